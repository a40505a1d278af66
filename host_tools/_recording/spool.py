"""Rows kept in a temporary file, so that a table can be read twice, or sorted, in constant memory."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import pairwise

import numpy as np

from edge_lrcd import InputError

from .table import Batch

# How many rows a merge holds at a time, and the fewest that are worth a seek.
_MERGED_ROWS = 1 << 16
_FEWEST_ROWS = 64


class Spool:
    def __init__(self, width: int, stack: ExitStack) -> None:
        import tempfile

        self._file = stack.enter_context(tempfile.TemporaryFile(buffering=0))  # noqa: SIM115
        self._width = width
        self._edges = [0]
        self._restarts: list[list[int]] = []

    def append(self, batch: Batch) -> None:
        try:
            self._file.seek(0, os.SEEK_END)
            batch.values.tofile(self._file)
        except OSError as error:
            raise InputError(
                f"its rows could not be put in a temporary file ({error}). Set TMPDIR to a folder with room."
            ) from None
        self._edges.append(self._edges[-1] + len(batch))
        self._restarts.append(list(batch.restarts))

    def _rows(self, start: int, stop: int) -> np.ndarray:
        self._file.seek(8 * self._width * start)
        return np.fromfile(self._file, count=(stop - start) * self._width).reshape(-1, self._width)

    def batches(self) -> Iterator[Batch]:
        for (start, stop), restarts in zip(pairwise(self._edges), self._restarts, strict=True):
            yield Batch(self._rows(start, stop), restarts)

    def merged(self) -> Iterator[np.ndarray]:
        """All rows in the order of their first two columns. Each batch must have been in that order."""
        runs = [range(start, stop) for start, stop in pairwise(self._edges)]
        while runs := [run for run in runs if run]:
            size = max(_MERGED_ROWS // len(runs), _FEWEST_ROWS)
            blocks = [self._rows(run.start, run[:size].stop) for run in runs]
            # No row that is still unread comes before the earliest of the blocks' ends.
            bound = np.sort(_keys(np.array([block[-1] for block in blocks])))[0]
            counts = [int(np.searchsorted(_keys(block), bound, side="right")) for block in blocks]
            yield in_order(np.concatenate([block[:n] for block, n in zip(blocks, counts, strict=True)]))
            runs = [run[count:] for run, count in zip(runs, counts, strict=True)]


def _keys(rows: np.ndarray) -> np.ndarray:
    """NumPy orders complex numbers by their real part first."""
    return rows[:, 0] + 1j * rows[:, 1]


def in_order(rows: np.ndarray) -> np.ndarray:
    """The rows in the order of their first two columns."""
    return rows[np.argsort(_keys(rows), kind="stable")]

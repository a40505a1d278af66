"""--regime-column: brings the column into each recording, as the numbers that a node would be given."""

from __future__ import annotations

from dataclasses import replace
from itertools import count

import numpy as np

from edge_lrcd import InputError
from edge_lrcd._names import find_column, listed, printable, shown
from edge_lrcd._told import as_told
from host_tools._recording import Recording


def _place(recording: Recording, column: str) -> int | None:
    return find_column(column, recording.channels, range(len(recording.channels)), [])


def _cells(recording: Recording, column: str) -> np.ndarray:
    if column in recording.extra:
        return recording.extra[column]
    if (place := _place(recording, column)) is None:
        raise InputError(
            f"--regime-column names {shown(column)}, which is no column. "
            f"Choose from {listed(recording.channels)}."
        )
    return recording.samples[:, place]


def with_column(recordings: list[Recording], column: str) -> tuple[list[Recording], int, dict[float, str]]:
    """The recordings, the column's position in them, and the text that some of its numbers stand for."""
    cells = [_cells(recording, column) for recording in recordings]
    distinct = {
        cell for each in cells if each.dtype == object for cell in each.tolist() if isinstance(cell, str)
    }
    taken = {number for each in cells for number in np.unique(as_told(each, {})).tolist()}
    names = sorted({printable(text.strip()) for text in distinct} - {""})
    values = dict(zip(names, (float(number) for number in count() if number not in taken), strict=False))
    place, channels = _place(recordings[0], column), list(recordings[0].channels)
    if place is None:
        place, channels = len(channels), [*channels, column]
    joined = [
        replace(
            recording,
            channels=channels,
            samples=np.column_stack(
                [recording.samples[:, :place], as_told(own, values), recording.samples[:, place + 1 :]]
            ),
        )
        for recording, own in zip(recordings, cells, strict=True)
    ]
    return joined, place, {number: name for name, number in values.items()}

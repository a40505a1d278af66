"""The fast reader of delimited lines. It takes only what the careful reader would read the same way."""

from __future__ import annotations

import numpy as np

from ._scanner import scan
from .columns import Column
from .layout import Layout
from .rows import TOTALS
from .splitting import comment_in
from .stamps import LONGEST_STAMP, changes, text_of
from .table import Batch, Kind


def suits_bulk(layout: Layout) -> bool:
    marks = {column.decimal or "." for column in layout.columns if column.numbers}
    return (
        len(marks) == 1
        and layout.splitter.separator in {"\t", ";", "|", ",", " "} - marks
        and not layout.splitter.prefixed
        and not any(column.unit for column in layout.columns)
    )


class BulkReader:
    def __init__(self, layout: Layout) -> None:
        self._columns = layout.columns
        self._separator = ord(layout.splitter.separator)
        self._decimal = ord(next(column.decimal or "." for column in layout.columns if column.numbers))
        usual = enumerate(layout.columns[: layout.cells])
        self._spelled = [index for index, column in usual if column.kind is not Kind.NUMBER]
        self._slots = np.full(layout.cells, -1, np.intc)
        self._slots[self._spelled] = range(len(self._spelled))

    def read(self, chunk: bytes, start: int, lines: int) -> tuple[Batch | None, int, int]:
        """Read from `start` to the first line that is not ordinary, or for at most `lines` samples.

        Returns the samples, where they end, and how many empty lines were among them. The samples are None
        if any line up to that end needs the careful reader after all.
        """
        lines = min(lines, (len(chunk) - start) // len(self._slots) + 1)
        values = np.empty((lines, len(self._columns)))
        letters = np.zeros((len(self._spelled), lines, LONGEST_STAMP), np.uint8)
        longest = np.zeros(len(self._spelled), np.intc)
        end, rows, empty = scan(
            chunk, start, self._separator, self._decimal, self._slots, values, letters, longest
        )
        if rows == 0:
            return None, end, 0
        values = values[:rows]
        values[:, len(self._slots) :] = np.nan
        for index, cells, length in zip(self._spelled, letters[:, :rows], longest.tolist(), strict=True):
            column = self._columns[index]
            read = (
                column.stamps.read_many(cells, length)
                if column.kind.is_stamp
                else _texts(cells, length, column)
            )
            if read is None:
                return None, end, 0
            values[:, index] = read
        return Batch(values), end, empty


def _texts(cells: np.ndarray, longest: int, column: Column) -> np.ndarray | None:
    rows = np.flatnonzero(changes(cells, longest))
    texts = [text_of(cells[row]) for row in rows]
    if any(TOTALS.fullmatch(text) or comment_in(text) is not None for text in set(texts)):
        return None
    values = {text: column.read(text) for text in set(texts)}
    return np.repeat(np.array([values[text] for text in texts], np.float64), np.diff(rows, append=len(cells)))

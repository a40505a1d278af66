"""The fast reader of delimited lines. It takes only what the careful reader would read the same way."""

from __future__ import annotations

from typing import NamedTuple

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
        and not (layout.splitter.prefixed or layout.splitter.framed)
        and not any(column.unit for column in layout.columns)
    )


class Scanned(NamedTuple):
    values: np.ndarray
    letters: np.ndarray  # of the cells that are not numbers
    longest: list[int]
    end: int
    empty_lines: int
    room: int


class BulkReader:
    def __init__(self, layout: Layout) -> None:
        self._columns = layout.columns
        self._separator = ord(layout.splitter.separator)
        self._decimal = ord(next(column.decimal or "." for column in layout.columns if column.numbers))
        usual = enumerate(layout.columns[: layout.cells])
        self._spelled = [index for index, column in usual if column.kind is not Kind.NUMBER]
        self._slots = np.full(layout.cells, -1, np.intc)
        self._slots[self._spelled] = range(len(self._spelled))

    def scan(self, chunk: bytes, start: int = 0, room: int | None = None) -> Scanned:
        """Scan from `start` to the first line that is not ordinary, or for at most `room` samples.

        It changes nothing, so any thread may do it ahead of time.
        """
        room = room or int(np.count_nonzero(np.frombuffer(chunk, np.uint8) == ord("\n")))
        lines = min(room, (len(chunk) - start) // len(self._slots) + 1)
        values = np.empty((lines, len(self._columns)))
        letters = np.zeros((len(self._spelled), lines, LONGEST_STAMP), np.uint8)
        longest = np.zeros(len(self._spelled), np.intc)
        end, rows, empty = scan(
            chunk, start, self._separator, self._decimal, self._slots, values, letters, longest
        )
        return Scanned(values[:rows], letters[:, :rows], longest.tolist(), end, empty, room)

    def batch(self, scanned: Scanned) -> Batch | None:
        """None if any of its lines needs the careful reader after all."""
        values = scanned.values
        if not len(values):
            return None
        values[:, len(self._slots) :] = np.nan
        for index, cells, length in zip(self._spelled, scanned.letters, scanned.longest, strict=True):
            column = self._columns[index]
            read = (
                column.stamps.read_many(cells, length)
                if column.kind.is_stamp
                else _texts(cells, length, column)
            )
            if read is None:
                return None
            values[:, index] = read
        return Batch(values)


def _texts(cells: np.ndarray, longest: int, column: Column) -> np.ndarray | None:
    rows = np.flatnonzero(changes(cells, longest))
    texts = [text_of(cells[row]) for row in rows]
    if any(TOTALS.fullmatch(text) or comment_in(text) is not None for text in set(texts)):
        return None
    values = {text: column.read(text) for text in set(texts)}
    return np.repeat(np.array([values[text] for text in texts], np.float64), np.diff(rows, append=len(cells)))

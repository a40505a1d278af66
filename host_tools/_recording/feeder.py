"""Feeds chunks of lines to the fast reader, and to a careful one the parts that the fast one declines."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from .bulk import BulkReader, suits_bulk
from .layout import Layout
from .pairs import PairReader
from .rows import RowReader
from .source import decoded
from .table import Batch, Report, Skip

# The careful reader takes at least this many bytes at a time, and more while the fast one gets nowhere.
_SHORTEST_STRETCH = 512


class Feeder:
    def __init__(
        self, reader: RowReader | PairReader, layout: Layout | None, line: int, report: Report
    ) -> None:
        """`line` is the number of the first line that will be fed."""
        self._reader = reader
        self._bulk = BulkReader(layout) if layout and suits_bulk(layout) else None
        self._line = line
        self._report = report

    def batches(self, chunks: Iterable[bytes]) -> Iterator[Batch]:
        for chunk in filter(None, chunks):
            if self._bulk and chunk.endswith(b"\n"):
                yield from self._alternately(self._bulk, chunk)
            else:
                yield from self._carefully(chunk)
        self._reader.passed(0)

    def _carefully(self, text: bytes) -> Iterator[Batch]:
        first, self._line = self._line, self._line + text.count(b"\n")
        return self._reader.read(decoded(text), first, ended=text.endswith(b"\n"))

    def _alternately(self, bulk: BulkReader, chunk: bytes) -> Iterator[Batch]:
        room = int(np.count_nonzero(np.frombuffer(chunk, np.uint8) == ord("\n")))
        start, stretch = 0, _SHORTEST_STRETCH
        while start < len(chunk):
            batch, end, empty = bulk.read(chunk, start, room)
            stretch = _SHORTEST_STRETCH if end - start > stretch else 2 * stretch
            if batch:
                self._reader.passed(len(batch))
                if empty:
                    self._report.skip(Skip.BLANK, self._line, empty)
                self._line += len(batch) + empty
                is_full, start = len(batch) == room, end
                yield batch
                if is_full:
                    room *= 2
                    continue
            # Making room for a whole chunk after every odd line would take longer than reading it.
            room = _SHORTEST_STRETCH
            if start < len(chunk):
                end = _line_start(chunk, start, end + stretch)
                yield from self._carefully(chunk[start:end])
                start = end


def _line_start(chunk: bytes, start: int, place: int) -> int:
    """The first start of a line after `place`, outside quotes if that is near."""
    end = chunk.find(b"\n", place) + 1 or len(chunk)
    if chunk.count(b'"', start, end) % 2 and (close := chunk.find(b'"', end, end + 4096)) > 0:
        return chunk.find(b"\n", close) + 1
    return end

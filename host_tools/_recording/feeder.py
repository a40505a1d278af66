"""Feeds chunks of lines to the fast reader, and to a careful one the parts that the fast one declines."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor

from edge_lrcd import InputError

from .bulk import BulkReader, Scanned, suits_bulk
from .layout import Layout
from .logs import LogReader
from .pairs import PairReader
from .rows import RowReader
from .source import decoded
from .table import CHUNK_BYTES, Batch, Report, Skip

# The careful reader takes at least this many bytes at a time, and more while the fast one gets nowhere.
_SHORTEST_STRETCH = 512


class Feeder:
    def __init__(
        self, reader: RowReader | PairReader | LogReader, layout: Layout | None, line: int, report: Report
    ) -> None:
        """`line` is the number of the first line that will be fed."""
        self._reader = reader
        self._bulk = BulkReader(layout) if layout and suits_bulk(layout) else None
        self._line = line
        self._report = report

    def batches(self, chunks: Iterable[bytes]) -> Iterator[Batch]:
        bulk, coming = self._bulk, filter(None, chunks)
        helper = ThreadPoolExecutor(1)
        try:
            for chunk in coming:
                following = b""
                # A full chunk is not from a live stream, so the next is there to be scanned beside it.
                if bulk and len(chunk) > CHUNK_BYTES // 2:
                    try:
                        following = next(coming, b"")
                    except InputError:
                        yield from self._either_way(chunk)
                        raise
                ahead = helper.submit(bulk.scan, following) if bulk and following.endswith(b"\n") else None
                yield from self._either_way(chunk)
                if following:
                    yield from self._either_way(following, ahead.result() if ahead else None)
        finally:
            helper.shutdown(wait=False)
        self._reader.passed(0)

    def _either_way(self, chunk: bytes, scanned: Scanned | None = None) -> Iterator[Batch]:
        if self._bulk and chunk.endswith(b"\n"):
            return self._alternately(self._bulk, chunk, scanned or self._bulk.scan(chunk))
        return self._carefully(chunk)

    def _carefully(self, text: bytes) -> Iterator[Batch]:
        first, self._line = self._line, self._line + text.count(b"\n")
        return self._reader.read(decoded(text), first, ended=text.endswith(b"\n"))

    def _alternately(self, bulk: BulkReader, chunk: bytes, first: Scanned) -> Iterator[Batch]:
        start, room, stretch = 0, first.room, _SHORTEST_STRETCH
        while start < len(chunk):
            scanned = bulk.scan(chunk, start, room) if start else first
            batch, end, empty = bulk.batch(scanned), scanned.end, scanned.empty_lines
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

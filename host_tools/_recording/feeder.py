"""Feeds chunks of lines to the fast reader, and to a careful one the parts that the fast one declines."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cached_property
from typing import Any

import numpy as np

from .bulk import BulkReader, suits_bulk
from .layout import Layout
from .pairs import PairReader
from .rows import RowReader
from .source import decoded
from .table import Batch, Report, Skip

# Below this size, the careful reader is done before the fast one has started.
_SMALLEST_BULK = 8192
_THREADS = 2
_CHUNKS_AHEAD = 3


class Feeder:
    def __init__(
        self, reader: RowReader | PairReader, layout: Layout | None, line: int, report: Report
    ) -> None:
        """`line` is the number of the first line that will be fed."""
        self._reader = reader
        self._layout = layout if layout and suits_bulk(layout) else None
        self._line = line
        self._report = report

    @cached_property
    def _bulk(self) -> BulkReader:
        assert self._layout
        return BulkReader(self._layout)

    def _is_bulky(self, chunk: bytes) -> bool:
        return self._layout is not None and len(chunk) >= _SMALLEST_BULK and chunk.endswith(b"\n")

    def batches(self, chunks: Iterable[bytes], live: bool) -> Iterator[Batch]:
        # A file is parsed ahead while the caller works. A pipe's next chunk may be long in coming.
        ahead: deque[tuple[bytes, Future[Any] | None]] = deque()
        with ThreadPoolExecutor(_THREADS) as pool:
            for chunk in filter(None, chunks):
                ahead.append((chunk, pool.submit(self._bulk.parse, chunk) if self._is_bulky(chunk) else None))
                if live or len(ahead) > _CHUNKS_AHEAD:
                    yield from self._read(*ahead.popleft())
            while ahead:
                yield from self._read(*ahead.popleft())
        self._reader.passed(0)

    def _read(self, chunk: bytes, parsed: Future[Any] | None = None) -> Iterator[Batch]:
        lines = int(np.count_nonzero(np.frombuffer(chunk, np.uint8) == ord("\n")))
        if self._is_bulky(chunk):
            if batch := self._bulk.batch(
                parsed.result() if parsed else self._bulk.parse(chunk), chunk, lines
            ):
                self._reader.passed(len(batch))
                if len(batch) < lines:
                    self._report.skip(Skip.BLANK, self._line, lines - len(batch))
                self._line += lines
                yield batch
                return
            if middle := _middle(chunk):
                yield from self._read(chunk[:middle])
                yield from self._read(chunk[middle:])
                return
        first, self._line = self._line, self._line + lines
        yield from self._reader.read(decoded(chunk), first, ended=chunk.endswith(b"\n"))


def _middle(chunk: bytes) -> int:
    """The start of a line near the middle, outside quotes if possible; 0 if there is none."""
    middle = chunk.find(b"\n", len(chunk) // 2) + 1
    if chunk.count(b'"', 0, middle) % 2 and (close := chunk.find(b'"', middle, middle + 1000)) > 0:
        middle = chunk.find(b"\n", close) + 1
    return middle if middle < len(chunk) else 0

"""A recording, whole or as a stream of blocks."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any

import numpy as np

from edge_lrcd import InputError
from edge_lrcd._files import StrPath

from .choice import Choice
from .clock import Timeline
from .formats import open_table
from .matching import Columns
from .names import printable, shown
from .roles import Use
from .source import open_source
from .splitting import SEPARATORS
from .table import JUDGED_ROWS, Batch, Options, Report, Table, counted

Rows = tuple[int | None, int | None] | slice | None

# The columns of a wide file are judged by this many cells, in fewer rows.
_HEAD_CELLS = 1 << 20
_BATCHES_AHEAD = 4


@dataclass(eq=False)
class Recording:
    """The samples of a file, and what was noticed while reading it. It also works as an array."""

    channels: list[str]
    #: float64, (samples, channels), with NaN where a cell is empty or is no number.
    samples: np.ndarray
    rate_hz: float | None = None
    #: The names of the columns that are not channels.
    ignored: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    #: The samples before which the clock jumps or the logger restarted.
    gaps: list[int] = field(default_factory=list)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.samples, dtype) if copy else np.asarray(self.samples, dtype)

    def __len__(self) -> int:
        return len(self.samples)

    def __getitem__(self, index: Any) -> Any:
        return self.samples[index]

    @property
    def shape(self) -> tuple[int, ...]:
        return self.samples.shape


@contextmanager
def _blaming(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _row_range(rows: Rows) -> tuple[int, int | None]:
    start, stop = (rows.start, rows.stop) if isinstance(rows, slice) else rows or (None, None)
    start = int(start or 0)
    if (
        start < 0
        or (stop is not None and stop <= start)
        or (isinstance(rows, slice) and rows.step not in (None, 1))
    ):
        raise InputError("--rows A:B takes samples A to B-1, counted from 0, so it needs 0 <= A < B.")
    return start, None if stop is None else int(stop)


def _options(*, separator: str | None, decimal: str | None, **others: Any) -> Options:
    if separator is not None:
        separator = {**SEPARATORS, "\\t": "\t"}.get(separator.lower(), separator)
        if separator not in SEPARATORS.values() and (len(separator) != 1 or separator in '"\r\n\0'):
            raise InputError(f"--separator takes one character, or one of {', '.join(SEPARATORS)}.")
    if decimal is not None:
        decimal = {"point": ".", "dot": ".", "comma": ","}.get(decimal.lower(), decimal)
        if decimal not in (".", ","):
            raise InputError("--decimal takes point or comma.")
    return Options(separator=separator, decimal=decimal, **others)


def _failing(error: InputError) -> Iterator[Batch]:
    yield from ()
    raise error


def _read_ahead(batches: Iterator[Batch], stack: ExitStack) -> Iterator[Batch]:
    """The same batches, read while the caller works on those before."""
    worker = stack.enter_context(ThreadPoolExecutor(1))
    # Once glibc has freed a block this large, it keeps smaller ones instead of faulting them in afresh.
    np.empty(24 * 2**20, np.uint8)

    def ahead() -> Iterator[Batch]:
        coming = deque(worker.submit(next, batches, None) for _ in range(_BATCHES_AHEAD))
        while (batch := coming.popleft().result()) is not None:
            coming.append(worker.submit(next, batches, None))
            yield batch

    return ahead()


class RecordingStream:
    """A recording that is read as it is needed. Warnings and gaps are complete once the blocks have ended."""

    def __init__(
        self,
        name: str,
        table: Table,
        report: Report,
        options: Options,
        columns: Columns,
        rows: Rows,
    ) -> None:
        self._name, self._table, self.report = name, table, report
        self.first_row, self._stop = _row_range(rows)
        self.samples_read = 0
        head = self._read_head(options.live)
        self._choice = Choice(table, head, options, columns, report)
        self._names, self._chosen = self._choice.names, self._choice.chosen
        self.channels = list(options.match or [self._names[index] for index in self._chosen])
        self._invalid = np.zeros(len(self._chosen), np.int64)
        # Columns that were set aside for holding no numbers, and may yet get some.
        self._dormant = [
            index
            for index, role in enumerate(self._choice.roles)
            if role.use is Use.EMPTY or (role.use is Use.TEXT and np.isnan(head.columns[index]).all())
            if columns is None and not options.match
        ]
        self._timeline = Timeline(table, self._choice.roles)
        self._timeline.learn(head)

    def _read_head(self, live: bool) -> Batch:
        enough = 1 if live else min(JUDGED_ROWS, _HEAD_CELLS // len(self._table.names))
        batches: list[Batch] = []
        rest = self._table.batches
        rows = 0
        try:
            while rows < enough and (batch := next(rest, None)) is not None:
                batches.append(batch)
                rows += len(batch)
        except InputError as error:
            if self._stop is None or self._stop > rows:
                raise
            rest = _failing(error)
        if rows == 0:
            raise InputError("it has no samples. Record or export it again.")
        head = Batch.joined(batches)
        self._batches = chain([head], rest)
        return head if live else head.part(0, enough)

    @property
    def rate_hz(self) -> float | None:
        return self._timeline.rate_hz

    @property
    def clock(self) -> str | None:
        """The name of the column that the rate and the gaps come from."""
        return None if self._timeline.column is None else self._names[self._timeline.column]

    @property
    def gaps(self) -> list[int]:
        return self._timeline.gaps

    @property
    def reasons(self) -> dict[str, str]:
        """Why each ignored column is not a channel."""
        return self._choice.reasons

    @property
    def ignored(self) -> list[str]:
        return list(self.reasons)

    @property
    def invalid(self) -> list[int]:
        """How many values of each channel were missing, infinite or no number."""
        return self._invalid.tolist()

    @property
    def warnings(self) -> list[str]:
        messages = [*self.report.warnings, *self.report.skip_warnings()]
        messages += self._timeline.warnings(shown(self.clock or ""))
        for name, index, count in zip(self.channels, self._chosen, self.invalid, strict=True):
            if count:
                line, text = self.report.first_text.get(index, (0, ""))
                example = f"; line {line} has {shown(text)}" if line else ""
                messages.append(f"{shown(name)} has {counted(count, 'missing or invalid value')}{example}")
        return messages

    def blocks(self) -> Iterator[np.ndarray]:
        """The samples, as C-contiguous float64 arrays of shape (n, channels)."""
        passed = 0
        with _blaming(self._name):
            for batch in self._batches:
                stop = len(batch) if self._stop is None else min(len(batch), self._stop - passed)
                start = max(0, self.first_row - passed)
                passed += len(batch)
                if start <= stop:
                    part = batch.part(start, stop)
                    self._timeline.feed(part)
                    if len(part):
                        yield self._block(part)
                if self._stop is not None and passed >= self._stop:
                    break
            self._timeline.finish()
            if self.samples_read == 0:
                raise InputError(
                    f"--rows starts at {self.first_row}, but it has only {counted(passed, 'sample')}."
                )
            if self._stop is not None and passed < self._stop:
                self.report.warn(
                    f"--rows runs to {self._stop}, but the recording ends after {passed} samples"
                )

    def _block(self, batch: Batch) -> np.ndarray:
        is_whole = self._chosen == list(range(len(self._names))) and batch.values.flags.writeable
        block = np.ascontiguousarray(batch.values) if is_whole else batch.values.take(self._chosen, axis=1)
        finite = np.isfinite(block)
        if not finite.all():
            self._invalid += len(block) - finite.sum(axis=0)
        for index in [index for index in self._dormant if np.isfinite(batch.columns[index]).any()]:
            self._dormant.remove(index)
            sample = self.samples_read + int(np.isfinite(batch.columns[index]).argmax())
            self.report.warn(
                f"ignored {shown(self._names[index])}, whose first number comes at sample {sample}. "
                "To keep it, give --columns."
            )
        self.samples_read += len(block)
        return block


@contextmanager
def open_recording(
    path: StrPath,
    *,
    match: Sequence[str] | None = None,
    columns: Columns = None,
    rows: Rows = None,
    transpose: bool = False,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Iterator[RecordingStream]:
    """Open a recording to read it in constant memory. The arguments are those of `read_recording`."""
    options = _options(
        match=match, transpose=transpose, separator=separator, decimal=decimal, encoding=encoding, sheet=sheet
    )
    name = "standard input" if path == "-" else printable(os.fspath(path))
    report = Report()
    with ExitStack() as stack:
        with _blaming(name):
            source = open_source(path, stack)
            table = open_table(source, options, report, stack)
            if not source.live and rows is None:
                table.batches = _read_ahead(table.batches, stack)
            stream = RecordingStream(name, table, report, replace(options, live=source.live), columns, rows)
        yield stream


def read_recording(path: StrPath, *, columns: Columns = None, rows: Rows = None, **options: Any) -> Recording:
    """Read a whole recording: delimited text, a serial capture, JSON, .lvm, WAV, .npy or .xlsx.

    path: the file, or "-" for standard input.
    columns: the channels, by name or by number from 0. By default, all but clocks, counters, labels and text.
    rows: (A, B) takes samples A to B-1; either may be None.
    match: a profile's channel names. The channels come in that order.
    transpose: each row of the file is a channel.
    separator, decimal, encoding, sheet: settle what the file leaves open.
    """
    with open_recording(path, columns=columns, rows=rows, **options) as stream:
        # Growing one buffer needs half the memory that joining the blocks would.
        buffer = bytearray()
        for block in stream.blocks():
            buffer += block.data
    samples = np.frombuffer(buffer, np.float64).reshape(-1, len(stream.channels))
    return Recording(stream.channels, samples, stream.rate_hz, stream.ignored, stream.warnings, stream.gaps)

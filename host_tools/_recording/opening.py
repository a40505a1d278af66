"""The one way in: whatever a user passes becomes a stream of blocks, or a whole recording."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from edge_lrcd import InputError, Profile
from edge_lrcd._checks import whole
from edge_lrcd._told import told_column, told_texts, told_values
from edge_lrcd._wording import warn

from .alignment import merged_rows
from .buffers import deinterleaved
from .formats import open_table
from .frames import array_table, columns_table, frame_table, is_frame
from .long_tables import pivoted
from .names import printable
from .recording import Recording
from .source import open_source
from .splitting import SEPARATORS
from .stream import RecordingStream, blaming
from .table import MAX_COLUMNS, Batch, Columns, Options, Report, Table, Use

Rows = tuple[int | None, int | None] | slice | None

_BATCHES_AHEAD = 4


def _row_range(rows: Rows) -> tuple[int, int | None]:
    start, stop = (rows.start, rows.stop) if isinstance(rows, slice) else rows or (None, None)
    start = int(start or 0)
    if (
        start < 0
        or (stop is not None and stop <= start)
        or (isinstance(rows, slice) and rows.step not in (None, 1))
    ):
        raise InputError("--rows takes samples A to B-1, counted from 0, so it needs 0 <= A < B.")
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


def _is_file(data: Any) -> bool:
    return isinstance(data, str | os.PathLike) or (hasattr(data, "read") and not is_frame(data))


def _is_table(item: Any) -> bool:
    if isinstance(item, str | os.PathLike) or hasattr(item, "to_frame") or hasattr(item, "read"):
        return True
    try:
        return np.ndim(item) == 2
    except ValueError:
        return False


def several(data: Any) -> list[Any]:
    """One recording or a list of them, as a list. A list of rows is one recording."""
    return list(data) if isinstance(data, list | tuple) and len(data) > 0 and _is_table(data[0]) else [data]


def _name_of(data: Any) -> str:
    if not _is_file(data):
        return ""
    if isinstance(data, str | os.PathLike):
        return "standard input" if data == "-" else printable(os.fspath(data))
    return printable(name) if isinstance(name := getattr(data, "name", None), str) else "the open file"


def _recording_table(recording: Recording) -> Table:
    beside = {name: cells for name, cells in recording.extra.items() if name not in recording.channels}
    uses = [Use.CHANNEL] * len(recording.channels) + [Use.LABEL] * len(beside)
    names, arrays = [*recording.channels, *beside], [*np.asarray(recording).T, *beside.values()]
    if recording.times is not None:
        names, arrays, uses = [*names, "time (s)"], [*arrays, recording.times], [*uses, Use.CLOCK]
    table = columns_table(names, [arrays])
    batches = (replace(batch, restarts=recording.gaps) for batch in table.batches)
    return replace(
        table,
        batches=batches,
        rate_hz=recording.rate_hz,
        uses=dict(enumerate(uses)),
        is_timed=True,
        index=recording.index,
    )


@contextmanager
def open_recording(
    data: Any,
    *,
    match: Sequence[str] | Profile | None = None,
    columns: Columns = None,
    rows: Rows = None,
    extra: str | Sequence[str] = (),
    transpose: bool = False,
    interleaved: int | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Iterator[RecordingStream]:
    """Open a recording to read it in constant memory. The arguments are those of `read_recording`."""
    extra, spelled = [extra] if isinstance(extra, str) else list(extra), {}
    if isinstance(match, Profile):
        column, texts = told_column(match), told_texts(match)
        if column and texts and (isinstance(data, Recording) or is_frame(data) or _is_file(data)):
            extra, spelled = [*extra, column], {column: told_values(match)}
        match = match.channels
    options = _options(
        match=match,
        spelled=spelled,
        columns=columns,
        rows=_row_range(rows),
        extra=extra,
        transpose=transpose,
        interleaved=interleaved,
        separator=separator,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
    )
    name, report = _name_of(data), Report()
    with ExitStack() as stack:
        with blaming(name):
            if isinstance(data, Recording):
                table = _recording_table(data)
            elif is_frame(data):
                table = frame_table(data)
            elif not _is_file(data):
                table = array_table(data, transpose)
            else:
                source = open_source(data, stack)
                table = open_table(source, options, report, stack)
                options = replace(options, live=source.live)
                if not source.live and rows is None:
                    table.batches = _read_ahead(table.batches, stack)
            if interleaved is not None:
                table, options = deinterleaved(
                    table, whole("--interleaved", interleaved, 1, MAX_COLUMNS), options, report
                )
            elif not table.is_timed and (wide := pivoted(table, options, report, stack)) is not table:
                table = wide
            elif Use.CHANNEL not in table.uses.values():
                table = merged_rows(table, options, report)
            stream = RecordingStream(name, table, report, options)
        yield stream


def _joined(first: Recording, others: Iterator[Recording]) -> Recording:
    # Growing one buffer needs half the memory that joining the blocks would.
    samples, times, rows = bytearray(), bytearray(), 0
    gaps: list[int] = []
    extra: dict[str, list[np.ndarray]] = {name: [] for name in first.extra}
    is_timed = False
    for part in chain([first], others):
        samples += part.samples.data
        if part.times is not None:
            # A slow pipe's first rows come before its clock is known.
            times += np.full(rows - len(times) // 8, np.nan).data
            times += part.times.data
        is_timed = part.times is not None
        gaps += [rows + gap for gap in part.gaps]
        rows += len(part)
        for name, cells in part.extra.items():
            extra[name].append(cells)
    return Recording(
        first.channels,
        np.frombuffer(samples).reshape(rows, -1),
        gaps=gaps,
        times=np.frombuffer(times) if is_timed else None,
        extra={name: np.concatenate(pieces) for name, pieces in extra.items()},
    )


def as_recording(data: Any, **options: Any) -> Recording:
    """As `read_recording`, but the warnings are only listed, for the caller to pass on."""
    if isinstance(data, Recording):
        asked = {name: value for name, value in options.items() if value}
        match = asked.pop("match", data.channels)
        if not isinstance(match, Profile) and list(match) == data.channels and not asked:
            return data
    with open_recording(data, **options) as stream:
        parts = stream.parts()
        whole = next(parts)
        if (second := next(parts, None)) is not None:
            whole = _joined(whole, chain([second], parts))
    return replace(whole, rate_hz=stream.rate_hz, ignored=stream.ignored, warnings=stream.warnings)


def read_recording(path: Any, *, columns: Columns = None, rows: Rows = None, **options: Any) -> Recording:
    """Read a whole recording. What is doubtful is issued as a warning, and kept in its `warnings`.

    path: a file's name, "-" for standard input, an open file, an array, a data frame or a series.
    columns: the channels, by name or by number from 0. By default, all but clocks, counters, labels and text.
    rows: (A, B) takes samples A to B-1; either may be None.
    match: a profile, or its channel names. The channels come in that order.
    extra: columns of numbers or text to read beside the channels, such as labels.
    transpose: each row of the file is a channel.
    interleaved: each row holds several samples of this many channels, in turn.
    separator, decimal, encoding, sheet: settle what the file leaves open.
    """
    recording = as_recording(path, columns=columns, rows=rows, **options)
    for message in recording.warnings:
        warn(message)
    return recording

"""Text of any kind as a table: look at its start, then stream the rest through the right reader."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, zip_longest

import numpy as np

from edge_lrcd import InputError

from .bulk import BulkReader, suits_bulk
from .cells import number_in
from .labview import is_labview, labview_layout
from .layout import Layout, find_layout
from .names import folded, listed, quoted, shown
from .pairs import PairReader, holds_pairs
from .rows import RowReader
from .source import decoded, line_chunks
from .splitting import SEPARATORS, comment_in, find_splitter, is_value, records
from .table import (
    CHUNK_BYTES,
    MAX_COLUMNS,
    MAX_LINE_BYTES,
    MAX_LOADED_BYTES,
    MIB,
    Batch,
    NoSamples,
    Options,
    Report,
    Skip,
    Table,
)

_HEAD_LINES = 3000
# A pipe is not waited for once it has sent this many rows, which is enough to tell a counter from a channel.
_ENOUGH_ROWS = 16
# Below this size, the careful reader is done before the fast one has started.
_SMALLEST_BULK = 8192
_STATED_RATE = re.compile(
    r"(?:sampl\w*[ _]?(?:rate|freq\w*)|\brate|\bfs)(?P<before>[ _(\[]+k?hz[)\]]?)?[\s:=,;\"]+"
    r"(?P<rate>\d+(?:\.\d+)?)(?![.,]?\d)[\s,;\"]*(?P<after>k?hz)?",
    re.IGNORECASE,
)


def _stated_rate(titles: Sequence[str]) -> float | None:
    for match in filter(None, (_STATED_RATE.search(title[:200]) for title in titles)):
        if unit := match["before"] or match["after"]:
            return float(match["rate"]) * (1000 if "k" in unit.lower() else 1) or None
    return None


class _Stream:
    """Feeds chunks to the fast reader, and to the careful one those parts that the fast one declines."""

    def __init__(
        self, reader: RowReader | PairReader, layout: Layout | None, line: int, report: Report
    ) -> None:
        self._reader = reader
        self._layout = layout if layout and suits_bulk(layout) else None
        self._bulk: BulkReader | None = None
        self._line = line
        self._report = report

    def batches(self, chunks: Iterable[bytes]) -> Iterator[Batch]:
        for chunk in filter(None, chunks):
            yield from self._read(chunk)
        self._reader.passed(0)

    def _read(self, chunk: bytes) -> Iterator[Batch]:
        ended = chunk.endswith(b"\n")
        lines = int(np.count_nonzero(np.frombuffer(chunk, np.uint8) == ord("\n")))
        if self._layout and ended and len(chunk) >= _SMALLEST_BULK:
            self._bulk = self._bulk or BulkReader(self._layout)
            if batch := self._bulk.read(chunk, lines):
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
        yield from self._reader.read(decoded(chunk), first, ended)


def _middle(chunk: bytes) -> int:
    """The start of a line near the middle, outside quotes if possible; 0 if there is none."""
    middle = chunk.find(b"\n", len(chunk) // 2) + 1
    if chunk.count(b'"', 0, middle) % 2 and (close := chunk.find(b'"', middle, middle + 1000)) > 0:
        middle = chunk.find(b"\n", close) + 1
    return middle if middle < len(chunk) else 0


def _check_encoding(above: bytes, names: Sequence[str], report: Report) -> None:
    guessed = [name for name in names if not name.isascii() and name.split()[0].encode() not in above]
    guessed += [name for name in names if not name.isascii() and name.split()[-1].encode() not in above]
    if guessed and above.decode(errors="ignore").encode() != above:
        report.format["encoding"] = "cp1252 (a guess)"
        report.warn(
            f"the file is not UTF-8, so names such as {listed(guessed[:1])} were read as cp1252. "
            "If they look wrong, give --encoding."
        )


def _table(head: list[bytes], rest: Iterator[bytes], options: Options, report: Report) -> tuple[Table, int]:
    """The table that starts with the chunks in `head`, and roughly how many rows those hold."""
    text = b"".join(head)
    raw = text.split(b"\n", _HEAD_LINES)[:_HEAD_LINES]
    lines = decoded(b"\n".join(raw))
    reader: RowReader | PairReader
    if not is_labview(lines) and not options.separator and holds_pairs(lines):
        report.format["format"] = "name: value pairs"
        reader = PairReader(lines, options, report)
        _check_encoding(text[:CHUNK_BYTES], reader.names, report)
        batches = _Stream(reader, None, 1, report).batches(chain(head, rest))
        units = [column.unit for column in reader.columns]
        return Table(
            reader.names, [column.kind for column in reader.columns], batches, None, units
        ), reader.rows_seen
    lines = [line for _, line in records(lines, 1)]
    if is_labview(lines):
        layout, rate = labview_layout(lines, options, report)
    else:
        layout = find_layout(lines, find_splitter(lines, options, report), options, report)
        rate = _stated_rate(lines[: layout.start])
    if "format" not in report.format:
        separator = layout.splitter.separator
        report.format["format"] = "delimited text"
        report.format["separator"] = {mark: name for name, mark in SEPARATORS.items()}.get(
            separator, separator
        )
    above = lines[: layout.start]
    reader = RowReader(layout, above, report, in_segments=is_labview(lines))
    passed = sum(line.count("\n") + 1 for line in above)
    if layout.header is None and passed == 0 and _starts_cut(lines[0], layout):
        report.skip(Skip.CUT, 1)
        passed = 1
    offset = sum(map(len, raw[:passed])) + passed
    end = max(offset, text.rfind(b"\n") + 1)
    batches = _Stream(reader, layout, passed + 1, report).batches(chain([text[offset:end], text[end:]], rest))
    header = layout.header
    names = header.names if header else [""] * len(layout.columns)
    if header:
        report.format["header"] = f"line {sum(line.count(chr(10)) + 1 for line in above[: header.index]) + 1}"
        _check_encoding(text[:offset], names, report)
    stated = header.units if header else []
    units = [
        column.unit or unit
        for column, unit in zip(layout.columns, chain(stated, [""] * len(names)), strict=False)
    ]
    table = Table(names, [column.kind for column in layout.columns], batches, rate, units)
    table.unreadable = {
        index: cell for index, column in enumerate(layout.columns) if (cell := column.unreadable)
    }
    return table, max(len(column.numbers) for column in layout.columns)


def _starts_cut(line: str, layout: Layout) -> bool:
    """Whether a capture began in mid-number."""
    cell = layout.splitter.split(line)[0]
    return cell != "0" and cell.isdigit() and layout.columns[0].is_cut(cell, slice(1, None))


def _no_samples(head: bytes) -> NoSamples:
    first = next((line for line in decoded(head[:4096]) if line.strip()), None)
    if first is None:
        return NoSamples("it is empty. Record or export it again.")
    return NoSamples(
        f"no rows of numbers were found; it starts with {shown(first)}. "
        "If it does hold samples, give --separator or --encoding, or export it as CSV."
    )


def _is_settled(head: list[bytes], options: Options) -> bool:
    """Whether what a slow pipe has sent so far is enough to go by."""
    try:
        table, rows = _table(head, iter(()), options, Report())
    except InputError:
        return False
    if rows >= _ENOUGH_ROWS:
        return True
    return bool(options.match) and {*map(folded, options.match or ())} <= {*map(folded, table.names)}


def text_table(pieces: Iterator[bytes], options: Options, report: Report, live: bool = False) -> Table:
    if options.transpose:
        return _transposed(pieces, options, report)
    chunks = line_chunks(pieces, MAX_LINE_BYTES)
    head: list[bytes] = []
    size = lines = 0
    for chunk in chunks:
        head.append(chunk)
        size, lines = size + len(chunk), lines + chunk.count(b"\n")
        if size >= CHUNK_BYTES // 2 or (live and (lines >= _HEAD_LINES or _is_settled(head, options))):
            break
    try:
        return _table(head, chunks, options, report)[0]
    except NoSamples:
        raise _no_samples(b"".join(head)) from None


def cells_table(rows: Iterable[Sequence[str]], options: Options, report: Report) -> Table:
    """The table in rows of cells, such as a spreadsheet's, with titles and headers found as they are in text."""

    def pieces() -> Iterator[bytes]:
        lines, size = [], 0
        for row in rows:
            lines.append(
                "\t".join(quoted(cell) if re.search(r'["\t\r\n]', cell) else cell for cell in row) + "\n"
            )
            size += len(lines[-1])
            if size >= CHUNK_BYTES // 4:
                yield "".join(lines).encode(errors="replace")
                lines, size = [], 0
        yield "".join(lines).encode(errors="replace")

    return text_table(pieces(), replace(options, separator="\t"), report)


def _transposed(pieces: Iterator[bytes], options: Options, report: Report) -> Table:
    text = bytearray()
    for chunk in line_chunks(pieces, MAX_LOADED_BYTES):
        text += chunk
        if len(text) > MAX_LOADED_BYTES:
            raise InputError(f"transposed text is limited to {MAX_LOADED_BYTES // MIB} MiB. Save it as .npy.")
    lines = decoded(bytes(text))
    if len(lines) > MAX_COLUMNS:
        raise InputError(f"its {len(lines)} lines are too many to be channels. Leave out --transpose.")
    splitter = find_splitter(lines, options, report)
    rows = []
    for number, line in enumerate(lines, 1):
        cells = splitter.split(line)
        readings = any(number_in(cell) is not None or is_value(cell) for cell in cells[1:])
        if readings and comment_in(line) is None:
            rows.append((number, cells))
        else:
            report.skip(Skip.TITLE if any(cells) else Skip.BLANK, number)
    longest = max((len(cells) for _, cells in rows), default=0)
    for number in [number for number, cells in rows if 2 * len(cells) <= longest]:
        report.skip(Skip.MISFIT, number)
    if not rows:
        raise _no_samples(bytes(text[:4096]))
    report.format.setdefault("format", "delimited text")
    channels = [cells for _, cells in rows if 2 * len(cells) > longest]
    return cells_table(zip_longest(*channels, fillvalue=""), replace(options, transpose=False), report)

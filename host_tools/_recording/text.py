"""Text of any kind as a table: look at its start, then stream the rest through the right reader."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, groupby, zip_longest

from edge_lrcd import InputError
from edge_lrcd._names import folded

from .cells import is_missing, number_in
from .feeder import Feeder
from .labview import is_labview, labview_layout
from .layout import Layout, find_layout
from .logs import LogReader, log_reader
from .names import quoted, shown
from .pair_splitting import pairs_in
from .pairs import PairReader, pair_reader
from .rows import RowReader
from .settings import stated_rate
from .source import decoded, line_chunks, loaded, refuse_binary
from .splitting import (
    MIXED,
    SEPARATORS,
    Splitter,
    comment_in,
    find_splitter,
    is_value,
    records,
    without_prefix,
)
from .table import (
    CHUNK_BYTES,
    MAX_COLUMNS,
    MAX_LINE_BYTES,
    MAX_LOADED_BYTES,
    NO_READINGS_HINT,
    NoSamples,
    Options,
    Report,
    Skip,
    Table,
    Use,
)

_HEAD_LINES = 3000
# A pipe is not waited for once it has sent this many rows, which is enough to tell a counter from a channel.
_ENOUGH_ROWS = 16


def _check_encoding(above: bytes, names: Sequence[str], report: Report) -> None:
    guessed = [
        name for name in names if any(word.encode() not in above for word in re.findall(r"[^\0-\x7f]+", name))
    ]
    if guessed and above.decode(errors="ignore").encode() != above:
        report.guessed_encoding(f"names such as {shown(guessed[0])}")


def _check_groups(lines: Sequence[str], report: Report) -> None:
    """One value a line, with a blank line or a rule after every few, may be several channels."""
    runs = groupby(lines[:200], lambda line: bool(re.search(r"\d", line)))
    sizes = [len(list(run)) for has_digits, run in runs if has_digits][1:-1]
    if len(sizes) >= 5 and min(sizes) == max(sizes) > 1:
        report.warn(
            f"the lines come in groups of {sizes[0]}, and were read as one channel. "
            f"If each group is one sample, add --interleaved {sizes[0]}."
        )


def _table(text: bytes, rest: Iterator[bytes], options: Options, report: Report) -> tuple[Table, int]:
    """The table that starts with `text`, and roughly how many rows that holds."""
    raw = text.split(b"\n", _HEAD_LINES)[:_HEAD_LINES]
    lines = decoded(b"\n".join(raw))
    units: list[str]
    reader: RowReader | PairReader | LogReader
    may_name = not is_labview(lines) and not options.separator
    if may_name and (named := log_reader(lines, report) or pair_reader(lines, options, report)):
        reader = named
        report.format["format"] = "log of readings" if isinstance(reader, LogReader) else "name: value pairs"
        layout, passed = None, 0
        rate = named.rate_hz if isinstance(named, PairReader) else None
        names, columns, units = named.names, named.columns, []
    else:
        lines = [line for _, line in records(lines, 1)]
        layout, rate = _layout(lines, options, report)
        above, header, columns = lines[: layout.start], layout.header, layout.columns
        reader = RowReader(layout, above, report, in_segments=is_labview(lines))
        names, units = (header.names, header.units) if header else ([""] * len(columns), [])
        passed = _count_lines(above)
        if header:
            report.format["header"] = f"line {_count_lines(above[: header.index]) + 1}"
        elif passed == 0 and _starts_cut(lines[0], layout):
            report.skip(Skip.CUT, 1)
            passed = 1
    if len(columns) == 1 and not options.interleaved:
        _check_groups(lines[passed:], report)
    _check_encoding(b"\n".join(raw[: passed or 100]), names, report)
    start = sum(map(len, raw[:passed])) + passed
    end = max(start, text.rfind(b"\n") + 1)
    chunks = chain([text[start:end], text[end:]], rest)
    table = Table(
        names,
        [column.kind for column in columns],
        Feeder(reader, layout, passed + 1, report).batches(chunks),
        rate,
        units=dict(enumerate(units))
        | {index: column.unit for index, column in enumerate(columns) if column.unit},
        uses={index: Use.SETTINGS for index, column in enumerate(columns) if column.is_setting},
        is_long=isinstance(reader, LogReader),
        texts={index: column.seen for index, column in enumerate(columns)},
        zero_of=lambda index: columns[index].stamps.zero,
        unreadable={index: cell for index, column in enumerate(columns) if (cell := column.unreadable)},
        blank=[index for index, column in enumerate(columns) if column.is_blank and not names[index]],
    )
    return table, len(lines) if table.is_long else max(len(column.numbers) for column in columns)


def _count_lines(joined: Sequence[str]) -> int:
    return sum(line.count("\n") + 1 for line in joined)


def _layout(lines: Sequence[str], options: Options, report: Report) -> tuple[Layout, float | None]:
    """The layout, and the rate if the lines above the samples state one."""
    if is_labview(lines):
        return labview_layout(lines, options, report)
    splitter = find_splitter(lines, options, report)
    if "format" not in report.format:
        names = {mark: name for name, mark in SEPARATORS.items()}
        report.format.update(
            format="delimited text", separator=names.get(splitter.separator, splitter.separator)
        )
    layout = find_layout(lines, splitter, options, report)
    return layout, stated_rate([*lines[: layout.start], *layout.settings], report)


def _starts_cut(line: str, layout: Layout) -> bool:
    """Whether a capture began in mid-number."""
    cell = layout.splitter.split(line)[0]
    return cell != "0" and cell.isdigit() and layout.columns[0].is_cut(cell, slice(1, None))


def _has_only_missing(line: str) -> bool:
    text = without_prefix(line)[1]
    cells = [cell for _, cell in pairs_in(text).pairs] or Splitter(MIXED).split(text.replace('"', ""))
    return all(is_missing(cell) or number_in(cell) is not None for cell in cells) and not any(
        map(is_value, cells)
    )


def _no_samples(head: bytes) -> NoSamples:
    refuse_binary(head)
    lines = [line.strip()[:4096] for line in decoded(head)[:_HEAD_LINES] if line.strip()]
    if not lines:
        return NoSamples("it is empty. Record or export it again.")
    typical = lines[len(lines) // 2]
    if _has_only_missing(typical):
        where = f" in its first {_HEAD_LINES} lines" * (head.count(b"\n") > _HEAD_LINES)
        return NoSamples(f"its values are all missing{where}, as in {shown(typical)}. {NO_READINGS_HINT}")
    if len(lines) == 1 and typical.isprintable() and not re.search(r"\d[.,]\d", typical):
        return NoSamples(f"it has no samples, only the line {shown(typical)}. Record or export it again.")
    return NoSamples(
        f"no rows of numbers were found; its lines are like {shown(typical)}. "
        "If it does hold samples, give --separator or --encoding, or export it as CSV."
    )


def _is_settled(head: list[bytes], options: Options) -> bool:
    """Whether what a slow pipe has sent so far is enough to go by."""
    try:
        table, rows = _table(b"".join(head), iter(()), options, Report())
    except InputError:
        return False
    if rows >= _ENOUGH_ROWS:
        return True
    wanted = set(map(folded, options.match or ()))
    return bool(wanted) and wanted <= set(map(folded, table.names))


def text_table(pieces: Iterator[bytes], options: Options, report: Report) -> Table:
    if options.transpose:
        return _transposed(pieces, options, report)
    chunks = line_chunks(pieces, MAX_LINE_BYTES)
    head: list[bytes] = []
    size = lines = 0
    for chunk in chunks:
        head.append(chunk)
        size, lines = size + len(chunk), lines + chunk.count(b"\n")
        if size >= CHUNK_BYTES // 2 or (
            options.live and (lines >= _HEAD_LINES or _is_settled(head, options))
        ):
            break
    try:
        return _table(b"".join(head), chunks, options, report)[0]
    except NoSamples:
        raise _no_samples(b"".join(head)) from None


def lines_table(lines: Iterable[str], options: Options, report: Report) -> Table:
    def pieces() -> Iterator[bytes]:
        piece = bytearray()
        for line in lines:
            piece += f"{line}\n".encode(errors="replace")
            if len(piece) >= CHUNK_BYTES // 4:
                yield bytes(piece)
                piece.clear()
        yield bytes(piece)

    return text_table(pieces(), replace(options, live=False), report)


def cells_table(rows: Iterable[Sequence[str]], options: Options, report: Report) -> Table:
    """The table in rows of cells, such as a spreadsheet's. Titles and headers are found as in text."""
    lines = (
        "\t".join(quoted(cell) if re.search(r'["\t\r\n]', cell) else cell for cell in row) for row in rows
    )
    return lines_table(lines, replace(options, separator="\t"), report)


def _transposed(pieces: Iterator[bytes], options: Options, report: Report) -> Table:
    text = loaded(line_chunks(pieces, MAX_LOADED_BYTES), "transposed text", "Save it as .npy.")
    lines = decoded(text)
    if len(lines) > MAX_COLUMNS:
        raise InputError(f"its {len(lines)} lines are too many to be channels. Leave out --transpose.")
    splitter = find_splitter(lines, options, report)
    rows = []
    for number, line in enumerate(lines, 1):
        cells = splitter.split(line)
        readings = any(is_value(cell) or (cell and is_missing(cell)) for cell in cells[1:])
        if readings and comment_in(line) is None:
            rows.append((number, cells))
        else:
            report.skip(Skip.TITLE if any(cells) else Skip.BLANK, number)
    longest = max((len(cells) for _, cells in rows), default=0)
    for number in [number for number, cells in rows if 2 * len(cells) <= longest]:
        report.skip(Skip.MISFIT, number)
    if not rows:
        raise _no_samples(text)
    report.format.setdefault("format", "delimited text")
    channels = [cells for _, cells in rows if 2 * len(cells) > longest]
    return cells_table(zip_longest(*channels, fillvalue=""), replace(options, transpose=False), report)

"""How a delimited file is laid out, judged from its first lines."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import groupby, islice, pairwise

from edge_lrcd import InputError

from .cells import is_missing, is_unit
from .columns import Column, count_values, infer_columns, read_cells
from .header import Header, find_header, numbered_header
from .names import shown
from .settings import settings_beside
from .splitting import Splitter, comment_in, is_value
from .table import MAX_COLUMNS, Kind, NoSamples, Options, Report, check_width

_SAMPLED_CELLS = 3000
_RUN = 5
_SETTINGS_LINES = 50


@dataclass
class Layout:
    splitter: Splitter
    columns: list[Column]
    # How many cells an ordinary line has. The header may name more.
    cells: int
    header: Header | None
    # The place of the first sample among the lines.
    start: int
    settings: list[str] = field(default_factory=list)

    @property
    def fewest_cells(self) -> int:
        """A line may leave out text and empty cells at its end."""
        usual = enumerate(self.columns[: self.cells], 1)
        return max((count for count, column in usual if column.numbers or column.kind.is_stamp), default=1)


def _sample(lines: Sequence[str], splitter: Splitter) -> list[list[str]]:
    """The cells of lines that hold values: the first ones, and some from all through the text."""
    width = len(splitter.raw(lines[len(lines) // 2])) or 1
    count = min(150, max(8, _SAMPLED_CELLS // (2 * width)))
    rows = []
    for line in [*lines[:count], *lines[count :: len(lines) // count | 1]]:
        cells = splitter.split(line)
        own = cells[splitter.prefixed :]
        if comment_in(line) is None and any(map(is_value, own[:MAX_COLUMNS])):
            rows.append(cells)
    return rows


def _usual_width(rows: Sequence[Sequence[str]]) -> int:
    weights: Counter[int] = Counter()
    for place, row in enumerate(rows):
        # Titles come first and are mostly words.
        weights[len(row)] += (place + len(rows)) * sum(map(is_value, row[:8])) ** 2 // min(len(row), 8)
    usual = weights.most_common(1)[0][0]
    most = max(sum(map(is_value, row)) for row in [row for row in rows if len(row) == usual][-_RUN:])
    # Rows change their shape when a sensor fails, so a run of sound rows at the start outweighs the rest.
    for width, group in groupby(rows, len):
        run = list(islice(group, _RUN))
        if len(run) == _RUN and all(
            sum(map(is_value, row)) >= max(most, sum(map(bool, row)) - 1, 2) for row in run
        ):
            return width
    return usual


def _is_clean(line: str, layout: Layout, fewest: int) -> bool:
    cells = layout.splitter.split(line)
    if len(cells) < fewest or comment_in(line) is not None:
        return False
    if len(cells) > layout.cells and layout.splitter.is_loose:
        return False
    values, strays = read_cells(layout.columns, cells)
    usual = all(layout.columns[index].texts[cells[index]] >= 3 for index in strays)
    return usual and count_values(values[layout.splitter.prefixed :]) > 0


def _first_clean(lines: Sequence[str], layout: Layout, after: int = 0) -> int | None:
    fewest = layout.fewest_cells
    return next(
        (index for index in range(after, len(lines)) if _is_clean(lines[index], layout, fewest)), None
    )


def _is_poor_sample(line: str, layout: Layout) -> bool:
    """Whether a line just above the first clean sample is a sample too, with readings missing."""
    cells = layout.splitter.split(line)
    if len(cells) != layout.cells or comment_in(line) is not None:
        return False
    values, strays = read_cells(layout.columns, cells)
    if not strays:
        return any(re.search(r"\w", cell) for cell in cells[layout.splitter.prefixed :])
    # "Gain" or "Offset" where the time should be is a row of settings.
    is_labelled = strays[0] == 0 and layout.columns[0].is_clocklike and not re.search(r"\d", cells[0])
    is_units = all(is_unit(cells[at]) for at in strays)
    return not (is_labelled or is_units) and count_values(values) >= len(strays) + (layout.header is None)


def _skip_settings_table(lines: Sequence[str], layout: Layout) -> None:
    """Move on to the real header where a few rows of numbers stand above it."""
    if layout.splitter.is_loose or layout.cells < 2:
        return
    for index in range(layout.start + 1, min(layout.start + _RUN, len(lines) - 1)):
        cells = layout.splitter.split(lines[index])
        is_apart = not any(layout.splitter.split(lines[index - 1]))
        if (layout.header is None or is_apart) and not any(re.match(r"\W*\d", cell) for cell in cells):
            header = find_header(lines[index : index + 1], layout.splitter, layout.columns)
            is_new = header and not (layout.header and layout.header.names == header.names)
            if is_new and (start := _first_clean(lines, layout, index)):
                layout.start, layout.header = (
                    start,
                    find_header(lines[:start], layout.splitter, layout.columns),
                )
                return


def _check_unnamed(lines: Sequence[str], layout: Layout, report: Report) -> None:
    above = layout.splitter.split(lines[layout.start - 1]) if layout.start else []
    names = [cell for cell in above if not is_missing(cell) and not is_value(cell)]
    if len(names) < 2 or layout.splitter.is_loose:
        return
    numbers = [number for column in layout.columns for number in column.numbers]
    all_whole = all(number.lstrip("-").isdigit() for number in numbers)
    if layout.splitter.separator == "," and all_whole and any(re.match(r"-0$|0\d", cell) for cell in numbers):
        raise InputError(
            f"the header has {len(names)} names but a row has {layout.cells} cells: commas seem to be both "
            "the separator and the decimal mark. Export it again with semicolons or decimal points."
        )
    report.warn(
        f"{shown(lines[layout.start - 1])} was not taken as the header: it has {len(names)} names, "
        f"and the rows have {layout.cells} cells"
    )


def _set_aside(layout: Layout, places: Iterable[int]) -> None:
    for index in places:
        layout.columns[index] = Column(Kind.TEXT, is_setting=True, is_all_text=True)


def _take_settings_above(lines: Sequence[str], layout: Layout) -> None:
    """Settings may be a row of names over a row of values, also in the header beyond the last channel."""
    above = [
        layout.splitter.split(line) for line in lines[max(layout.start - _SETTINGS_LINES, 0) : layout.start]
    ]
    for names, values in pairwise(above):
        layout.settings += [
            f"{name}; {value}" for name, value in zip(names, values, strict=False) if is_value(value)
        ]
    if layout.header and layout.header.index + 1 < layout.start:
        under = enumerate(zip(layout.columns, layout.header.units, strict=False))
        _set_aside(
            layout,
            [
                at
                for at, (column, cell) in under
                if is_value(cell) and (column.is_blank or column.is_sparse or at >= layout.cells)
            ],
        )


def find_layout(lines: Sequence[str], splitter: Splitter, options: Options, report: Report) -> Layout:
    rows = _sample(lines, splitter)
    if not rows:
        raise NoSamples
    check_width(min(len(row) for row in rows[-_RUN:]))
    rows = [row for row in rows if len(row) <= MAX_COLUMNS]
    cells = _usual_width(rows)
    usual = [row for row in rows if len(row) == cells]
    if splitter.is_loose or cells <= 3:
        # Log lines and settings can have as many cells as a sample has.
        shapes = [tuple(map(is_value, row)) for row in usual]
        later = Counter(shapes[len(shapes) // 2 :]).most_common(1)[0][0]
        usual = [row for row, shape in zip(usual, shapes, strict=True) if shape[0] or not later[0]]
    beside, settings = settings_beside(usual[:-1] or usual)  # the last row may hold totals
    usual = [["" if index in beside else cell for index, cell in enumerate(row)] for row in usual]
    columns = infer_columns(usual, cells, splitter.separator, options, report)
    layout = Layout(splitter, columns, cells, None, 0, settings)
    _set_aside(layout, beside)
    start = _first_clean(lines, layout)
    if start is None or all(column.kind is Kind.TEXT for column in layout.columns):
        raise NoSamples
    layout.start = start
    layout.header = find_header(lines[:start], splitter, layout.columns)
    if layout.header is None and (header := numbered_header(start, lines[start], splitter, layout.columns)):
        layout.start, layout.header = start + 1, header
    _skip_settings_table(lines, layout)
    top = layout.header.index + 1 if layout.header else 0
    while layout.start > top and _is_poor_sample(lines[layout.start - 1], layout):
        layout.start -= 1
    if layout.header is None:
        _check_unnamed(lines, layout, report)
    elif (width := len(layout.header.names)) > cells:
        check_width(width)
        longer = [row for row in rows if cells < len(row) <= width]
        layout.columns += infer_columns(longer, width, splitter.separator, options, Report())[cells:]
    _take_settings_above(lines, layout)
    return layout

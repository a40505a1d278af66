"""The careful reader of delimited lines: it decides, one line at a time, what is a sample."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from itertools import groupby, takewhile

from edge_lrcd import InputError
from edge_lrcd._names import folded

from .cells import is_missing
from .columns import count_values, read_cells
from .layout import Layout
from .names import name_in
from .splitting import comment_in, is_value, records
from .table import MAX_COLUMNS, Batch, Kind, Report, Skip

TOTALS = re.compile(
    r"((grand |sub)?totals?|sum|summe|gesamt|somme|average|avg|mean|mittelwert):?", re.IGNORECASE
)
_STATISTICS = re.compile(
    r"(min(imum)?|max(imum)?|median|std\w*|(std?|standard)\W*dev\w*|var(iance)?|rms|range|count)[.:]?",
    re.IGNORECASE,
)
# After this many rows of numbers in a row that do not fit, the table has changed and is not merely damaged.
_MOST_MISFITS = 50


class RowReader:
    def __init__(
        self, layout: Layout, above: Sequence[str], report: Report, in_segments: bool = False
    ) -> None:
        """`above` is the lines above the first sample. `in_segments`: headers recur without a restart."""
        self._layout = layout
        self._columns = layout.columns
        self._report = report
        self._in_segments = in_segments
        self._fewest = layout.fewest_cells
        self._is_plain = all(column.kind is Kind.NUMBER and column.decimal != "," for column in self._columns)
        self._titles = {self._own_text(line) for line in above if not self._is_all_values(line)}
        self._header = self._own_text(above[layout.header.index]) if layout.header else None
        self._names = [folded(name) for name in layout.header.names] if layout.header else []
        self._rows: list[list[float]] = []
        self._restarts: list[int] = []
        self._samples = 0
        # A short line waits here: alone it was cut, but with another like it a channel has fallen silent.
        self._short: tuple[int, list[float]] | None = None
        self._short_width = 0
        self._misfits = 0
        self._last_text = ""
        self._count_titles(above)

    def _own_text(self, line: str) -> str:
        return self._layout.splitter.own_text(line).strip()

    def _is_all_values(self, line: str) -> bool:
        cells = list(filter(None, self._layout.splitter.split(line)[self._layout.splitter.prefixed :]))
        return bool(cells) and all(map(is_value, cells))

    def _count_titles(self, above: Sequence[str]) -> None:
        header, number = self._layout.header, 1
        for index, line in enumerate(above):
            if header is None or index != header.index:
                reason = Skip.MISFIT if self._is_all_values(line) else Skip.TITLE
                self._report.skip(
                    self._plain_reason(line, self._layout.splitter.split(line)) or reason, number
                )
            number += line.count("\n") + 1

    def _plain_reason(self, line: str, cells: Sequence[str]) -> Skip | None:
        if not any(cells[self._layout.splitter.prefixed :]):
            return Skip.BLANK
        return None if comment_in(self._own_text(line)) is None else Skip.COMMENT

    def read(self, lines: Sequence[str], first: int, ended: bool = True) -> Iterator[Batch]:
        """The samples in `lines`, which are numbered from `first`. `ended`: the last has its line end."""
        failure = None
        try:
            for number, line in records(lines, first):
                self._take(number, line, ended)
        except InputError as error:
            # The rows before the fault come first, since --rows may want no more than those.
            failure = error
        rows, restarts, self._rows, self._restarts = self._rows, self._restarts, [], []
        self._samples += len(rows)
        yield Batch.of_rows(rows, len(self._columns), restarts)
        if failure:
            raise failure

    def passed(self, samples: int) -> None:
        """Note that ordinary lines were read elsewhere, or that the text has ended."""
        if self._short:
            self._report.skip(Skip.CUT, self._short[0])
        self._short, self._short_width, self._misfits, self._last_text = None, 0, 0, ""
        self._samples += samples

    def _keep(self, values: list[float]) -> None:
        self.passed(0)
        self._rows.append(values)

    def _take(self, number: int, line: str, ended: bool) -> None:
        cells = self._layout.splitter.split(line)
        if self._is_plain and ended and len(cells) == len(self._columns) and "_" not in line:
            try:
                return self._keep(list(map(float, cells)))
            except ValueError:
                pass
        reason = self._known_reason(number, line, cells) or self._take_cells(number, cells, ended)
        if reason:
            self._report.skip(reason, number)

    def _known_reason(self, number: int, line: str, cells: Sequence[str]) -> Skip | None:
        text = self._own_text(line)
        if self._in_segments and re.match(r"[^\W\d]|\*", line):
            return Skip.TITLE
        if self._is_header(number, text, cells):
            self._restarts.append(len(self._rows))
            return Skip.HEADER
        if reason := self._plain_reason(line, cells):
            return reason
        if text in self._titles:
            return Skip.TITLE
        label = next(filter(None, cells))
        if TOTALS.fullmatch(label) or (
            self._columns[0].kind is not Kind.TEXT and _STATISTICS.fullmatch(label)
        ):
            return Skip.SUMMARY
        return None

    def _is_header(self, number: int, text: str, cells: Sequence[str]) -> bool:
        if self._header is None or self._header not in self._titles:
            return False
        # After a power cut the header can follow half a sample on the same line.
        if text == self._header or (len(self._columns) > 1 and text.endswith(self._header)):
            return True
        if is_value(cells[-1] if cells else "") or len(cells) < self._fewest:
            return False
        names = [folded(name_in(cell)) for cell in cells]
        known = [name for name in names if name and name in self._names]
        if 2 * len(known) <= len(self._names) or any(map(is_value, cells[self._layout.splitter.prefixed :])):
            return False
        if any(name != old and name in known for name, old in zip(names, self._names, strict=False)):
            raise self._changed(f"the header on line {number} has its columns in another order")
        return True

    def _changed(self, what: str) -> InputError:
        samples = self._samples + len(self._rows)
        return InputError(f"{what}. Split the file there, or read what comes before with --rows :{samples}.")

    def _take_cells(self, number: int, cells: list[str], ended: bool) -> Skip | None:
        width, splitter = len(self._columns), self._layout.splitter
        if len(cells) > 2 * MAX_COLUMNS:
            return Skip.MISFIT
        if splitter.is_loose and len(cells) > width and is_value(cells[0]):
            # A sensor's complaint of several words is one cell.
            runs = groupby(cells, lambda cell: is_value(cell) or is_missing(cell))
            cells = [cell for good, run in runs for cell in (run if good else [" ".join(run)])]
        values, strays = read_cells(self._columns, cells)
        if not self._is_sample(cells, values, strays):
            return Skip.LOG
        # What stands beyond an empty cell is a note beside the table.
        if any(map(is_value, takewhile(bool, cells[width:]))) and self._columns[-1].kind is not Kind.TEXT:
            self._misfits += 1
            if self._misfits == _MOST_MISFITS:
                raise self._changed(f"by line {number} the rows have {len(cells)} cells instead of {width}")
            return Skip.MISFIT
        if not ended and self._is_cut(number, cells, strays):
            return Skip.CUT
        if len(cells) < self._fewest:
            if strays and (splitter.is_loose or strays[0] <= splitter.prefixed):
                return Skip.LOG
            self._take_short(number, len(cells), values)
            return None
        for index in strays:
            self._report.first_text.setdefault(index, (number, cells[index]))
        self._keep(values)
        self._last_text = cells[strays[0]] if strays else ""
        return None

    def _is_sample(self, cells: Sequence[str], values: Sequence[float], strays: Sequence[int]) -> bool:
        """Whether this is a sample, perhaps from failed sensors, and not a message."""
        splitter = self._layout.splitter
        readings = count_values(values[splitter.prefixed :])
        if not strays:
            return readings > 0 or len(cells) >= self._fewest
        texts = {cells[index] for index in strays}
        if readings == 0 and len(strays) == 1:
            text, before = texts.pop(), self._last_text
            self._last_text = text
            return text == before or len(cells) - splitter.prefixed > 1
        starts_well = strays[0] > splitter.prefixed and not splitter.is_loose
        return len(texts) == 1 or readings >= len(strays) + splitter.is_loose or starts_well

    def _is_cut(self, number: int, cells: Sequence[str], strays: Sequence[int]) -> bool:
        """Whether the last line, which has no line end, stops in mid-sample."""
        last = self._fewest - 1
        if len(cells) != self._fewest:
            return len(cells) < self._fewest and len(cells) != self._short_width
        column, cell = self._columns[last], cells[last]
        others = [text.lstrip("-") for text in column.numbers[:-1]]
        if cell in ("", "-") or last in strays or (is_value(cell) and column.is_cut(cell, slice(-1))):
            return True
        if len(others) >= 5 and is_value(cell) and len(cell.lstrip("-")) < min(map(len, others)):
            self._report.warn(
                f"line {number} has no line end and was kept, but its last value may be cut short"
            )
        return False

    def _take_short(self, number: int, width: int, values: list[float]) -> None:
        if width != self._short_width:
            self.passed(0)
            self._short, self._short_width = (number, values), width
            return
        if self._short:
            self._rows.append(self._short[1])
            self._short = None
            self._report.warn("some rows have too few cells; their last columns were taken as missing")
        self._rows.append(values)

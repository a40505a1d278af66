"""What each column of text holds, judged from a sample of its cells."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import filterfalse, islice

from edge_lrcd import InputError

from .cells import decimal_mark, decimals_in, is_ambiguous, is_missing, is_unit, number_in, split_unit
from .names import shown
from .stamps import StampReader, stamp_kind
from .table import Kind, Options, Report, is_sparse
from .texts import Texts


@dataclass
class Column:
    kind: Kind
    # The sample: the cells that are numbers, without their unit, and the other text with its counts.
    numbers: list[str] = field(default_factory=list)
    texts: Counter[str] = field(default_factory=Counter)
    unit: str = ""
    decimal: str | None = None
    is_blank: bool = False
    # A few numbers in a long table, such as a serial number or a formula beside the first rows.
    is_sparse: bool = False
    # It holds a list of settings that stands beside the samples.
    is_setting: bool = False
    # Cells that read as numbers are text too.
    is_all_text: bool = False
    stamps: StampReader = field(default_factory=StampReader)
    seen: Texts = field(default_factory=Texts)

    def read(self, cell: str) -> float | None:
        """The cell's value, NaN if it is missing, or None for text that does not belong in this column."""
        if self.is_all_text:
            return self.seen.value(cell)
        if self.kind.is_stamp:
            value = self.stamps.read(cell)
        else:
            value = number_in(cell.removesuffix(self.unit).rstrip(), self.decimal)
        if value is None and (self.kind is Kind.TEXT or is_missing(cell)):
            return self.seen.value(cell)
        return value

    @property
    def is_clocklike(self) -> bool:
        values = [number_in(number) or 0.0 for number in self.numbers[:20]]
        return self.kind.is_stamp or (len(values) > 2 and all(map(float.__lt__, values, values[1:])))

    @property
    def has_values(self) -> bool:
        return self.kind.is_stamp or (bool(self.numbers) and not self.is_sparse)

    def is_cut(self, cell: str, others: slice) -> bool:
        """Whether the cell has fewer decimals than the fixed number that the `others` of the sample have."""
        sample = [number for number in self.numbers[others] if re.search(r"\d", number)]
        places = set(map(decimals_in, sample))
        return len(sample) >= 5 and len(places) == 1 and decimals_in(split_unit(cell)[0]) < min(places)

    @property
    def unreadable(self) -> str | None:
        """An example, if this is a column of text that is mostly digits and varies as readings do."""
        if self.kind is not Kind.TEXT or 2 * len(self.texts) < self.texts.total():
            return None
        numeric = [text for text in self.texts if 2 * sum(map(str.isdigit, text)) >= len(text)]
        return numeric[0] if 2 * len(numeric) > len(self.texts) else None


def _are_lists(cells: Sequence[str]) -> bool:
    """Whether cells such as 104,105,104 are lists. The groups of a large number are not alike."""
    if not any(cell.count(",") > 1 for cell in cells) or not all(
        re.fullmatch(r"[\d,]{1,400}", cell) for cell in cells
    ):
        return False
    groups = [group for cell in cells for group in cell.split(",")]
    return all(re.fullmatch(r"[1-9]\d\d", group) for group in groups) and (
        len(set(groups)) <= len(groups) / 3 or int(max(groups)) - int(min(groups)) < 100
    )


def _column(cells: Sequence[str]) -> Column:
    filled = [cell for cell in cells if not is_missing(cell)]
    if _are_lists(filled):
        return Column(Kind.TEXT, is_all_text=True)
    numbers = [cell for cell in filled if number_in(cell) is not None]
    texts = Counter(filterfalse(set(numbers).__contains__, filled))
    stamps = Counter(filter(None, map(stamp_kind, texts.elements())))
    if 2 * stamps.total() > len(filled):
        # A spreadsheet writes midnight as a bare date.
        return Column(Kind.DATETIME if Kind.DATETIME in stamps else stamps.most_common(1)[0][0])
    if numbers and all(len(number) == 14 and stamp_kind(number) for number in numbers):
        return Column(Kind.DATETIME)
    parts = [part for part in map(split_unit, texts.elements()) if part[1] and number_in(part[0]) is not None]
    for unit, count in Counter(unit for _, unit in parts).most_common(1):
        if 2 * count > len(filled) and (is_unit(unit) or len(texts) > 3):
            return Column(Kind.NUMBER, [number for number, _ in parts], unit=unit)
    began_well = len(numbers) >= 3 and numbers[:3] == filled[:3]
    if len(numbers) >= texts.total() or began_well or (len(numbers) > 1 and len(texts) <= 3):
        return Column(Kind.NUMBER, numbers, texts, is_blank=not any(cells))
    return Column(Kind.TEXT, texts=texts)


def _proven_mark(column: Column, weakly: bool = False) -> str | None:
    """The mark that a column's numbers prove. One odd cell among many is only weak proof."""
    proofs = Counter(islice(filter(None, map(decimal_mark, column.numbers)), 9))
    for mark, count in proofs.most_common(1):
        if weakly or count >= min(3, len(column.numbers) / 4):
            return mark
    return None


def _settle_decimals(columns: Sequence[Column], separator: str, report: Report) -> None:
    for column in columns:
        column.decimal = _proven_mark(column)
    if not any(column.decimal for column in columns):
        for column in columns:
            column.decimal = _proven_mark(column, weakly=True)
    proven = {column.decimal for column in columns if column.decimal}
    for column in [column for column in columns if not column.decimal]:
        doubtful = [number for number in column.numbers if is_ambiguous(number)]
        all_doubtful = len(doubtful) == len(column.numbers)
        if len(proven) == 1:
            (mark,) = proven
            column.decimal = mark
            if all_doubtful and doubtful and mark not in doubtful[0]:
                report.warn(
                    f"{shown(doubtful[0])} was read as {number_in(doubtful[0], mark):g}, because other "
                    f"columns have {shown(mark)} as their decimal mark. If that is wrong, give --decimal."
                )
        elif comma := next((number for number in doubtful if "," in number), None):
            if separator != ";" or not all_doubtful:
                raise InputError(
                    f"{shown(comma)} could be {comma.replace(',', '.')} or {comma.replace(',', '')}. "
                    "Add --decimal comma for the first, or --decimal point for the second."
                )
            column.decimal = ","
            report.warn(f"{shown(comma)} was read with a decimal comma. If that is wrong, give --decimal.")
        elif doubtful and sum(len(number.lstrip("-")) == 3 for number in column.numbers) > 1:
            report.warn(
                f"{shown(doubtful[0])} stands among whole hundreds, and was read with a decimal point. "
                "If the point groups thousands, add --decimal comma.",
                "thousands",
            )


def come_round(marks: Sequence[str]) -> bool:
    """Whether a few marks recur in a fixed order, as the names of sensors that share a log do."""
    counts = Counter(marks)
    period = sum(2 * count > max(counts.values()) for count in counts.values())
    if not 1 < period <= len(marks) / 3 or sum(map(str.__eq__, marks, marks[1:])) > 0.2 * len(marks):
        return False
    return sum(map(str.__eq__, marks, marks[period:])) > 0.8 * (len(marks) - period)


def infer_columns(
    rows: Sequence[Sequence[str]], width: int, separator: str, options: Options, report: Report
) -> list[Column]:
    columns = [_column([row[index] for row in rows if index < len(row)]) for index in range(width)]
    if options.decimal:
        for column in columns:
            column.decimal = options.decimal
    else:
        _settle_decimals(columns, separator, report)
    last = [row[-1] for row in rows if len(row) == width]
    if len(last) >= 10 and sum(map(bool, last)) <= 1 + len(last) // 100:
        # A damaged line can leave something after the trailing separator.
        columns[-1] = Column(Kind.NUMBER, decimal=columns[-1].decimal, is_blank=True)
    if any(column.decimal == "," for column in columns):
        report.format["decimal mark"] = "comma"
    for column in columns:
        column.is_sparse = is_sparse(len(column.numbers), len(rows))
        if len(column.numbers) > 3 and all(number.startswith("(") for number in column.numbers):
            report.warn(
                f"numbers in brackets, such as {shown(column.numbers[0])}, were read as negative", "("
            )
    return columns


def read_cells(columns: Sequence[Column], cells: Sequence[str]) -> tuple[list[float], list[int]]:
    """A row's values, padded with NaN, and the places of the cells that do not belong."""
    values = [math.nan] * len(columns)
    strays = []
    for index, (column, cell) in enumerate(zip(columns, cells, strict=False)):
        value = column.read(cell)
        if value is None:
            strays.append(index)
        values[index] = column.seen.value(cell) if value is None else value
    return values, strays


def count_values(values: Sequence[float]) -> int:
    return len(values) - sum(map(math.isnan, values))

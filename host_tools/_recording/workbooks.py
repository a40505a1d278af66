"""Excel workbooks."""

from __future__ import annotations

import datetime
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from itertools import product
from typing import IO, Any

from edge_lrcd import InputError

from .matching import chosen_sheet
from .names import listed, shown
from .stamps import spelled_time
from .table import MAX_COLUMNS, NoSamples, Options, Report, Table
from .text import cells_table, lines_table


def _cell_text(value: Any) -> str:
    if isinstance(value, datetime.datetime | datetime.time):
        return value.isoformat(timespec="microseconds")
    if isinstance(value, datetime.timedelta):
        return spelled_time(value.total_seconds())
    return "" if value is None else str(value)


def _sheet_rows(sheet: Any) -> Iterator[list[str]]:
    # The stored size of a sheet is often wrong, and would hide rows.
    sheet.reset_dimensions()
    width = 0
    try:
        for row in sheet.iter_rows(values_only=True):
            width = max(width, min(len(row), MAX_COLUMNS + 1))
            yield [*map(_cell_text, row[:width]), *[""] * (width - len(row))]
    except Exception as error:
        raise _damaged_workbook(error) from None


def _pasted_table(rows: Iterable[Sequence[str]], options: Options, report: Report) -> Table:
    """Text that was pasted into a sheet has each whole line in the first column."""
    return lines_table((row[0] if row else "" for row in rows), options, report)


def _damaged_workbook(error: Exception) -> InputError:
    # openpyxl lets through whatever its XML parser and its converters raise.
    return InputError(f"this workbook is damaged ({shown(str(error))}). Save it again, or export it as CSV.")


def workbook_table(file: IO[bytes], options: Options, report: Report, stack: ExitStack) -> Table:
    import openpyxl

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
    except Exception as error:
        raise _damaged_workbook(error) from None
    stack.callback(book.close)
    names = [sheet.title for sheet in book.worksheets]
    report.format["format"] = "Excel workbook"
    tried = [chosen_sheet(names, options.sheet)] if options.sheet else names
    for read, name in product((cells_table, _pasted_table), tried):
        try:
            table = read(_sheet_rows(book[name]), options, report)
        except NoSamples:
            continue
        report.format["sheet"] = name
        if not options.sheet and name != names[-1]:
            report.warn(f"read sheet {shown(name)} of {listed(names)}. --sheet chooses another.")
        return table
    raise InputError(
        f"no rows of numbers were found in {listed(tried)}. "
        "If the cells are formulas, open the workbook and save it, so that their values are stored."
    )

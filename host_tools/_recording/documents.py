"""Documents that hold a table: Excel workbooks and JSON."""

from __future__ import annotations

import datetime
import json
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import IO, Any

from edge_lrcd import InputError

from .cells import number_in
from .names import csv_header, folded, listed, shown
from .splitting import Splitter
from .table import MAX_COLUMNS, MAX_LOADED_BYTES, MIB, NoSamples, Options, Report, Table, check_width
from .text import cells_table


def chosen_sheet(names: Sequence[str], wanted: str) -> str:
    """The sheet, archive member or sensor that --sheet names, with or without folder and extension."""
    for name in names:
        file = name.rpartition("/")[2]
        if folded(wanted) in map(folded, (name, file, file.rpartition(".")[0])):
            return name
    raise InputError(f"it has no {shown(wanted)}. Give --sheet one of {listed(names)}.")


def _cell_text(value: Any) -> str:
    if isinstance(value, datetime.datetime | datetime.time):
        return value.isoformat(timespec="microseconds")
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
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
    for name in [chosen_sheet(names, options.sheet)] if options.sheet else names:
        try:
            table = cells_table(_sheet_rows(book[name]), options, report)
        except NoSamples:
            continue
        report.format["sheet"] = name
        if not options.sheet and name != names[-1]:
            report.warn(f"read sheet {shown(name)} of {listed(names)}. --sheet chooses another.")
        return table
    raise InputError(
        f"no rows of numbers were found in {listed([options.sheet] if options.sheet else names)}. "
        "If the cells are formulas, open the workbook and save it, so that their values are stored."
    )


def _json_cell(value: Any) -> str:
    if isinstance(value, dict | list):
        raise InputError("its JSON is nested more deeply than a table is. Export it as CSV.")
    return "nan" if value is None else _cell_text(value)


def _json_rows(names: Sequence[str], rows: Sequence[Any]) -> Iterator[list[str]]:
    if names:
        check_width(len(names))
        yield Splitter(",").raw(csv_header(names)[:-1])
    for row in rows:
        yield list(map(_json_cell, row if isinstance(row, list) else [row]))


def _edge_impulse(payload: dict[str, Any], options: Options, report: Report) -> Table:
    report.format["format"] = "Edge Impulse JSON"
    sensors, values = payload.get("sensors"), payload.get("values")
    if not (isinstance(sensors, list) and isinstance(values, list) and sensors and values):
        raise InputError("its payload has no list of sensors or no list of values. Export it again.")
    names = [str(sensor.get("name") or "") if isinstance(sensor, dict) else str(sensor) for sensor in sensors]
    for number, row in enumerate(values):
        if (len(row) if isinstance(row, list) else 1) != len(names):
            raise InputError(
                f"sample {number} does not have one value for each of {listed(names)}. Export it again."
            )
    table = cells_table(_json_rows(names, values), replace(options, transpose=False), report)
    interval = number_in(str(payload.get("interval_ms"))) or 0.0
    table.rate_hz = 1000 / interval if 1e-9 < interval < 1e15 else None
    return table


def _of_one_sensor(records: list[dict[str, Any]], options: Options, report: Report) -> list[dict[str, Any]]:
    """Sensor Logger puts every sensor's records in one list."""
    sensors = [
        name for name in dict.fromkeys(str(record.get("sensor")) for record in records) if name != "Metadata"
    ]
    if len(sensors) > 1 and not options.sheet:
        raise InputError(f"it holds several sensors. Give --sheet one of {listed(sensors)}.")
    if not sensors or sensors == ["None"]:
        return records
    report.format["sheet"] = sensor = chosen_sheet(sensors, options.sheet or sensors[0])
    return [record for record in records if str(record.get("sensor")) == sensor]


def json_table(pieces: Iterator[bytes], options: Options, report: Report) -> Table:
    text = bytearray()
    for piece in pieces:
        text += piece
        if len(text) > MAX_LOADED_BYTES:
            raise InputError(f"JSON is limited to {MAX_LOADED_BYTES // MIB} MiB. Export it as CSV.")
    body = bytes(text).strip().removesuffix(b"```")
    advice = "Export it again."
    try:
        letters = body.decode()
    except UnicodeDecodeError:
        letters, advice = body.decode("cp1252", "replace"), "Give --encoding, since it is not UTF-8."
        report.guessed_encoding("its names")
    try:
        document = json.loads(letters)
    except (ValueError, RecursionError) as error:
        raise InputError(f"its JSON is cut short or damaged ({error}). {advice}") from None
    options = replace(options, decimal=options.decimal or ".")
    report.format["format"] = "JSON"
    if isinstance(document, dict):
        lowered = {key.lower(): value for key, value in document.items()}
        payload = lowered.get("payload", lowered)
        if isinstance(payload, dict) and ("sensors" in payload or "payload" in lowered):
            return _edge_impulse(payload, options, report)
        if (
            "windows" in document
            or not document
            or not all(isinstance(value, list) for value in document.values())
        ):
            raise InputError(
                "this JSON is not a recording. If it is a profile, check the order of the arguments; "
                "otherwise export Edge Impulse JSON, a list of samples or CSV."
            )
        if len({len(values) for values in document.values()}) > 1:
            raise InputError("its lists differ in length. Give each channel one value for each sample.")
        rows = [list(row) for row in zip(*document.values(), strict=True)]
        return cells_table(_json_rows(list(document), rows), options, report)
    if isinstance(document, list) and document and all(isinstance(record, dict) for record in document):
        records = _of_one_sensor(document, options, report)
        names = list(dict.fromkeys(name for record in records for name in record))
        check_width(len(names))
        rows = [[record.get(name) for name in names] for record in records]
        return cells_table(_json_rows(names, rows), options, report)
    return cells_table(_json_rows([], document if isinstance(document, list) else []), options, report)

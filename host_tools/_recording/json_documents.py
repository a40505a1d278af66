"""JSON documents: finding the table in one. A line of JSON for each sample is read as pairs instead."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

from edge_lrcd import InputError

from .batches import find_batching, is_clock_field, is_text
from .cells import number_in
from .matching import chosen_sheet
from .names import guarded, listed
from .nesting import leaves
from .settings import rate_in_fields
from .source import loaded
from .stamps import stamp_kind
from .table import Options, Report, Table, check_width
from .text import cells_table

_PADDING = re.compile(r"[\s,]*")


def _rows_table(names: Sequence[str], rows: Iterable[Any], options: Options, report: Report) -> Table:
    check_width(len(names))
    header = [list(map(guarded, names))] if names else []
    cells = (["nan" if cell is None else str(cell) for _, cell in leaves(row)] for row in rows)
    return cells_table(chain(header, cells), options, report)


def _edge_impulse(payload: dict[str, Any], options: Options, report: Report) -> Table:
    report.format["format"] = "Edge Impulse JSON"
    sensors, values = payload.get("sensors"), payload.get("values")
    if not (isinstance(sensors, list) and isinstance(values, list) and sensors and values):
        raise InputError("its payload has no list of sensors or no list of values. Export it again.")
    names = [str(sensor.get("name") or "") if isinstance(sensor, dict) else str(sensor) for sensor in sensors]
    for number, row in enumerate(values):
        if sum(1 for _ in leaves(row)) != len(names):
            raise InputError(
                f"sample {number} does not have one value for each of {listed(names)}. Export it again."
            )
    table = _rows_table(names, values, replace(options, transpose=False), report)
    interval = number_in(str(payload.get("interval_ms"))) or 0.0
    table.rate_hz = 1000 / interval if 1e-9 < interval < 1e15 else None
    return table


def _of_one_sensor(records: list[dict[str, Any]], options: Options, report: Report) -> list[dict[str, Any]]:
    """Sensor Logger puts every sensor's records in one list."""
    sensors = [
        name for name in dict.fromkeys(str(record.get("sensor")) for record in records) if name != "Metadata"
    ]
    # A sensor may also be a channel's name, or name the one value of its record.
    if (
        not sensors
        or "value" in records[-1]
        or not any(isinstance(record.get("sensor"), str) for record in records)
    ):
        return records
    if len(sensors) > 1 and not options.sheet:
        raise InputError(f"it holds several sensors. Give --sheet one of {listed(sensors)}.")
    report.format["sheet"] = sensor = chosen_sheet(sensors, options.sheet or sensors[0])
    return [record for record in records if str(record.get("sensor")) == sensor]


def _with_first_texts(records: list[Any]) -> list[Any]:
    """A list of one sensor's records may name the sensor only in the first."""
    if not records or not all(isinstance(record, dict) for record in records):
        return records
    texts = {name: text for name, text in records[0].items() if is_text(text) and not stamp_kind(text)}
    return [texts | record for record in records]


def _list_table(items: list[Any], options: Options, report: Report) -> Table:
    if all(
        isinstance(item, list) and all(isinstance(inner, dict | list) for inner in item) for item in items
    ):
        items = list(chain.from_iterable(map(_with_first_texts, items)))
    if not all(isinstance(item, dict) for item in items):
        return _rows_table([], items, options, report)
    batching = None if options.interleaved else find_batching(items[:1], report)
    if batching:
        items = list(chain.from_iterable(map(batching.samples, items)))
    records = [dict(leaves(record)) for record in _of_one_sensor(items, options, report)]
    names = list(dict.fromkeys(chain.from_iterable(records)))
    table = _rows_table(names, (list(map(record.get, names)) for record in records), options, report)
    table.rate_hz = batching.rate_hz if batching else None
    return table


def _is_indexed(value: Any) -> bool:
    return isinstance(value, dict) and all(key.isdigit() or stamp_kind(key) for key in value)


def _unindexed(value: Any) -> Any:
    """pandas writes a list as an object whose keys are row numbers or times. Columns may be numbered too."""
    if not _is_indexed(value) or any(isinstance(item, list) or _is_indexed(item) for item in value.values()):
        return value
    return list(value.values())


def _have_times(items: list[Any]) -> bool:
    are_records = len(items) > 1 and all(isinstance(item, dict) for item in items)
    return are_records and any(map(is_clock_field, items[0]))


def _object_table(document: dict[str, Any], options: Options, report: Report) -> Table:
    """The samples are in the longest lists; whatever else there is describes them."""
    unindexed = {key: _unindexed(value) for key, value in document.items()}
    lists = {name: value for name, value in leaves(unindexed, whole_lists=True) if isinstance(value, list)}
    names = lists.pop("columns", [])
    length = max(map(len, lists.values()), default=0)
    if "windows" in document or not length:
        raise InputError(
            "this JSON is not a recording. If it is a profile, check the order of the arguments; "
            "otherwise export Edge Impulse JSON, a list of samples or CSV."
        )
    if names and "data" in lists:
        return _rows_table(list(map(str, names)), lists["data"], options, report)
    timed = {name: values for name, values in lists.items() if _have_times(values)}
    if len(timed) > 1:
        records = [{"series": name} | record for name, values in timed.items() for record in values]
        return _list_table(records, options, report)
    columns = {name: values for name, values in lists.items() if 2 * len(values) > length}
    if any(len(values) < length for values in columns.values()):
        raise InputError("its lists differ in length. Give each channel one value for each sample.")
    if others := [name for name in lists if name not in columns]:
        report.warn(f"ignored {listed(others)} (shorter than the lists of samples)")
    (first, *more) = columns.values()
    if not more and isinstance(first[0], dict | list):
        return _list_table(first, options, report)
    records = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    return _list_table(records, options, report)


def _values_in(text: str) -> Iterator[Any]:
    """One value, or the several that a program printed one after another."""
    decoder, place = json.JSONDecoder(), 0
    while place < len(text):
        value, end = decoder.raw_decode(text, place)
        place = padding.end() if (padding := _PADDING.match(text, end)) else end
        yield value


def json_table(pieces: Iterator[bytes], options: Options, report: Report) -> Table:
    body = loaded(pieces, "JSON", "Export it as CSV.").strip().removesuffix(b"```")
    advice = "Export it again."
    try:
        text = body.decode()
    except UnicodeDecodeError:
        text, advice = body.decode("cp1252", "replace"), "Give --encoding, since it is not UTF-8."
        report.guessed_encoding("its names")
    try:
        values = list(_values_in(text))
    except (ValueError, RecursionError) as error:
        raise InputError(f"its JSON is cut short or damaged ({error}). {advice}") from None
    document = _unindexed(values[0]) if len(values) == 1 else values
    options = replace(options, decimal=options.decimal or ".")
    report.format["format"] = "JSON"
    if isinstance(document, list):
        return _list_table(document, options, report)
    lowered = {key.lower(): value for key, value in document.items()}
    payload = lowered.get("payload", lowered)
    if isinstance(payload, dict) and "sensors" in payload and ("values" in payload or "payload" in lowered):
        return _edge_impulse(payload, options, report)
    table = _object_table(document, options, report)
    table.rate_hz = rate_in_fields(leaves(document, whole_lists=True), report) or table.rate_hz
    return table

"""Tables with a row for each sensor and moment, turned into a column for each sensor."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from edge_lrcd import InputError
from edge_lrcd._names import find_column

from .alignment import Aligner, Readings
from .clock import Clock, best_clock
from .columns import come_round
from .matching import asked_names
from .names import listed, shown, words_in
from .roles import assign_roles, is_label_name
from .table import JUDGED_ROWS, Batch, Kind, Options, Report, Table, Use, check_width
from .texts import as_text

_SENSOR = re.compile(
    r"(sensor|entity|tag|field|measurement|metric|variable|signal|channel|ch|parameter|param|topic|series|item"
    r"|point|feed|device|dev|node|probe|mote|axis|quantity|host|key|name|n|type|id) ?(id|name|key|type|no)?"
)
_VALUE = re.compile(r"(sensor |raw |num |mean )?(value|val|v|state|reading|payload|measurement|wert)")
# A pipe is waited on for this many rows, in which every sensor should have had a turn.
_LIVE_ROWS = 32


def _is_named(pattern: re.Pattern[str], name: str) -> bool:
    return bool(pattern.fullmatch(" ".join(words_in(name))))


def _groups(rows: Batch, keys: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
    """The first row of each sensor, in order, and the sensor of each row."""
    sensors = np.zeros(len(rows), np.intp)
    firsts = np.zeros(1, np.intp)
    for key in keys:
        codes = np.unique(np.ascontiguousarray(rows.columns[key]).view(np.uint64), return_inverse=True)[1]
        _, firsts, sensors = np.unique(sensors * len(rows) + codes, return_index=True, return_inverse=True)
    return np.sort(firsts), np.argsort(np.argsort(firsts))[sensors]


def _candidates(table: Table, head: Batch, options: Options) -> list[int]:
    """The columns that could name sensors, the likeliest first."""
    found = []
    for index, (name, kind, column) in enumerate(zip(table.names, table.kinds, head.columns, strict=True)):
        if (
            index in table.uses
            or kind.is_stamp
            or is_label_name(name)
            or _is_named(_VALUE, name) > _is_named(_SENSOR, name)
        ):
            continue
        if find_column(name, options.extra, range(len(options.extra)), []) is not None:
            continue
        is_number = kind is Kind.NUMBER and (not name or _is_named(_SENSOR, name))
        if kind is Kind.TEXT or (is_number and (column == np.round(column)).all()):
            found.append(index)
    return sorted(
        found, key=lambda at: (not _is_named(_SENSOR, table.names[at]), table.kinds[at] is not Kind.TEXT)
    )


def _value_column(table: Table, candidates: Sequence[int]) -> int | None:
    """The one column that is named as holding any sensor's value."""
    found = [at for at, name in enumerate(table.names) if _is_named(_VALUE, name) and at not in candidates]
    return found[0] if len(found) == 1 else None


@dataclass
class _Shape:
    keys: list[int]
    values: list[int]
    clock: Clock | None
    # The rows come sensor by sensor, or newest first.
    needs_sorting: bool

    def times(self, rows: Batch) -> np.ndarray:
        return self.clock.values(rows) if self.clock else np.zeros(len(rows))


def _repeats(sensors: np.ndarray, times: np.ndarray) -> int:
    """How many rows have the sensor and the time of another."""
    order = np.lexsort((times, sensors))
    return int(np.count_nonzero((np.diff(sensors[order]) == 0) & (np.diff(times[order]) == 0)))


def _shape_by(key: int, table: Table, rows: Batch, candidates: list[int], value: int | None) -> _Shape | None:
    """The table's shape if `key` tells sensors apart, and not, say, the states of one machine."""
    firsts, sensors = _groups(rows, [key])
    if not table.is_long and not 1 < len(firsts) <= len(rows) / 2:
        return None
    one = Batch(rows.values[sensors == np.bincount(sensors).argmax()][:JUDGED_ROWS])
    roles = assign_roles(table, one)
    clock = best_clock(
        table, [replace(role, use=Use.TEXT) if at == value else role for at, role in enumerate(roles)], one
    )
    shape = _Shape([key], [], clock, False)
    times = shape.times(rows)
    for other in candidates if clock else ():
        finer = _groups(rows, [*shape.keys, other])[1]
        if (
            _repeats(finer, times) < _repeats(sensors, times) - 0.1 * len(rows)
            and finer.max() < len(rows) / 2
        ):
            shape.keys, sensors = sorted([*shape.keys, other]), finer
    channels = [at for at, role in enumerate(roles) if role.use is Use.CHANNEL and at not in shape.keys]
    # A column that is the same in all rows of a sensor only describes it.
    channels = [at for at in channels if _groups(rows, [*shape.keys, at])[1].max() > sensors.max()]
    is_named, is_text = _is_named(_SENSOR, table.names[key]), table.kinds[key] is Kind.TEXT
    is_narrow = value is not None and (len(channels) <= 1 or is_named) and (is_named or is_text)
    shape.values = (
        [value] if value is not None and is_narrow and len(set(channels) - {value}) < 2 else channels
    )

    changes = np.diff(sensors) != 0
    in_blocks = changes.sum() < 0.1 * len(rows) or changes.sum() == sensors.max()
    steps = np.diff(times)
    shape.needs_sorting = not table.is_long and bool(in_blocks or np.sum(steps < 0) > np.sum(steps > 0))
    if in_blocks:
        is_absolute = clock is not None and clock.tells_time_of_day and is_text
        overlap = clock is None or bool((steps[changes] * np.nansum(np.sign(steps)) < 0).any())
        is_long = (is_narrow and is_named) or (clock is not None and overlap and (is_named or is_absolute))
    else:
        share_times = (
            clock is not None and _repeats(sensors, times) < 0.1 * len(rows) < np.sum(steps <= 0) / 2
        )
        in_turn = come_round(list(map(str, sensors[:JUDGED_ROWS])))
        takes_turns = changes.mean() > 0.6 or in_turn
        is_long = (is_narrow and (is_named or takes_turns)) or (is_text and in_turn)
        is_long = (
            is_long or (takes_turns and (share_times or (is_named and is_text))) or (in_turn and is_named)
        )
    return shape if table.is_long or (is_long and shape.values) else None


def _names(table: Table, rows: Batch, shape: _Shape) -> list[str]:
    """The channels of the sensors that have one row each in `rows`."""
    parts = [
        [
            text if table.kinds[key] is Kind.TEXT else f"{table.names[key] or 'sensor'} {text}"
            for text in texts
        ]
        for key in shape.keys
        for texts in [as_text(table.cells(rows, key))]
    ]
    endings = [
        f" {table.names[at]}" if table.names[at] else f"_{place}" for place, at in enumerate(shape.values)
    ]
    return [
        " ".join(words) + ending
        for words in zip(*parts, strict=True)
        for ending in (endings if endings[1:] else [""])
    ]


def _in_time_order(rows: Batch, shape: _Shape) -> Batch:
    sensors = _groups(rows, shape.keys)[1]
    times = shape.times(rows)
    if shape.clock is None:
        # The nth reading of each sensor then belongs to the nth sample.
        order = np.argsort(sensors, kind="stable")
        times[order] = np.arange(len(rows)) - np.searchsorted(sensors[order], sensors[order])
    return Batch(rows.values[np.argsort(times, kind="stable")])


def _warn_of_turns(table: Table, head: Batch, candidates: Iterable[int], report: Report) -> None:
    for index in candidates:
        cells = as_text(table.cells(head.part(0, 100), index)).tolist()
        # Sensors with different rates keep no fixed order.
        is_mixed = len(set(cells)) <= len(cells) / 3 and sum(map(str.__ne__, cells, cells[1:])) > 0.6 * len(
            cells
        )
        if come_round(cells) or (is_mixed and table.kinds[index] is Kind.TEXT):
            other = next(cell for cell in cells if cell != cells[0])
            report.warn(
                f"rows marked {shown(cells[0])} and {shown(other)} take turns, and were read as one sensor's. "
                "If they come from different sensors, name that column 'sensor'."
            )


def _asks_for_columns(table: Table, candidates: Sequence[int], options: Options) -> bool:
    """Whether the user, or a profile, asks for columns of the table as it stands."""
    own = [index for index in range(len(table.names)) if table.names[index] and index not in candidates]
    return not table.is_long and any(
        (re.fullmatch(r"(ch)?\d+([-:]\d+)?", name) and not (options.match and any(table.names)))
        or find_column(name, table.names, own, []) is not None
        for name in asked_names(options)
    )


def pivoted(table: Table, options: Options, report: Report) -> Table:
    """The table with a column for each sensor, if it has a row for each. Any other comes back as it is."""
    rows = table.head(options)
    candidates = _candidates(table, rows, options)
    if not candidates or _asks_for_columns(table, candidates, options):
        _warn_of_turns(table, rows, candidates, report)
        return table
    value = _value_column(table, candidates)
    is_narrow = value is not None and _is_named(_SENSOR, table.names[candidates[0]])
    if is_narrow or any(1 < len(_groups(rows, [at])[0]) <= len(rows) / 2 for at in candidates):
        rows = table.head(options, _LIVE_ROWS)

    def find_shape() -> _Shape | None:
        return next(
            filter(None, (_shape_by(key, table, rows, candidates, value) for key in candidates)), None
        )

    shape = find_shape()
    # Where one sensor follows another, the first rows do not show them all.
    if (shape.needs_sorting if shape else is_narrow) and not (
        options.live and shape is None and len(rows) < JUDGED_ROWS
    ):
        rows = Batch.joined(list(table.batches))
        table.batches = iter([rows])
        shape = find_shape()
    if shape is None:
        _warn_of_turns(table, rows, candidates, report)
        return table
    if any(table.texts[key].is_full for key in shape.keys if key in table.texts):
        raise InputError("it names too many sensors. Export fewer.")
    return _pivot(table, rows, shape, options, report)


def _pivot(table: Table, rows: Batch, shape: _Shape, options: Options, report: Report) -> Table:
    examples = Batch(rows.values[_groups(rows, shape.keys)[0]])
    is_named = np.any([as_text(table.cells(examples, key)) != "" for key in shape.keys], axis=0)
    examples = Batch(examples.values[is_named])
    names, width = _names(table, examples, shape), len(shape.values)
    check_width(len(names))
    known = {row.tobytes(): sensor for sensor, row in enumerate(examples.values[:, shape.keys])}
    beside = [find_column(name, table.names, range(len(table.names)), []) for name in options.extra]
    kept = [*(shape.clock.columns if shape.clock else ()), *(at for at in beside if at is not None)]

    def readings(batch: Batch) -> Readings:
        firsts, groups = _groups(batch, shape.keys)
        sensors = np.array([known.get(row.tobytes(), -1) for row in batch.values[firsts][:, shape.keys]])
        if (sensors < 0).any():
            late = _names(table, Batch(batch.values[firsts[sensors < 0][:1]]), shape)[0]
            report.warn(f"left out sensors that are not in the first rows, such as {shown(late)}", "late")
        return Readings(
            sensors[groups], shape.times(batch), batch.values[:, kept], batch.values[:, shape.values]
        )

    def all_readings(batches: Iterator[Batch]) -> Iterator[Readings]:
        for batch in batches:
            for start in range(0, len(batch), 16 * JUDGED_ROWS):
                yield readings(batch.part(start, start + 16 * JUDGED_ROWS))

    if shape.needs_sorting:
        rows = _in_time_order(rows, shape)
        table.batches = iter([rows])
    first = readings(rows)
    has_numbers = [
        bool(np.isfinite(column).any())
        for at in range(len(examples))
        for column in first.values[first.sensors == at].T
    ]
    asked = [find_column(name, names, range(len(names)), []) for name in asked_names(options)]
    wanted = (
        [at for at in asked if at is not None]
        if asked and None not in asked
        else np.flatnonzero(has_numbers).tolist()
    )
    aligner = Aligner(names, first, {at // width for at in wanted}, report)
    wide = table.rearranged(kept, names, aligner.batches(all_readings(table.batches)))
    wide.uses = dict.fromkeys(range(len(shape.clock.columns) if shape.clock else 0), Use.CLOCK)
    for place, has_number in enumerate(has_numbers):
        wide.uses[len(kept) + place] = Use.CHANNEL if has_number else Use.TEXT
        if texts := table.texts.get(shape.values[place % width]):
            wide.texts[len(kept) + place] = texts
    by = listed([table.names[key] or f"column{key}" for key in shape.keys])
    report.format["shape"] = (
        "a line for each reading" if table.is_long else f"a row for each sensor, named in {by}"
    )
    return wide

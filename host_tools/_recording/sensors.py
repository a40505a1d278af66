"""Whether a table has a row for each sensor and moment, and which of its columns tell the sensors apart."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from edge_lrcd._names import find_column

from .clock import Clock, best_clock
from .columns import come_round
from .names import words_in
from .roles import assign_roles, is_label_name
from .table import JUDGED_ROWS, Batch, Kind, Options, Table, Use

_SENSOR = re.compile(
    r"(sensor|entity|tag|field|measurement|metric|variable|var|signal|channel|ch|parameter|param|topic|series"
    r"|feed|device|dev|node|probe|mote|axis|quantity|host) ?(id|name|key|type|no)?"
)
# These name a run or a product as often, so they count only beside a column such as `value`.
_VAGUE = re.compile(r"(item|point|key|name|n|type|id) ?(id|name|key|type|no)?")
_VALUE = re.compile(r"(sensor |raw |num |mean |var )?(value|val|v|state|reading|payload|measurement|wert)")
# The shares of rows in which a column changes: a machine's state seldom, and sensors that take turns mostly.
_SELDOM = 0.1
_MOSTLY = 0.6
# A sensor's number with no heading stands before the readings.
_LEADING_COLUMNS = 3
_MOST_NUMBERED = 32
_MOST_KEYS = 12


def _is_named(pattern: re.Pattern[str], name: str) -> bool:
    return bool(pattern.fullmatch(" ".join(words_in(name))))


def names_sensors(table: Table, column: int) -> bool:
    name = table.names[column]
    is_vague = _is_named(_VAGUE, name) and (name != "n" or table.kinds[column] is Kind.TEXT)
    return _is_named(_SENSOR, name) or (is_vague and any(_is_named(_VALUE, each) for each in table.names))


def groups(rows: Batch, keys: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
    """The first row of each sensor, in order, and the sensor of each row."""
    sensors = np.zeros(len(rows), np.intp)
    firsts = np.zeros(1, np.intp)
    for key in keys:
        codes = np.unique(np.ascontiguousarray(rows.columns[key]).view(np.uint64), return_inverse=True)[1]
        _, firsts, sensors = np.unique(sensors * len(rows) + codes, return_index=True, return_inverse=True)
    return np.sort(firsts), np.argsort(np.argsort(firsts))[sensors]


def candidate_keys(table: Table, head: Batch, options: Options) -> list[int]:
    """The columns that could name sensors, the likeliest first."""
    found = []
    for index, (name, kind, column) in enumerate(zip(table.names, table.kinds, head.columns, strict=True)):
        if name:
            may_count = names_sensors(table, index) or name.lower() == "id"
        else:
            may_count = index < _LEADING_COLUMNS and len(set(column[:256].tolist())) <= _MOST_NUMBERED
        is_number = kind is Kind.NUMBER and may_count
        if not (kind is Kind.TEXT or (is_number and (column == np.round(column)).all())):
            continue
        is_extra = find_column(name, options.extra, range(len(options.extra)), []) is not None
        is_value = _is_named(_VALUE, name) and not names_sensors(table, index)
        if not (index in table.uses or is_label_name(name) or is_extra or is_value):
            found.append(index)
    found.sort(key=lambda at: (not names_sensors(table, at), table.kinds[at] is not Kind.TEXT))
    return found[:_MOST_KEYS]


def value_column(table: Table, candidates: Sequence[int]) -> int | None:
    """The one column that is named as holding any sensor's value."""
    found = [at for at, name in enumerate(table.names) if _is_named(_VALUE, name) and at not in candidates]
    return found[0] if len(found) == 1 else None


@dataclass
class Shape:
    keys: list[int]
    values: list[int]
    clock: Clock | None
    # The rows come sensor by sensor, or newest first.
    needs_sorting: bool = False
    is_newest_first: bool = False
    # No column is named as holding the values.
    is_guess: bool = False

    def times(self, rows: Batch) -> np.ndarray:
        return self.clock.values(rows) if self.clock else np.zeros(len(rows))


def _repeats(sensors: np.ndarray, times: np.ndarray) -> int:
    """How many rows have the sensor and the time of another."""
    order = np.lexsort((times, sensors))
    return int(np.count_nonzero((np.diff(sensors[order]) == 0) & (np.diff(times[order]) == 0)))


def _overlap(times: np.ndarray, changes: np.ndarray) -> bool:
    """Whether the clock starts over where one run of rows gives way to the next."""
    steps = np.diff(times)
    return bool((steps[changes] * np.nansum(np.sign(steps)) < 0).any())


def _splits_sensors(sensors: np.ndarray, finer: np.ndarray, times: np.ndarray, is_named: bool) -> bool:
    """Whether a further column tells apart sensors of one name, as a host does and a status does not."""
    # One row that is spelled differently is no sensor.
    if np.sum(np.bincount(finer) > 1) <= np.sum(np.bincount(sensors) > 1) or finer.max() >= len(finer) / 2:
        return False
    order = np.argsort(sensors, kind="stable")
    changes = (np.diff(finer[order]) != 0) & (np.diff(sensors[order]) == 0)
    return (
        is_named
        or _repeats(finer, times) < _repeats(sensors, times) - _SELDOM * len(sensors)
        or _overlap(times[order], changes)
        or bool(changes.mean() > _MOSTLY)
    )


def _shape_by(key: int, table: Table, rows: Batch, candidates: list[int]) -> Shape | None:
    """The table's shape if `key` tells sensors apart, and not, say, the states of one machine."""
    sensors = groups(rows, [key])[1]
    value = value_column(table, candidates)
    one = Batch(rows.values[sensors == np.bincount(sensors).argmax()][:JUDGED_ROWS])
    roles = assign_roles(table, one)
    clock = best_clock(
        table, [replace(role, use=Use.TEXT) if at == value else role for at, role in enumerate(roles)], one
    )
    shape = Shape([key], [], clock)
    times = shape.times(rows)
    for other in candidates:
        is_text, finer = table.kinds[other] is Kind.TEXT, groups(rows, [*shape.keys, other])[1]
        is_named = is_text and names_sensors(table, other)
        may_split = is_named or (clock and (is_text or _repeats(sensors, times)))
        if may_split and _splits_sensors(sensors, finer, times, is_named):
            shape.keys, sensors = sorted([*shape.keys, other]), finer
    channels = [at for at, role in enumerate(roles) if role.use is Use.CHANNEL and at not in shape.keys]
    # A column that is the same in all rows of a sensor only describes it.
    bits = np.ascontiguousarray(rows.values).view(np.uint64)
    varies = (bits != bits[groups(rows, shape.keys)[0]][sensors]).any(axis=0)
    channels = [at for at in channels if varies[at]]
    is_named, is_text = names_sensors(table, key), table.kinds[key] is Kind.TEXT
    is_narrow = value is not None and (is_named or (is_text and len(channels) <= 1))
    if value is not None and is_narrow and len(set(channels) - {value}) < 2 and sensors.any():
        channels = [value]
    shape.values = [value] if value is not None and table.is_long else channels
    shape.is_guess = shape.values != [value]
    if not sensors.any():
        return shape if table.is_long or (is_named and is_text and channels == [value]) else None

    changes, steps = np.diff(sensors) != 0, np.diff(times)
    shape.is_newest_first = bool(np.sum(steps < 0) > np.sum(steps > 0))
    in_blocks = changes.sum() == sensors.max()
    if in_blocks or changes.mean() < _SELDOM:
        overlap = _overlap(times, changes) if clock else in_blocks
        # A log's lines are in the order of their coming, whatever its clock does at a restart.
        shape.needs_sorting = overlap and (not table.is_long or bool(clock and in_blocks))
        is_absolute = clock is not None and clock.tells_time_of_day and is_text
        is_long = (is_narrow and is_named) or (clock is not None and overlap and (is_named or is_absolute))
    else:
        share_times = clock and _repeats(sensors, times) < _SELDOM * len(rows) < np.sum(steps <= 0) / 2
        in_turn = come_round(list(map(str, sensors[:JUDGED_ROWS])))
        takes_turns = in_turn or changes.mean() > _MOSTLY
        is_long = bool(
            (is_narrow and (is_named or takes_turns))
            or (in_turn and (is_text or is_named))
            or (takes_turns and share_times)
            or (is_named and is_text and (takes_turns or (clock and changes.mean() > 2 * _SELDOM)))
        )
    shape.needs_sorting |= shape.is_newest_first
    return shape if table.is_long or (is_long and shape.values) else None


def find_shape(table: Table, rows: Batch, candidates: list[int]) -> Shape | None:
    """None for a table with a row for each sample. A lone sensor counts only where no column names more."""
    counts = {key: len(groups(rows, [key])[0]) for key in candidates}
    keys = [key for key in candidates if counts[key] > 1 and (table.is_long or counts[key] <= len(rows) / 2)]
    if value_column(table, candidates) is not None:
        keys += [key for key in candidates if counts[key] == 1 and names_sensors(table, key)][:1]
    return next(filter(None, (_shape_by(key, table, rows, candidates) for key in keys)), None)

"""Which columns are channels. A column is set aside only if its name and its values together say so."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from edge_lrcd._names import folded, without_unit

from .names import shown, words_in
from .table import Batch, Kind, Table, Use, is_sparse

SECONDS_IN = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds", "sek", "sekunden"), 1.0),
    **dict.fromkeys(("ms", "msec", "millis", "millisec", "millitm", "millisecond", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "μs", "usec", "micros", "microsecond", "microseconds"), 1e-6),
    **dict.fromkeys(("ns", "nsec", "nsecs", "nanos", "nanosec", "nanosecond", "nanoseconds"), 1e-9),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hr", "hour", "hours"), 3600.0),
}
_CLOCK = re.compile(
    r"(date|run|up|unix|sys|rtc|epoch)?time(stamp)?(s|ms|us|ns)?|stamp|date|epoch|unix|utc|elapsed|clock|millis|micros"
    r"|ticks?|zeit(stempel)?|uhrzeit|datum|temps|tiempo|tempo|tijd|tid|czas|aika|fecha|время|时间|時間|時刻|시간"
)
_CLOCK_QUALIFIER = re.compile(r"rel(ative)?|abs(olute)?|system|host|local|rtc|log|in|since|start")
_COUNTER = re.compile(
    r"index|idx|i|k|n|no|nr|num|number|row|line|id|sample|samples|seq|sequence|count|counter|cnt|frame|packet"
    r"|record|scan|step|unnamed|0"
)
_LABEL = re.compile(
    r"anomal(y|ies|ous)|abnormal|outlier|change ?point|labell?(s|ed)?|class|category|target|ground ?truth"
    r"|fault|faulty|failure|attack|activity|annotation|marker|y true"
)
_LABEL_QUALIFIERS = {"is", "has", "true", "type", "code", "number", "no", "id", "flag", "machine", "normal"}
# The parts of a date and a time that has a column for each, in seconds. Only the time of day is counted.
_CALENDAR = {
    **dict.fromkeys(("year", "yyyy", "yy", "month", "day", "dd"), 0.0),
    **{"hour": 3600.0, "hh": 3600.0, "minute": 60.0, "second": 1.0, "ss": 1.0, "millisecond": 1e-3},
}
# These could be channels, so they count only after the next larger part: their seconds, and its.
_SHORT_PARTS = {"min": (60.0, 3600.0), "mm": (60.0, 3600.0), "sec": (1.0, 60.0), "ms": (1e-3, 1.0)}
_REMARKS = {"comment", "comments", "note", "notes", "remark", "remarks", "result"}
# What a meter adds up is a reading, however evenly it rises.
_TOTALLED = {"wh", "kwh", "mwh", "mah", "energy", "volume", "m3", "litres", "liters", "pulses", "odometer"}
_MOST_LABELS = 32
# Noise does not rise nine times in ten for this long.
_ROWS_TO_KEEP_RISING = 20


@dataclass(frozen=True)
class Role:
    use: Use
    # Why the user should check this decision, if the column could be something else.
    doubt: str = ""


@dataclass(frozen=True)
class _Trend:
    """How a column's values move from row to row."""

    rows: int
    constant: bool
    # Seldom going down, nearly always going up, doing so by about one step, and by exactly one step.
    monotone: bool
    rising: bool
    steady: bool
    exact: bool
    step: float
    whole: bool


def _trend(values: np.ndarray) -> _Trend:
    steps = np.diff(values)
    if 2 * np.count_nonzero(steps < 0) > len(steps) and not (steps > 0).any():
        # Newest first.
        steps = -steps

    def mostly(holds: np.ndarray) -> bool:
        exceptions = max(len(holds) // 10, len(holds) >= 6)
        return len(holds) > 0 and int(np.count_nonzero(~holds)) <= exceptions

    step = float(np.sort(steps)[len(steps) // 2]) if len(steps) else 0.0
    error = np.abs(steps - step)
    return _Trend(
        rows=len(values),
        constant=not steps.any(),
        monotone=mostly(steps >= 0) and bool(np.sum(steps > 0) > 3 * np.sum(steps < 0)),
        rising=mostly(steps > 0),
        steady=step > 0 and mostly(error <= 0.51 * step),
        exact=step > 0 and mostly(error <= 1e-3 * step),
        step=step,
        whole=bool((values == np.round(values)).all()),
    )


def time_unit(name: str, unit: str = "") -> float | None:
    """Seconds in the unit that a column's name, or the unit written under it, states."""
    joined = re.search(r"time(?:stamp)?([mun]s)$", folded(name))
    words = [*words_in(name), *words_in(unit), *(joined.groups() if joined else ())]
    return next((SECONDS_IN[word] for word in reversed(words) if word in SECONDS_IN), None)


def epoch_unit(value: float) -> float | None:
    """Seconds in the unit that makes `value` a Unix time between 2001 and 2065."""
    return next((unit for unit in (1.0, 1e-3, 1e-6, 1e-9) if 1e9 <= value * unit < 3e9), None)


def _say_clock(words: list[str]) -> bool:
    others = [word for word in words if not _CLOCK.fullmatch(word)]
    if words in (["x", "value"], ["ts"]):
        return True
    return len(others) < len(words) and all(
        word in SECONDS_IN or _CLOCK_QUALIFIER.fullmatch(word) for word in others
    )


def is_clock_name(name: str) -> bool:
    """Whether the name says clock and nothing else, as "Time (s)" does and "rise time" does not."""
    return _say_clock(words_in(name)) or _say_clock(folded(name).split())


def is_label_name(name: str) -> bool:
    plain = words_in(without_unit(name)[0])
    core = " ".join(word for word in plain if word not in _LABEL_QUALIFIERS)
    return bool(_LABEL.fullmatch(core)) or plain[-1:] in (["label"], ["class"])


def calendar_parts(table: Table, head: Batch) -> dict[int, float]:
    """The columns such as Year, Hour and Minute, each with the seconds that it counts."""
    keys = [folded(name) for name in table.names]
    parts: dict[int, float] = {}
    for index, key in enumerate(keys):
        if key in _CALENDAR:
            parts[index] = _CALENDAR[key]
        elif key == "mm" and "dd" in keys[max(index - 1, 0) : index + 2]:
            parts[index] = 0.0
        elif key in _SHORT_PARTS:
            seconds, before = _SHORT_PARTS[key]
            values = head.columns[index][np.isfinite(head.columns[index])]
            if parts.get(index - 1) == before and (key == "sec" or not (values % 1).any()):
                parts[index] = seconds
    return parts if len(parts) >= 3 else {}


def fraction_unit(table: Table, head: Batch, index: int) -> float | None:
    """Seconds in the unit of a column that holds the fraction of the whole seconds before it."""
    unit = time_unit(table.names[index]) if 0 < index < len(table.names) else None
    if unit is None or unit >= 1:
        return None
    pair = head.columns[index - 1 : index + 1]
    seconds, fraction = pair[:, (np.abs(pair) < 1e150).all(axis=0)] * [[1], [unit]]
    if not len(seconds) or (seconds % 1).any() or fraction.min() < 0 or fraction.max() >= 1:
        return None
    is_finer = _trend(seconds + fraction).rising and not _trend(seconds).rising
    is_idle = not fraction.any() and folded(table.names[index]) in SECONDS_IN
    return unit if is_finer or is_idle else None


def _by_name(name: str, unit: str, values: np.ndarray, trend: _Trend) -> Role | None:
    words = words_in(name)
    if is_clock_name(name):
        # A spreadsheet rounds a long time stamp until every row has the same one.
        if trend.monotone or trend.rows < 3 or (trend.constant and values[0] >= 1e4):
            return Role(Use.CLOCK)
        if trend.constant:
            return Role(Use.CLOCK, "named like a clock, though it stands still")
        return Role(Use.CHANNEL, "named like a clock, but it does not keep rising")
    is_t = words[:1] == ["t"] and all(word in SECONDS_IN for word in words[1:])
    if is_t and (trend.steady or (trend.monotone and (len(words) > 1 or values[0] == 0))):
        # A capital T may be a temperature.
        sure = len(words) > 1 or (name.startswith("t") and trend.steady) or values[0] == 0
        return Role(Use.CLOCK, "" if sure else "it rises steadily, as a clock does")
    if any(map(_CLOCK.fullmatch, words)) and (trend.rising or (trend.monotone and epoch_unit(values[0]))):
        return Role(Use.CLOCK, "" if trend.steady else "named like a clock, and it keeps rising")
    if (
        words[-1:] in (["sec"], ["secs"], ["seconds"])
        and set(words[:-1]) <= {"header", "stamp"}
        and trend.monotone
    ):
        return Role(Use.CLOCK)
    if time_unit(name, unit) and trend.steady and trend.rows > 3:
        return Role(
            Use.CLOCK,
            "" if all(word in SECONDS_IN for word in words) else "it rises steadily, as a clock does",
        )
    if (name == "#" or (words and all(map(_COUNTER.fullmatch, words)))) and trend.whole and trend.steady:
        return Role(Use.COUNTER, "" if trend.exact else "named like a counter, and it keeps rising")
    if words == ["output", "hz"]:
        return Role(Use.STATUS)
    plain = words_in(without_unit(name)[0])
    if trend.whole and len(set(values.tolist())) <= _MOST_LABELS:
        if is_label_name(name):
            return Role(Use.LABEL, "labels")
        if plain == ["table"] and trend.constant:
            return Role(Use.IDENTIFIER)
        if plain[-1:] == ["id"] and (len(plain) > 1 or trend.constant):
            return Role(Use.IDENTIFIER, "an identifier")
    return None


def _by_values(name: str, values: np.ndarray, trend: _Trend, is_leading: bool, is_last: bool) -> Role:
    if trend.rows >= 4 and epoch_unit(values[0]) and (trend.rising or (trend.monotone and is_leading)):
        return Role(Use.CLOCK, "seemingly Unix times")
    exact, steady = trend.exact and trend.rows >= 5, trend.steady and trend.rows >= 10
    if not _TOTALLED.isdisjoint(words_in(folded(name))):
        return Role(Use.CHANNEL)
    if exact and trend.whole and trend.step == 1:
        return Role(Use.COUNTER, "it counts up by one" if name or not is_leading else "")
    doubt = "it rises steadily, as a counter or a clock does"
    if name:
        if is_leading and exact and (trend.whole or values[0] == 0):
            return Role(Use.COUNTER, doubt)
    elif (is_leading and (exact or steady)) or (exact and trend.whole):
        return Role(Use.CLOCK, doubt)
    elif (is_leading or is_last or steady) and trend.rising and trend.rows >= _ROWS_TO_KEEP_RISING:
        return Role(Use.CLOCK, "it keeps rising, as a clock does")
    return Role(Use.CHANNEL, "it rises by the same step in every row" if exact else "")


def assign_roles(table: Table, head: Batch) -> list[Role]:
    calendar = calendar_parts(table, head)
    roles: list[Role] = []
    is_leading = True
    last = max(
        (at for at, kind in enumerate(table.kinds) if kind is Kind.NUMBER and at not in table.blank),
        default=0,
    )
    for index, (name, kind, column) in enumerate(zip(table.names, table.kinds, head.columns, strict=True)):
        values = column[np.abs(column) < 1e150]
        follows_clock = index > 0 and roles[-1].use is Use.CLOCK
        if index in table.uses:
            role = Role(table.uses[index])
        elif kind.is_stamp or index in calendar or (follows_clock and fraction_unit(table, head, index)):
            role = Role(Use.CLOCK)
        elif kind is Kind.TEXT:
            example = None if is_clock_name(name) else table.unreadable.get(index)
            role = Role(Use.TEXT, f"cells such as {shown(example)} are not numbers" if example else "")
        elif index in table.blank or np.isnan(column).all():
            expected = index in table.blank or is_clock_name(name) or folded(name) in _REMARKS
            role = Role(Use.EMPTY, "" if expected else "no values")
        elif is_sparse(len(values), len(column)):
            role = Role(Use.NOTE, "hardly any values")
        elif len(values) == 0:
            role = Role(Use.CHANNEL)
        else:
            trend = _trend(values)
            role = _by_name(name, table.units.get(index, ""), values, trend) or _by_values(
                name, values, trend, is_leading, index == last
            )
        is_leading = is_leading and role.use is not Use.CHANNEL
        roles.append(role)
    return roles

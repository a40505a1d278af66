"""Which columns are channels. A column is set aside only if its name and its values together say so."""

from __future__ import annotations

import re
from dataclasses import dataclass
from enum import Enum

import numpy as np

from .names import folded, shown, without_unit, words_in
from .table import Batch, Kind, Table

SECONDS_IN = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds", "sek", "sekunden"), 1.0),
    **dict.fromkeys(("ms", "msec", "millis", "millisecond", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "μs", "usec", "micros", "microsecond", "microseconds"), 1e-6),
    **dict.fromkeys(("ns", "nsec", "nanos", "nanosecond", "nanoseconds"), 1e-9),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hr", "hour", "hours"), 3600.0),
}
_CLOCK = re.compile(
    r"(date|run|up|unix|sys|rtc|epoch)?time(stamp)?(s|ms|us|ns)?|stamp|date|epoch|unix|utc|elapsed|clock|millis|micros"
    r"|ticks?|zeit(stempel)?|uhrzeit|datum|temps|tiempo|tempo|tijd|tid|czas|aika|fecha|время|时间|時間|時刻|시간"
)
_CLOCK_QUALIFIERS = {
    "rel",
    "relative",
    "abs",
    "absolute",
    "system",
    "host",
    "local",
    "rtc",
    "log",
    "in",
    "since",
    "start",
}
_COUNTER = re.compile(
    r"index|idx|i|k|n|no|nr|num|number|row|line|id|sample|samples|seq|sequence|count|counter|cnt|frame|packet"
    r"|record|scan|step|unnamed|0"
)
_LABEL = re.compile(
    r"anomal(y|ies|ous)|abnormal|outlier|change ?point|labell?(s|ed)?|class|category|target|ground ?truth"
    r"|fault|faulty|failure|attack|activity|annotation|marker|y true"
)
_LABEL_QUALIFIERS = {"is", "has", "true", "type", "code", "number", "no", "id", "flag", "machine", "normal"}
_CALENDAR = {"year", "month", "day", "hour", "minute", "second", "millisecond"}
_REMARKS = {"comment", "comments", "note", "notes", "remark", "remarks"}
_MOST_LABELS = 32


class Use(Enum):
    CHANNEL = "channel"
    CLOCK = "clock"
    COUNTER = "counter"
    LABEL = "label"
    IDENTIFIER = "identifier"
    STATUS = "logger status"
    TEXT = "text"
    EMPTY = "empty"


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


def _is_clock_name(words: list[str]) -> bool:
    """Whether the name says clock and nothing else, as "Time (s)" does and "rise time" does not."""
    others = [word for word in words if not _CLOCK.fullmatch(word)]
    if words in (["x", "value"], ["ts"]):
        return True
    return len(others) < len(words) and all(
        word in SECONDS_IN or word in _CLOCK_QUALIFIERS for word in others
    )


def _by_name(name: str, unit: str, values: np.ndarray, trend: _Trend) -> Role | None:
    words = words_in(name)
    if _is_clock_name(words) or _is_clock_name(folded(name).split()):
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
    core = " ".join(word for word in plain if word not in _LABEL_QUALIFIERS)
    if trend.whole and len(set(values.tolist())) <= _MOST_LABELS:
        if _LABEL.fullmatch(core) or plain[-1:] in (["label"], ["class"]):
            return Role(Use.LABEL, "labels")
        if plain[-1:] == ["id"] and (len(plain) > 1 or trend.constant):
            return Role(Use.IDENTIFIER, "an identifier")
    return None


def _by_values(name: str, values: np.ndarray, trend: _Trend, is_leading: bool) -> Role:
    if trend.rows >= 4 and epoch_unit(values[0]) and (trend.rising or (trend.monotone and is_leading)):
        return Role(Use.CLOCK, "seemingly Unix times")
    exact, steady = trend.exact and trend.rows >= 5, trend.steady and trend.rows >= 10
    if exact and trend.whole and trend.step == 1:
        return Role(Use.COUNTER, "it counts up by one" if name or not is_leading else "")
    if name:
        is_counter = is_leading and exact and (trend.whole or values[0] == 0)
    else:
        is_counter = (is_leading and (exact or steady)) or (exact and trend.whole)
    if is_counter:
        return Role(Use.COUNTER, "it rises steadily, as a counter or a clock does")
    return Role(Use.CHANNEL, "it rises by the same step in every row" if exact else "")


def assign_roles(table: Table, head: Batch) -> list[Role]:
    if table.only_channels:
        return [Role(Use.CHANNEL)] * len(table.names)
    calendar = _CALENDAR.intersection(map(folded, table.names))
    roles: list[Role] = []
    is_leading = True
    for index, (name, kind, column) in enumerate(zip(table.names, table.kinds, head.columns, strict=True)):
        values = column[np.abs(column) < 1e150]
        words = words_in(name)
        if kind.is_stamp or (len(calendar) >= 3 and folded(name) in calendar):
            role = Role(Use.CLOCK)
        elif kind is Kind.TEXT:
            example = None if _is_clock_name(words) else table.unreadable.get(index)
            role = Role(Use.TEXT, f"cells such as {shown(example)} are not numbers" if example else "")
        elif index in table.blank or np.isnan(column).all():
            expected = index in table.blank or _is_clock_name(words) or folded(name) in _REMARKS
            role = Role(Use.EMPTY, "" if expected else "no values")
        elif len(values) == 0:
            role = Role(Use.CHANNEL)
        else:
            trend = _trend(values)
            unit = table.units[index] if index < len(table.units) else ""
            role = _by_name(name, unit, values, trend) or _by_values(name, values, trend, is_leading)
        is_leading = is_leading and role.use is not Use.CHANNEL
        roles.append(role)
    return roles

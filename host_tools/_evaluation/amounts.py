"""Lengths and ranges, which users give in rows or in time."""

from __future__ import annotations

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone, tzinfo
from numbers import Real
from typing import Any

import numpy as np

from edge_lrcd import InputError
from host_tools._durations import seconds_in

Length = int | float | str | timedelta
_DATE = re.compile(r"\s*\d{4}-\d\d-\d\d")
_NUMBER_AND_UNIT = re.compile(r"\s*(-?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,2})?)\s*([a-z]*)\s*")


@dataclass(frozen=True)
class Amount:
    value: Any
    unit: str  # "rows", "s" or "date"

    @classmethod
    def of(cls, given: Any, flag: str) -> Amount:
        if isinstance(given, np.datetime64):
            given = given.astype("M8[us]").item()
        elif isinstance(given, str) and _DATE.match(given):
            with suppress(ValueError):
                given = datetime.fromisoformat(given.strip().replace("Z", "+00:00"))
        if isinstance(given, datetime):
            return cls(given, "date")
        if isinstance(given, timedelta):
            return cls(given.total_seconds(), "s")
        if isinstance(given, np.timedelta64):
            return cls(float(given / np.timedelta64(1, "s")), "s")
        match = _NUMBER_AND_UNIT.fullmatch(str(given).lower()) if isinstance(given, str | Real) else None
        if match and match[2]:
            try:
                return cls(float(match[1]) * (1e-3 if match[2] == "ms" else seconds_in(match[2])), "s")
            except InputError:
                pass
        elif match and float(match[1]) >= 0 and float(match[1]).is_integer():
            return cls(int(float(match[1])), "rows")
        raise InputError(
            f"{flag} cannot take {given!r}. Give a whole number of samples, or a time such as 90s or 2h."
        )

    def number(self, zone: tzinfo | None = timezone.utc) -> float:
        """A date is in seconds since 1970. One that names no time zone is taken to be in `zone`."""
        if self.unit != "date":
            return float(self.value)
        return float((self.value if self.value.tzinfo else self.value.replace(tzinfo=zone)).timestamp())

    def samples(self, rate_hz: float | None, flag: str) -> float:
        """As a length."""
        if self.unit == "date" or self.value < 0:
            raise InputError(f"{flag} is a length. Give a number of samples, or a time such as 90s.")
        if self.unit == "rows":
            return self.number()
        if not rate_hz:
            raise _no_clock(flag)
        return self.number() * rate_hz


def _no_clock(flag: str) -> InputError:
    return InputError(f"{flag} is given as a time, and there is no clock. Give samples, or add --rate HZ.")


@dataclass
class Moments:
    """Where and when each row of a block lies in its file."""

    rows: np.ndarray
    times: np.ndarray | None
    epoch: datetime | None  # at time 0
    zone: tzinfo | None  # of a data frame's index

    def reach(self, end: Amount, flag: str) -> np.ndarray:
        if end.unit == "rows":
            return np.asarray(self.rows >= end.value)
        if end.unit == "date" and self.epoch is None:
            raise InputError(
                f"{flag} is given as dates, but the recording has no dates that can be read in only one way. "
                "Give rows, or times since the first row."
            )
        if self.times is None:
            raise _no_clock(flag)
        number, zero = end.number(), 0.0
        if end.unit == "date" and self.epoch:
            number, zero = end.number(self.zone or self.epoch.tzinfo), self.epoch.timestamp()
        # A clock that was read from text may fall a rounding error short of the same time typed here.
        return np.asarray(self.times >= number - zero - max(1e-9, 8 * math.ulp(number)))


@dataclass
class Range:
    """From `start` up to, but without, `stop`. None leaves an end open."""

    name: str
    flag: str
    start: Amount | None
    stop: Amount | None
    was_met: bool = False

    @classmethod
    def of(cls, given: Any, flag: str) -> Range:
        ends = given.split(".." if ".." in given else ":") if isinstance(given, str) else given
        ends = (ends.start, ends.stop) if isinstance(ends, slice | range) else ends
        if not np.iterable(ends) or len(ends := list(ends)) != 2:
            raise InputError(
                f"{flag} takes a range, such as 100:500, 90s:2min or 2026-03-09T10:24..2026-03-09T10:30, "
                f"and not {given!r}."
            )
        ends = [None if isinstance(end, str) and not end.strip() else end for end in ends]
        start, stop = (None if end is None else Amount.of(end, flag) for end in ends)
        mark = ".." if any(end and end.unit == "date" for end in (start, stop)) else ":"
        name = mark.join("" if end is None else str(end) for end in ends)
        if start and stop and start.unit != stop.unit:
            raise InputError(f"the ends of the range {name} differ in kind. Give both as rows or as times.")
        if start and stop and start.number() >= stop.number():
            raise InputError(f"the range {name} is empty. Its start must come before its end.")
        return cls(name, flag, start, stop)

    def covers(self, moments: Moments) -> np.ndarray:
        inside = np.ones(len(moments.rows), bool)
        if self.start:
            inside &= moments.reach(self.start, self.flag)
        if self.stop:
            inside &= ~moments.reach(self.stop, self.flag)
        self.was_met |= bool(inside.any())
        return inside


def _is_range(item: Any) -> bool:
    if isinstance(item, str):
        return ".." in item or (":" in item and not _DATE.match(item))
    return bool(np.iterable(item)) or isinstance(item, slice)


def ranges(given: Any, flag: str) -> list[Range]:
    """One range or several."""
    if given is None:
        return []
    if isinstance(given, str | slice | range) or not np.iterable(given):
        return [Range.of(given, flag)]
    items = list(given)
    is_one = len(items) == 2 and not any(map(_is_range, items))
    return [Range.of(item, flag) for item in ([items] if is_one else items)]

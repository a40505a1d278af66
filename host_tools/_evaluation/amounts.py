"""Lengths and ranges, which users give in rows or in time."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from datetime import datetime, timedelta
from numbers import Real
from typing import Any

import numpy as np

from edge_lrcd import InputError
from host_tools._durations import seconds_in
from host_tools._recording import Recording

Length = int | float | str | timedelta
_NUMBER_AND_UNIT = re.compile(r"\s*(-?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,2})?)\s*([a-z]*)\s*")


@dataclass(frozen=True)
class Amount:
    value: Any
    unit: str  # "rows", "s" or "date"

    @classmethod
    def of(cls, given: Any, flag: str) -> Amount:
        if isinstance(given, datetime | np.datetime64):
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

    def samples(self, rate_hz: float | None, flag: str) -> float:
        """As a length."""
        if self.unit == "date" or self.value < 0:
            raise InputError(f"{flag} is a length. Give a number of samples, or a time such as 90s.")
        return float(self.value * (1 if self.unit == "rows" else needed_rate(rate_hz, flag)))


def needed_rate(rate_hz: float | None, flag: str) -> float:
    if not rate_hz:
        raise InputError(f"{flag} is given as a time, and there is no clock. Give samples, or add --rate HZ.")
    return rate_hz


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
        ends = given.split(":") if isinstance(given, str) else given
        ends = (ends.start, ends.stop) if isinstance(ends, slice | range) else ends
        if not np.iterable(ends) or len(ends := list(ends)) != 2:
            raise InputError(f"{flag} takes a range, such as 100:500, 100: or 90s:2min, and not {given!r}.")
        ends = [None if isinstance(end, str) and not end.strip() else end for end in ends]
        start, stop = (None if end is None else Amount.of(end, flag) for end in ends)
        name = ":".join("" if end is None else str(end) for end in ends)
        if start and stop and start.unit != stop.unit:
            raise InputError(f"the ends of the range {name} differ in kind. Give both as rows or as times.")
        if start and stop and start.value >= stop.value:
            raise InputError(f"the range {name} is empty. Its start must come before its end.")
        return cls(name, flag, start, stop)

    def covers(self, part: Recording, rows: np.ndarray, rate_hz: float | None) -> np.ndarray:
        inside = np.ones(len(rows), bool)
        if self.start:
            inside &= self._reached(self.start, part, rows, rate_hz)
        if self.stop:
            inside &= ~self._reached(self.stop, part, rows, rate_hz)
        self.was_met |= bool(inside.any())
        return inside

    def _reached(self, end: Amount, part: Recording, rows: np.ndarray, rate_hz: float | None) -> np.ndarray:
        if end.unit == "rows":
            return np.asarray(rows >= end.value)
        if end.unit == "s":
            times = rows / needed_rate(rate_hz, self.flag) if part.times is None else part.times
            # A clock that was read from text may fall a rounding error short of the same time typed here.
            slack = max(1e-6 / (rate_hz or 1), 4 * math.ulp(end.value))
            return np.asarray(times >= end.value - slack)
        try:
            return np.asarray(part.index >= end.value)
        except TypeError:
            raise InputError(
                f"{self.flag} is given as dates, which needs a pandas frame indexed by dates of the same "
                "kind, with or without a time zone. Otherwise give rows, or times since the first row."
            ) from None


def ranges(given: Any, flag: str) -> list[Range]:
    """One range or several."""
    if given is None:
        return []
    if isinstance(given, str | slice | range) or not np.iterable(given):
        return [Range.of(given, flag)]
    items = list(given)
    is_one = len(items) == 2 and not any(
        ":" in item if isinstance(item, str) else np.iterable(item) or isinstance(item, slice)
        for item in items
    )
    return [Range.of(item, flag) for item in ([items] if is_one else items)]

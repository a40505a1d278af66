"""What the user asked for, checked before any work."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import timedelta
from numbers import Real
from typing import Any

import numpy as np

from edge_lrcd import InputError
from edge_lrcd._limits import MAX_CODES, MAX_REGIMES
from host_tools._durations import seconds_in
from host_tools._ranges import check_whole

DEFAULT_ARL = 1e6
ARL_RANGE = (100, 1e15)
DEGREES = 360.0
LARGEST_FLOAT = float(np.finfo(np.float32).max)
SIDES = {"both": ("max", "min"), "max": ("max",), "min": ("min",)}


def _number(name: str, value: Any, low: float, high: float) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= float(value) <= high:
        raise InputError(f"{name} is {value!r}. Give a number from {low:g} to {high:g}.")
    return float(value)


def _listed(value: Any) -> list[Any]:
    return list(value) if np.iterable(value) and not isinstance(value, str) else [value]


def _codes(missing: Any) -> tuple[float, ...]:
    given = [] if missing is None else _listed(missing)
    codes = sorted({_number("a value of --missing", code, -LARGEST_FLOAT, LARGEST_FLOAT) for code in given})
    if len(codes) > MAX_CODES:
        raise InputError(f"--missing lists {len(codes)} values. A profile holds {MAX_CODES} at most.")
    return tuple(codes)


def _angles(angle: Any) -> dict[str, float]:
    """The turn of each channel that wraps."""
    turns = dict(angle) if isinstance(angle, Mapping) else {}
    for text in [] if angle is None or isinstance(angle, Mapping) else map(str, _listed(angle)):
        name, _, turn = text.rpartition(":")
        try:
            turns[name or text] = float(turn) if name else DEGREES
        except ValueError:
            turns[text] = DEGREES
    return {str(name): _number(f"the turn of {name!r}", turn, 1e-9, 1e15) for name, turn in turns.items()}


def _ignored(ignore_level: Any) -> bool | tuple[str, ...]:
    """True for every channel, or their names."""
    if ignore_level is None or isinstance(ignore_level, bool | np.bool_):
        return bool(ignore_level) or ()
    return tuple(map(str, _listed(ignore_level)))


def _regimes(regimes: Any, column: Any) -> int | str:
    if regimes is None or (isinstance(regimes, str) and regimes == "auto"):
        return "auto"
    if column is not None:
        raise InputError("--regime-column says how many regimes there are. Leave out --regimes.")
    if str(regimes) not in map(str, range(1, MAX_REGIMES + 1)):
        raise InputError(f"regimes is {regimes!r}. Give auto, or a whole number from 1 to {MAX_REGIMES}.")
    return int(regimes)


def run_length(
    arl: float | None, false_alarm_every: float | str | timedelta | None, rate_hz: float | None
) -> float:
    """Samples between false alarms, from either way of asking."""
    if false_alarm_every is None:
        return _number("arl", DEFAULT_ARL if arl is None else arl, *ARL_RANGE)
    if arl is not None:
        raise InputError("arl and false_alarm_every say the same thing. Give one of them.")
    if rate_hz is None:
        raise InputError("--false-alarm-every needs the sample rate, and there is no clock. Add --rate HZ.")
    seconds = false_alarm_every
    if isinstance(seconds, timedelta | np.timedelta64):
        seconds = float(
            seconds / np.timedelta64(1, "s")
            if isinstance(seconds, np.timedelta64)
            else seconds.total_seconds()
        )
    elif isinstance(seconds, str):
        try:
            seconds = seconds_in(seconds)
        except InputError as error:
            raise InputError(f"false_alarm_every: {error}.") from None
    samples = _number("false_alarm_every, in seconds,", seconds, 0, math.inf) * rate_hz
    return _number("the time between false alarms, in samples,", samples, *ARL_RANGE)


@dataclass
class Settings:
    """None means: choose from the data. `calibrate` describes each field."""

    arl: float | None = None
    false_alarm_every: float | str | timedelta | None = None
    rate_hz: float | None = None
    missing: Any = None
    angle: Any = None
    ignore_level: Any = None
    regimes: int | str = "auto"
    regime_column: str | None = None
    ramp: int | None = None
    period: int | None = None
    ram: int | None = None
    windows: Any = None
    side: str = "both"
    order: int | None = None
    clip: float | None = None
    glitch: float | None = None
    drift: int | None = None
    hold: int | None = None
    frozen_after: int | None = None
    max_threshold: Any = None
    min_threshold: Any = None

    def __post_init__(self) -> None:
        if not isinstance(self.side, str) or self.side not in SIDES:
            raise InputError(f"side is {self.side!r}. Choose max, min or both.")
        for name, check, low, high in (
            ("rate_hz", _number, 1e-12, 1e12),
            ("ramp", check_whole, 0, 2**15 - 1),
            ("period", check_whole, 0, 2**16 - 1),
            ("ram", check_whole, 1, 2**40),
            ("order", check_whole, 0, 32),
            ("clip", _number, 0, 120),
            ("glitch", _number, 0, 120),
            ("drift", check_whole, 2, 2**24),
            ("hold", check_whole, 0, 2**31),
            ("frozen_after", check_whole, 0, 2**31),
        ):
            if getattr(self, name) is not None:
                setattr(self, name, check(name, getattr(self, name), low, high))
        self.missing, self.angle = _codes(self.missing), _angles(self.angle)
        self.ignore_level = _ignored(self.ignore_level)
        self.regimes = _regimes(self.regimes, self.regime_column)
        if self.drift:
            self.drift = 2 ** round(math.log2(self.drift))
        if self.windows is not None:
            self.windows = [check_whole("a window", length, 1, 4096) for length in _listed(self.windows)]
            if not 1 <= len(set(self.windows)) == len(self.windows) <= 4:
                raise InputError(f"the windows are {self.windows}. Give one to four different lengths.")
        self.fixed = {**self._fixed("max", self.max_threshold), **self._fixed("min", self.min_threshold)}

    def _fixed(self, side: str, thresholds: Any) -> dict[tuple[int, str], float]:
        if thresholds is None:
            return {}
        if side not in SIDES[self.side]:
            raise InputError(f"a {side} threshold is given, but side is {self.side}. Leave one of them out.")
        values = [_number(f"a {side} threshold", value, 1e-3, 1e9) for value in _listed(thresholds)]
        if len(values) != len(self.windows or []):
            raise InputError(f"give the windows (--window) too, and one {side} threshold for each.")
        return {(length, side): value for length, value in zip(self.windows, values, strict=True)}

"""What the user asked for, checked before any work."""

from __future__ import annotations

import math
from argparse import ArgumentTypeError
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from edge_lrcd import InputError
from host_tools._cli.options import duration

DEFAULT_ARL = 1e6
ARL_RANGE = (100, 1e15)
SIDES = {"both": ("max", "min"), "max": ("max",), "min": ("min",)}


def _number(name: str, value: Any, low: float, high: float) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= float(value) <= high:
        raise InputError(f"{name} is {value!r}. Give a number from {low:g} to {high:g}.")
    return float(value)


def _whole(name: str, value: Any, low: float, high: float) -> int:
    if not _number(name, value, low, high).is_integer():
        raise InputError(f"{name} is {value!r}. Give a whole number.")
    return int(value)


def _listed(value: Any) -> list[Any]:
    return list(value) if np.iterable(value) and not isinstance(value, str) else [value]


def run_length(arl: float | None, false_alarm_every: float | str | None, rate_hz: float | None) -> float:
    """Samples between false alarms, from either way of asking."""
    if false_alarm_every is None:
        return _number("arl", DEFAULT_ARL if arl is None else arl, *ARL_RANGE)
    if arl is not None:
        raise InputError("arl and false_alarm_every say the same thing. Give one of them.")
    if rate_hz is None:
        raise InputError("--false-alarm-every needs the sample rate, and there is no clock. Add --rate HZ.")
    try:
        seconds = duration(false_alarm_every) if isinstance(false_alarm_every, str) else false_alarm_every
    except ArgumentTypeError as error:
        raise InputError(f"false_alarm_every: {error}.") from None
    samples = _number("false_alarm_every, in seconds,", seconds, 0, math.inf) * rate_hz
    return _number("the time between false alarms, in samples,", samples, *ARL_RANGE)


@dataclass
class Settings:
    """None means: choose from the data. `calibrate` describes each field."""

    arl: float | None = None
    false_alarm_every: float | str | None = None
    rate_hz: float | None = None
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
            ("order", _whole, 0, 32),
            ("clip", _number, 0, 120),
            ("glitch", _number, 0, 120),
            ("drift", _whole, 2, 2**24),
            ("hold", _whole, 0, 2**31),
            ("frozen_after", _whole, 0, 2**31),
        ):
            if getattr(self, name) is not None:
                setattr(self, name, check(name, getattr(self, name), low, high))
        if self.drift:
            self.drift = 2 ** round(math.log2(self.drift))
        if self.windows is not None:
            self.windows = [_whole("a window", length, 1, 4096) for length in _listed(self.windows)]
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

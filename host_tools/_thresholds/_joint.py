"""Thresholds for several windows and sides, so that the detector as a whole has the asked run length."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise

from ._accurate import curve

Test = tuple[int, str]  # a window's length and a side


def _correlation(channels: int, short: int, long: int, side: str, tail: float) -> float:
    """How alike the peaks of two windows are, as a Gaussian correlation.

    For one channel and long windows, their statistics correlate as √(short/long). The constants that
    carry this over to peaks, and to more channels, were set from simulated white noise.
    """
    spent = channels - 1 if side == "min" else 0
    skew = 1 + math.sqrt(-math.log(tail) / (short - spent))
    power = 0.28 * channels**0.18 * (skew if side == "min" else 1 / skew)
    return float(((short - spent) / (long - spent)) ** power)


def _doubly_counted(first: float, second: float, correlation: float) -> float:
    """By how much the sum of two like hazards (minus log chances of silence) overstates their union."""
    from scipy.special import ndtri, owens_t

    hazard = min(math.sqrt(first * second), 20.0)
    alarm = -math.expm1(-hazard)
    either = alarm + 2 * owens_t(ndtri(alarm), math.sqrt((1 - correlation) / (1 + correlation)))
    return min(2 * hazard + math.log1p(-min(either, 1 - 1e-15)), first, second)


def _joint_run_length(channels: int, tests: Sequence[Test], own_arl: float) -> float:
    """The ARL of tests that each have `own_arl`, from when the longest window is full.

    A test either is over at the start or alarms later at a steady rate. Windows of neighbouring length
    often alarm together; the two sides are taken as independent.
    """
    at_start, rate = {}, {}
    for test in tests:
        odds = curve(channels, *test).odds(own_arl)
        at_start[test] = math.log1p(1 / odds)
        rate[test] = -math.log1p(-min(odds / (1 + odds) / (own_arl - 1), 0.5))
    total_at_start, total_rate = sum(at_start.values()), sum(rate.values())
    for side in {side for _, side in tests}:
        for short, long in pairwise(sorted(test for test in tests if test[1] == side)):
            span = short[0]
            alike = _correlation(channels, span, long[0], side, -math.expm1(-at_start[short]))
            total_at_start -= _doubly_counted(at_start[short], at_start[long], alike)
            total_rate -= _doubly_counted(span * rate[short], span * rate[long], alike) / span
    return 1 + math.exp(-total_at_start) / -math.expm1(-total_rate)


def joint_thresholds(channels: int, tests: Sequence[Test], arl: float) -> dict[Test, float]:
    """Gives every test the same ARL of its own, such that together they have `arl`."""
    low, high = arl, arl * 1e4
    while len(tests) > 1 and high > low * (1 + 1e-9):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if _joint_run_length(channels, tests, middle) < arl else (low, middle)
    return {test: curve(channels, *test).threshold(low) for test in tests}

"""Thresholds for several windows and sides, so that the detector as a whole has the asked run length."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from host_tools._ranges import SIDES

from .accurate import curve
from .marginal import Floats

Test = tuple[int, str]  # a window's length and a side

_CELLS = np.linspace(0, 1, 49) ** 3  # distances from the threshold, crowded near it
_NEAR_START = 1.2  # set from simulated white noise; matters only when the ARL is near the window
_LOG_TIME_STEP = 0.25
_TIMES = np.exp(np.arange(-24, 6, _LOG_TIME_STEP))


def _correlation(channels: int, short: int, long: int, side: str, tail: float) -> float:
    """How alike the peaks of two windows are, as a Gaussian correlation.

    For one channel and long windows, their statistics correlate as √(short/long). The constants that
    carry this over to peaks, and to more channels, were set from simulated white noise.
    """
    spent = channels - 1 if side == "min" else 0
    skew = 1 + math.sqrt(-math.log(tail) / (short - spent))
    power = 0.28 * channels**0.18 * (skew if side == "min" else 1 / skew)
    return float(((short - spent) / (long - spent)) ** power)


def _new_share(hazard: float, correlations: list[float]) -> float:
    """How much of a window's hazard (minus the log chance of silence) the shorter windows leave to it.

    The windows' peaks are taken as a Gaussian Markov chain with like levels and these correlations.
    """
    if not correlations:
        return 1.0
    from scipy.special import ndtr, ndtri

    hazard = min(hazard, 2.0)  # beyond, the subtraction below would lose its digits
    alarm = -math.expm1(-hazard)
    level = -ndtri(alarm)
    above, below = level + _CELLS * 8 / max(level, 2), level - _CELLS * (max(level, 0) + 5)
    silent = 1 - alarm
    for last in range(len(correlations)):
        # Start with window `last + 1` over, and keep the paths on which every shorter one is not.
        edges, masses = above, -np.diff(ndtr(-above))
        for rho in correlations[last::-1]:
            middles = (edges[1:, None] + edges[:-1, None]) / 2
            edges, masses = below, masses @ -np.diff(ndtr((below - rho * middles) / math.sqrt(1 - rho**2)))
        added = -math.log1p(-masses.sum() / silent)
        silent -= masses.sum()
    return added / hazard


def _hazards(channels: int, windows: list[int], side: str, own_arl: float) -> Floats:
    """Minus the log chance that one side's windows are all still silent, at `_TIMES` times their wait."""
    odds = [curve(channels, window, side).odds(own_arl) for window in windows]
    correlations = [
        _correlation(channels, short, long, side, 1 / (1 + its_odds))
        for (short, long), its_odds in zip(pairwise(windows), odds, strict=False)
    ]
    total = np.zeros_like(_TIMES)
    for index, its_odds in enumerate(odds):
        # A window is over at the start, or begins near its threshold and soon crosses (growth like √t),
        # or alarms later at a steady rate. The rate is what makes its mean wait right.
        at_start, quiet = math.log1p(1 / its_odds), its_odds / (1 + its_odds)
        near = _NEAR_START * (1 - quiet) * max(1 - its_odds / (own_arl - 1), 0)
        rate = quiet * _mean_wait(np.sqrt(_TIMES * (_TIMES + 2 * near)))
        later = np.sqrt(rate * _TIMES * (rate * _TIMES + 2 * near))
        total += at_start * _new_share(at_start, correlations[:index])
        total += later * _new_share(rate / (own_arl - 1) * windows[index - 1], correlations[:index])
    return total


def _mean_wait(hazards: Floats) -> float:
    return float(np.exp(-hazards) @ _TIMES) * _LOG_TIME_STEP


def _joint_run_length(channels: int, tests: Sequence[Test], own_arl: float) -> float:
    """The ARL of tests that each have `own_arl`, from when the longest window is full."""
    from scipy.special import ndtr, ndtri, owens_t

    on_max, on_min = ([window for window, its_side in sorted(tests) if its_side == side] for side in SIDES)
    hazards = _hazards(channels, on_max, "max", own_arl) + _hazards(channels, on_min, "min", own_arl)
    if on_max and on_min:
        # With few channels the extremes move together, so for a while one side or the other is near.
        longest = max(on_max + on_min)
        rho = min(channels ** (-4 / 3), 0.9999) * np.exp(-_TIMES * own_arl / (2 * longest))
        level = ndtri(np.exp(-np.clip(hazards / 2, 1e-15, 30)))
        silent = ndtr(level) - 2 * owens_t(level, np.sqrt((1 + rho) / (1 - rho)))
        hazards = np.maximum(hazards, -np.log(np.maximum(silent, 1e-300)))
    return 1 + (own_arl - 1) * _mean_wait(hazards)


def joint_thresholds(channels: int, tests: Sequence[Test], arl: float) -> dict[Test, float]:
    """Gives every test the same ARL of its own, such that together they have `arl`."""
    low, high = arl, arl * 1e4
    while len(tests) > 1 and high > low * (1 + 1e-7):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if _joint_run_length(channels, tests, middle) < arl else (low, middle)
    return {test: curve(channels, *test).threshold(low) for test in tests}

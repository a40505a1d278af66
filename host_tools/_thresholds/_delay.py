"""A quick estimate of the delay after a spike, for comparing windows without running the detector."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from ._marginal import Floats

_RUNS = 400


def _energy_needed(channels: int, window: int, threshold: float, rng: np.random.Generator) -> Floats:
    """For each run, the sum of squares along the change that lifts the top eigenvalue to its threshold.

    That is 1/g, where g averages 1/(level − eigenvalue) over the Gram matrix of the other channels.
    Marchenko-Pastur gives g, and its slope gives the scatter.
    """
    level, others = threshold * window, channels - 1
    if not others:
        return np.full(_RUNS, level)
    middle = level + window - others
    root = math.sqrt(max(middle**2 - 4 * level * window, 4 * level))
    energy = (middle + root) / 2
    # Var(1/(level − eigenvalue))/g², from the derivative of `energy` in `level`.
    scatter = max((1 + (middle - 2 * window) / root) / 2 - 1, 0) * 2 / window
    return energy * np.exp(math.sqrt(scatter) * rng.standard_normal(_RUNS))


def expected_delay(channels: int, max_thresholds: Mapping[int, float], strength: float) -> float:
    """Mean samples to catch I + strength·uuᵀ, given each window length's max threshold. Deterministic.

    Follows only the direction of the change. Infinite when the change is too weak to be caught within
    some hundred windows.
    """
    rng = np.random.default_rng(0)
    longest = max(max_thresholds)
    horizon = 2 * longest + 30
    # Drawn outwards from the change, so that different windows are compared on the same noise.
    before, after = (
        np.random.default_rng(seed).standard_normal((steps, _RUNS), np.float32) ** 2
        for seed, steps in ((1, longest), (2, horizon))
    )
    sums = np.cumsum(np.concatenate([before[::-1], (1 + strength) * after]), axis=0, dtype=float)
    over = np.zeros(after.shape, dtype=bool)
    for window, threshold in max_thresholds.items():
        energy = sums[longest:] - sums[longest - window : -window]
        over |= energy >= _energy_needed(channels, window, threshold, rng)
    delays = np.where(over.any(axis=0), over.argmax(axis=0) + 1, horizon + 1)
    missed = np.count_nonzero(delays > horizon)
    if not missed:
        return float(delays.mean())
    # Runs that are still going end at the rate seen since the windows filled with changed samples.
    late = delays[delays > longest]
    caught_late = len(late) - missed
    if caught_late < 3:
        return math.inf if missed > _RUNS / 10 else float(delays.mean())
    return float(delays.mean() + missed / _RUNS * (late - longest).sum() / caught_late)

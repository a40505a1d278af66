"""A quick estimate of the delay after a spike, for comparing windows without running the detector."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

_RUNS = 400


def _energy_needed(channels: int, window: int, threshold: float) -> tuple[float, float]:
    """The sum of squares along the change that lifts the top eigenvalue to its threshold, and its scatter.

    That is 1/g, where g averages 1/(level − eigenvalue) over the Gram matrix of the other channels.
    Marchenko-Pastur gives g, and its slope gives the scatter.
    """
    level, others = threshold * window, channels - 1
    if not others:
        return level, 0.0
    middle = level + window - others
    root = math.sqrt(max(middle**2 - 4 * level * window, 4 * level))
    energy = (middle + root) / 2
    # Var(1/(level − eigenvalue))/g², from the derivative of `energy` in `level`.
    scatter = max((1 + (middle - 2 * window) / root) / 2 - 1, 0) * 2 / window
    return energy, energy * math.sqrt(scatter)


def _noise(seed: int, before: int, after: int) -> np.ndarray:
    """Drawn outwards from the change, so that different windows are compared on the same noise."""
    earlier, later = (
        np.random.default_rng([seed, half]).standard_normal((steps, _RUNS), np.float32)
        for half, steps in enumerate((before, after))
    )
    return np.concatenate([earlier[::-1], later])


def expected_delay(channels: int, max_thresholds: Mapping[int, float], strength: float) -> float:
    """Mean samples to catch I + strength·uuᵀ, given each window length's max threshold. Deterministic.

    Follows only the direction of the change. Infinite when the change is too weak to be caught within
    some hundred windows.
    """
    longest = max(max_thresholds)
    horizon = 2 * longest + 30
    along = _noise(0, longest, horizon) ** 2
    along[longest:] *= np.float32(1 + strength)
    energies, others = np.cumsum(along, axis=0), np.cumsum(_noise(1, longest, horizon), axis=0)
    over = np.zeros((horizon, _RUNS), dtype=bool)
    for window, threshold in max_thresholds.items():
        needed, scatter = _energy_needed(channels, window, threshold)
        sums = energies + np.float32(scatter / math.sqrt(window)) * others
        over |= sums[longest:] - sums[longest - window : -window] >= needed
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

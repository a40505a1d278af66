"""What each channel is like alone: its step, its wild values, its drift and how long it holds still."""

from __future__ import annotations

import math

import numpy as np

WILD = 8.0  # in robust standard deviations
FEWEST_CHANGES = 3
STRETCHES = 5
LONGEST_RUNS = 20


def unusable(values: np.ndarray) -> str | None:
    """Why this channel tells nothing, if so."""
    valid = values[~np.isnan(values)]
    if len(valid) < len(values) / 2:
        return f"missing in {1 - len(valid) / len(values):.0%} of the rows"
    changes = np.count_nonzero(valid != np.quantile(valid, 0.5, method="nearest"))
    if changes < FEWEST_CHANGES:
        return "constant but for a sample or two" if changes else "constant"
    return None


def step_of(values: np.ndarray) -> float:
    """The usual distance between neighbouring levels: one count, for an ADC."""
    gaps = np.diff(np.unique(values[~np.isnan(values)]))
    return float(np.quantile(gaps, 0.5, method="lower"))


def wild(values: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """True for values so far out that a least-squares fit would follow them alone."""
    distance = np.abs(values - np.nanmedian(values, axis=0))
    sigma = np.nanquantile(distance, 0.95, axis=0, method="lower") / 1.96
    return distance > WILD * np.maximum(sigma, steps)


def drifts(values: np.ndarray) -> bool:
    """Whether the level moves, over the recording, by more than the channel varies about it."""
    stretches = np.array_split(values[~np.isnan(values)], STRETCHES)
    means = [stretch.mean() for stretch in stretches]
    return bool(np.ptp(means) > 2 * np.median([stretch.std() for stretch in stretches]))


def run_lengths(values: np.ndarray) -> np.ndarray:
    """The longest runs of equal values, longest first."""
    changes = np.flatnonzero(np.diff(values[~np.isnan(values)], prepend=np.nan, append=np.nan))
    return np.sort(np.diff(changes))[::-1][: LONGEST_RUNS + 1]


def longest_run(runs: np.ndarray, rows: int, horizon: float) -> float:
    """The longest run to expect in `horizon` samples, if runs have a geometric tail."""
    excess = float(np.mean(runs - runs[-1]))
    # Where no value ever repeats, the chance that one will is still about 1 in `rows`.
    decay = max(excess, 1 / math.log(rows))
    return float(runs[0] + decay * math.log(max(horizon / rows, 1)))

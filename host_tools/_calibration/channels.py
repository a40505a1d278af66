"""What each channel is like alone: its step, its wild values, its drift and how long it holds still."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from edge_lrcd._limits import MAX_ORDER

WILD = 8.0  # in robust standard deviations
FEWEST_CHANGES = 3  # one or two may be glitches
STRETCHES = 5  # as many as the folds that are held out
# A level that walks shows in the means of blocks, 24 or more for each channel. If they are settled, their
# steps have twice their variance, and 1.2 times in the worst mix of channels. A walk has under 0.5 times.
WALK_BLOCKS, WALKING = 24, 0.7
LONGEST_RUNS = 20  # these fix a tail's slope to a fifth
RESTING = 30  # samples; noise alone seldom holds a level for longer
SPELL = 100  # samples, over which a coarse channel is judged to rest or to flicker
FLICKER = 2.0  # the variance of a spell, over the average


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


def walks(values: np.ndarray) -> bool:
    """Whether the level walks, which noise on top can hide from a filter. However small, a walk would in
    time reach any threshold."""
    values = values[~np.isnan(values)]
    means = np.array([block.mean() for block in np.array_split(values, min(2 * WALK_BLOCKS, len(values)))])
    # Blocks within a filter's reach are alike through the noise's own memory, so their size must tell.
    is_telling = len(values) > MAX_ORDER * len(means) or 2 * means.var() > values.var()
    return bool(is_telling and np.mean(np.diff(means) ** 2) < WALKING * means.var())


def flickers(values: np.ndarray, innovations: np.ndarray, step: float) -> bool:
    """Whether a coarse channel rests in some spells, and in others is noisier than it is on average."""
    valid = ~np.isnan(innovations)
    spells = np.count_nonzero(valid) // SPELL
    levels, noise = (each[valid][: spells * SPELL].reshape(spells, SPELL) for each in (values, innovations))
    if not np.any(np.ptp(levels, axis=1) == 0):
        return False
    power = np.mean(noise**2, axis=1)
    return bool(power.max() > FLICKER * max(power.mean(), step**2 / 12))


@dataclass
class Stillness:
    """How many samples in a row a healthy channel holds one value."""

    seen: int
    expected: float  # the longest run between two false alarms


def stillness(values: np.ndarray, horizon: float) -> Stillness:
    values = values[~np.isnan(values)]
    changes = np.flatnonzero(np.diff(values, prepend=np.nan, append=np.nan))
    runs = np.sort(np.diff(changes))[::-1][: LONGEST_RUNS + 1]
    beyond = math.log(max(horizon / len(values), 1))
    if runs[0] > RESTING:
        # A slow signal rests on a level for as long as it likes: take the tail as a power law.
        longest = runs[0] * math.exp(min(np.mean(np.log(runs / runs[-1])), 1) * beyond)
    else:
        # Noise leaves a level by chance. Where no value ever repeats, one still may, about once a recording.
        longest = runs[0] + max(np.mean(runs - runs[-1]), 1 / math.log(len(values))) * beyond
    return Stillness(int(runs[0]), float(longest))

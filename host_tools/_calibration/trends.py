"""Slow changes over the recording, which may go on after it."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from .channels import STRETCHES, drifts

BATCHES = 8  # in each stretch
SHORTEST_BATCH = 10  # for its mean to be near Gaussian
# A variance ratio that independent batches pass about once in a million; correlated ones need the margin.
BEYOND_CHANCE = 15.0
SLOPE_BEYOND_CHANCE = 40.0  # as rare, for the one degree of freedom of a steady rise or fall
# The least that is worth a warning: in standard deviations, and as a ratio of them.
LEVEL_CHANGE, NOISE_CHANGE = 0.5, 1.25


@dataclass
class Trends:
    """The channels that show each kind of change."""

    stepped: list[str] = field(default_factory=list)  # in level, from one recording to another
    level: list[str] = field(default_factory=list)
    noise: list[str] = field(default_factory=list)


def _differing_means(values: np.ndarray, is_white: bool = False) -> np.ndarray:
    """The mean of each stretch, or just one where they differ no more than their own batches imply.

    A slope counts only in white values, since slow noise makes slopes by itself.
    """
    values = values[~np.isnan(values)]
    length = len(values) // (STRETCHES * BATCHES)
    if length < SHORTEST_BATCH:
        return np.ones(1)
    batches = values[: length * STRETCHES * BATCHES].reshape(STRETCHES, BATCHES, length).mean(axis=2)
    means = batches.mean(axis=1)
    chance = batches.var(axis=1, ddof=1).mean() / BATCHES
    ramp = np.arange(STRETCHES) - (STRETCHES - 1) / 2
    slopes = is_white and (ramp @ means) ** 2 / (ramp @ ramp) > SLOPE_BEYOND_CHANCE * chance
    return means if slopes or means.var(ddof=1) > BEYOND_CHANCE * chance else np.ones(1)


def find_trends(names: list[str], samples: np.ndarray, innovations: np.ndarray, parts: np.ndarray) -> Trends:
    """`parts` says which recording each row is from."""
    trends = Trends()
    for name, values, noise in zip(names, samples.T, innovations.T, strict=True):
        valid = ~np.isnan(values)
        part = np.unique(parts[valid], return_inverse=True)[1]
        levels = (np.bincount(part, values[valid]) / np.bincount(part))[part]
        within = values[valid] - levels
        if np.ptp(levels) > 2 * within.std():
            trends.stepped.append(name)
        if drifts(within) or np.ptp(_differing_means(within)) > LEVEL_CHANGE * within.std():
            trends.level.append(name)
        sizes = _differing_means(np.abs(noise), is_white=True)
        if sizes.max() > NOISE_CHANGE * sizes.min():
            trends.noise.append(name)
    return trends

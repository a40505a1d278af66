"""Puts together again the clusters that only chance has parted.

A slow process, such as the weather, lingers here and there, and so leaves valleys in any one recording. A
regime is different: it holds still, by comparison with its distance from the next.
"""

from __future__ import annotations

from itertools import combinations

import numpy as np

from .blocks import LAGS, MAD_TO_SIGMA, Blocks

AVERAGED = 4  # blocks
# Cut in two, a measure that wanders evenly has halves 3.5 of their own standard deviations apart. A regime
# must be twice as far from any other.
APART = 7.0
LEAST_SIZE, LEAST_LEVEL = 0.2, 3.0  # in logarithms, and in the channel's spread
# For a change that is never undone: one channel's noise doubled, or several changed by as much in all.
LEAST_STEP = np.log(2)
STRAYS = 0.1


def _sigma(values: np.ndarray) -> np.ndarray:
    return np.asarray(MAD_TO_SIGMA * np.median(np.abs(values - np.median(values, axis=0)), axis=0))


class _Summary:
    def __init__(self, blocks: Blocks, members: np.ndarray) -> None:
        measures = np.hstack([blocks.sizes[members], blocks.levels[members]])
        self.centre = np.median(measures, axis=0)
        spreads = np.median(blocks.spreads[members], axis=0)
        self.least = np.concatenate([np.full(blocks.sizes.shape[1], LEAST_SIZE), LEAST_LEVEL * spreads])
        self.wander = np.zeros_like(self.centre)
        if len(members) > AVERAGED:
            means = np.lib.stride_tricks.sliding_window_view(measures, AVERAGED, axis=0).mean(axis=2)
            by_chance = _sigma(np.diff(measures, axis=0)) ** 2 / 2 / AVERAGED
            self.wander = np.sqrt(np.maximum(_sigma(means) ** 2 - by_chance, 0))


def _distinctness(first: _Summary, second: _Summary) -> np.ndarray:
    """For each measure. It is 1 or more in one that tells two regimes apart."""
    needed = np.maximum.reduce([APART * first.wander, APART * second.wander, first.least, second.least])
    return np.asarray(np.abs(first.centre - second.centre) / needed)


def _is_one_small_step(blocks: Blocks, early: np.ndarray, late: np.ndarray) -> bool:
    """Whether the noise changed once and for all, and by so little that it is better taken for drift."""
    first, second = _Summary(blocks, early), _Summary(blocks, late)
    changes = np.abs(first.centre - second.centre) * (_distinctness(first, second) >= 1)
    is_once = np.quantile(early, 1 - STRAYS) < np.quantile(late, STRAYS)
    return bool(is_once and changes[: blocks.sizes.shape[1]].sum() < LEAST_STEP * (len(LAGS) + 1))


def merged(blocks: Blocks, clusters: list[np.ndarray]) -> list[np.ndarray]:
    while len(clusters) > 1:
        summaries = [_Summary(blocks, members) for members in clusters]
        pairs = combinations(range(len(clusters)), 2)
        distinctness, *pair = min((_distinctness(summaries[i], summaries[j]).max(), i, j) for i, j in pairs)
        if distinctness >= 1:
            break
        rest = [members for at, members in enumerate(clusters) if at not in pair]
        clusters = [*rest, np.union1d(*(clusters[int(at)] for at in pair))]
    if len(clusters) == 2 and _is_one_small_step(blocks, *sorted(clusters, key=np.median)):
        return [np.arange(len(blocks))]
    return clusters

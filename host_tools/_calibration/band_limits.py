"""How high chance and the recording take the running mean of a band. docs/vibration.md has the reasoning."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np

from edge_lrcd._limits import TONE_BANDS

from . import bands
from .bands import BLOCK, FLAT, LARGEST_STEP, MEMORY

# A running mean is as noisy as a plain mean of this many blocks.
AVERAGED = 2 * MEMORY - 1
# An error in a band's mean moves its weight too, which counts half as much at a usual threshold.
ERROR_GAIN = 1.5
# A band is restless if its running mean varies by this many standard errors more than chance explains.
DOUBT = 3.0
SELDOM = 0.1  # of recordings

_WHITE_BLOCKS = 8192
_STEP_VALUES = np.arange(-LARGEST_STEP, LARGEST_STEP + 1, 8.0)


def _chance_level(steps: np.ndarray, chance: float) -> float:
    """The level that a running mean of steps drawn from these passes with this chance, by a saddlepoint."""
    counts = np.bincount(np.rint((steps.ravel() + LARGEST_STEP) / 8).astype(int), minlength=len(_STEP_VALUES))
    weights = (1 - 1 / MEMORY) ** np.arange(4 * MEMORY) / MEMORY
    tilts = np.geomspace(0.02, 1.5, 24)
    tilted = counts / counts.sum() * np.exp(np.multiply.outer(np.outer(tilts, weights), _STEP_VALUES))
    total = tilted.sum(axis=2)
    mean, square = tilted @ _STEP_VALUES / total, tilted @ _STEP_VALUES**2 / total
    level, variance = mean @ weights, np.maximum(square - mean**2, 0) @ weights**2
    surprise = tilts * level - np.log(total).sum(axis=1) + np.log1p(2 * np.pi * variance * tilts**2) / 2
    return float(np.interp(-np.log(chance), np.maximum.accumulate(surprise), level))


class White(NamedTuple):
    mean: np.ndarray
    evening: np.ndarray  # weights that make all bands equally likely to trip
    steps: np.ndarray


@cache
def white() -> White:
    """White noise. A band at either end overlaps its own mirror image, so it is noisier than the others."""
    heights = bands.spectra(FLAT * np.random.default_rng(0).normal(size=_WHITE_BLOCKS * BLOCK))[0]
    mean, evening = heights.mean(axis=0), np.ones(TONE_BANDS)
    for _ in range(2):
        steps = bands.steps(heights, mean, evening * FLAT / mean)
        usual = _chance_level(steps[:, 1:-1], 1e-7)
        evening[[0, -1]] *= [usual / _chance_level(steps[:, end], 1e-7) for end in (0, -1)]
    return White(mean, evening, bands.steps(heights, mean, evening * FLAT / mean))


def white_level(chance: float) -> float:
    """The threshold for white noise whose spectrum is known exactly."""
    return _chance_level(white().steps, chance)


def healthy_spectrum(heights: np.ndarray, order: int) -> tuple[np.ndarray, float]:
    """The mean of each band, and how much its error widens the running mean's spread.

    A good filter leaves a flat spectrum, so the mean is drawn towards that as far as chance explains the
    difference (James and Stein). Each tap has hidden one band's worth of chance from the recording.
    """
    flat, mean, blocks = white().mean, heights.mean(axis=0), len(heights)
    own = max(1 - heights.var(axis=0).sum() / blocks / np.sum((mean - flat) ** 2), 0)
    error = min(own + order / TONE_BANDS, 1) * AVERAGED / blocks
    return np.maximum(flat + own * (mean - flat), 1), float(np.sqrt(1 + ERROR_GAIN**2 * error))


def needed(steps: np.ndarray, chance: float, widening: float) -> np.ndarray:
    """The threshold that each band needs."""
    blocks, ideal = len(steps), white().steps
    steady = widening * max(_chance_level(ideal, chance), _chance_level(steps, chance))
    running = bands.running_mean(steps)
    by_chance = steps.var(axis=0) / AVERAGED * (1 + DOUBT * np.sqrt(AVERAGED / blocks))
    slow = np.sqrt(np.maximum(running.var(axis=0) - by_chance, 0))
    # A power that varies slowly is taken for the square of a Gaussian, whose tail is exponential.
    restless = np.hypot(steady, slow * np.sqrt(2) * -np.log(chance * TONE_BANDS * AVERAGED))
    # A peak that white noise would seldom have shown is scaled up as that of white noise would be.
    seldom = _chance_level(ideal, max(SELDOM / steps.size, chance))
    return np.maximum(restless, running.max(axis=0) * steady / seldom)

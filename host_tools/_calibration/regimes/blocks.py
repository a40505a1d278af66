"""A recording summed up in short blocks: where each channel sits, and how much it moves."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .. import channels
from ..healthy import BLOCK_VALUES, Healthy
from ..model import complete_rows

BLOCK = 32
# The mean step over each of these distances tells speeds apart, and no level or drift changes it.
LAGS = (1, 2, 4, 8)
# A hum that repeats in just one of those distances makes no step there. This share of the others stands in.
LEAK = 0.1
MAD_TO_SIGMA = 1.4826


@dataclass
class Blocks:
    """One row a block. A column of `sizes` is the logarithm of one measure of movement."""

    length: int
    sizes: np.ndarray
    levels: np.ndarray
    spreads: np.ndarray  # about the level, and never under one step of the channel

    def __len__(self) -> int:
        return len(self.sizes)


def _means(values: np.ndarray, length: int) -> np.ndarray:
    """Of each block, and NaN for one that is mostly missing."""
    blocks = values.reshape(len(values) // length, length, values.shape[1])
    counts = np.sum(~np.isnan(blocks), axis=1)
    return np.nansum(blocks, axis=1) / np.where(4 * counts >= length, counts, np.nan)


def _filled(values: np.ndarray) -> np.ndarray:
    """A missing block is taken to be like the one before."""
    known = ~np.isnan(values)
    last = np.maximum.accumulate(np.where(known, np.arange(len(values))[:, None], 0))
    return np.nan_to_num(np.take_along_axis(values, np.maximum(last, known.argmax(axis=0)), axis=0))


def _moves(samples: np.ndarray, lag: int) -> np.ndarray:
    return np.vstack([np.full_like(samples[:lag], np.nan), samples[lag:] - samples[:-lag]])


def _axes(samples: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Uncorrelated mixtures of the channels. They show regimes that differ only in what moves together."""
    moves = complete_rows(_moves(samples, 1))
    if len(steps) == 1 or len(moves) <= len(steps):
        return np.zeros((len(steps), 0))
    sizes = np.maximum(np.abs(moves).mean(axis=0), steps)
    return np.linalg.eigh((moves / sizes).T @ (moves / sizes))[1] / sizes[:, None]


def in_blocks(healthy: Healthy, length: int = BLOCK) -> Blocks | None:
    """None if there is not one whole block, or no channel that changes."""
    excerpt = healthy.excerpt()[0]
    live = np.flatnonzero([channels.unusable(values) is None for values in excerpt.T])
    end = len(healthy) // length * length
    if not len(live) or not end:
        return None
    steps = np.array([channels.step_of(values) for values in excerpt.T[live]])
    axes = _axes(excerpt[:, live], steps)
    size = max(BLOCK_VALUES // len(healthy.channels) // length, 1) * length
    parts = []
    for start in range(0, end, size):
        samples, numbers = healthy.rows(start, min(start + size, end), spacer=0)
        samples = samples[:, live]
        samples[np.isin(numbers, healthy.joins)] = np.nan
        moves = np.array([_means(np.abs(_moves(samples, lag)), length) for lag in LAGS])
        # Under one step, a coarse channel's movement depends on where its level lies between two steps.
        own = np.hypot(moves + LEAK * np.fmax.reduce(moves), steps)
        mixed = np.hypot(_means(np.abs(_moves(samples, 1) @ axes), length), steps @ np.abs(axes))
        levels = _means(samples, length)
        spreads = np.sqrt(_means((samples - np.repeat(levels, length, axis=0)) ** 2, length))
        parts.append((np.log(np.hstack([*own, mixed])), levels, np.maximum(spreads, steps)))
    return Blocks(length, *(_filled(np.concatenate(part)) for part in zip(*parts, strict=True)))

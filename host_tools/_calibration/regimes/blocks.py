"""A recording summed up in short blocks: where each channel sits, and how much it moves."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .. import channels
from ..healthy import BLOCK_VALUES, Healthy
from ..model import complete_rows

BLOCK = 32
# The mean step over each of these distances tells speeds apart, and no level or drift changes it.
LAGS = (1, 2, 4, 8)
# A hum that repeats in just one of those distances makes no step there. This share of the others stands in.
LEAK = 0.1
MOSTLY = 0.9  # of the rows; a channel with longer holes would show them as regimes
MAD_TO_SIGMA = 1.4826


@dataclass
class Blocks:
    """One row a block. A column of `sizes` is the logarithm of one measure of movement."""

    length: int
    sizes: np.ndarray
    levels: np.ndarray
    spreads: np.ndarray  # about the level, and never under one step of the channel
    known: np.ndarray  # False for a block with too few readings, which repeats the one before

    def __len__(self) -> int:
        return len(self.sizes)

    def only_known(self) -> Blocks:
        parts = (self.sizes, self.levels, self.spreads, self.known)
        return Blocks(self.length, *(part[self.known] for part in parts))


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


@dataclass
class Meter:
    """Measures any stretch of one recording in the same way."""

    healthy: Healthy
    length: int  # of a block
    live: np.ndarray  # the channels that change
    steps: np.ndarray
    axes: np.ndarray

    @classmethod
    def of(cls, healthy: Healthy, length: int) -> Meter | None:
        """None if no channel changes."""
        excerpt = healthy.excerpt()[0]
        live = np.flatnonzero([channels.unusable(values) is None for values in excerpt.T])
        present = ~np.isnan(excerpt[:, live])
        live = live[present.sum(axis=0) >= MOSTLY * present.any(axis=1).sum()]
        if not len(live):
            return None
        steps = np.array([channels.step_of(values) for values in excerpt.T[live]])
        return cls(healthy, length, live, steps, _axes(excerpt[:, live], steps))

    def turned_to(self, part: Healthy) -> Meter:
        """With the mixtures of this part, whose quietest shows the least trace of any other."""
        return replace(self, axes=_axes(part.excerpt()[0][:, self.live], self.steps))

    def _measure(self, start: int, stop: int) -> tuple[np.ndarray, ...]:
        samples, numbers = self.healthy.rows(start, stop, spacer=0)
        samples = samples[:, self.live]
        samples[np.isin(numbers, self.healthy.joins)] = np.nan
        moves = np.array([_means(np.abs(_moves(samples, lag)), self.length) for lag in LAGS])
        # Under one step, a coarse channel's movement depends on where its level lies between two steps.
        own = np.hypot(moves + LEAK * np.fmax.reduce(moves), self.steps)
        mixed = _means(np.abs(_moves(samples, 1) @ self.axes), self.length)
        sizes = np.log(np.hstack([*own, np.hypot(mixed, self.steps @ np.abs(self.axes))]))
        levels = _means(samples, self.length)
        spreads = np.sqrt(_means((samples - np.repeat(levels, self.length, axis=0)) ** 2, self.length))
        return sizes, levels, np.maximum(spreads, self.steps)

    def blocks(self, start: int, stop: int) -> Blocks:
        """The whole blocks among these rows, of which there must be one."""
        stop -= (stop - start) % self.length
        size = max(BLOCK_VALUES // len(self.healthy.channels) // self.length, 1) * self.length
        parts = [self._measure(first, min(first + size, stop)) for first in range(start, stop, size)]
        sizes, levels, spreads = (np.concatenate(part) for part in zip(*parts, strict=True))
        return Blocks(
            self.length, _filled(sizes), _filled(levels), _filled(spreads), ~np.isnan(levels).any(axis=1)
        )

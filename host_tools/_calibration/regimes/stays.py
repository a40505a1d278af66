"""The stretches in which a machine has settled in one regime, and the switches between them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ..healthy import Healthy
from .blocks import MAD_TO_SIGMA, Blocks

AHEAD = 3  # blocks that must look settled together
SETTLED = 0.9  # the share of the middle of a stay that passes for settled


@dataclass(frozen=True)
class Stay:
    """Rows `start` to `stop` - 1 of all the recordings, laid end to end."""

    start: int
    stop: int
    regime: int

    def __len__(self) -> int:
        return self.stop - self.start


def _whole_blocks(stay: Stay, length: int, count: int) -> slice:
    return slice(-(-stay.start // length), min(stay.stop // length, count))


def _oddness(stays: list[Stay], blocks: Blocks) -> list[np.ndarray]:
    """For each few blocks in a row of each stay of one regime, how far the furthest measure is from the
    stay's own median. Under 1 is usual."""
    measures = np.hstack([blocks.sizes, blocks.levels])
    deviations = []
    for stay in stays:
        own = measures[_whole_blocks(stay, blocks.length, len(blocks))]
        if len(own) >= AHEAD:
            own = np.lib.stride_tricks.sliding_window_view(own - np.median(own, axis=0), AHEAD, axis=0)
        deviations.append(np.abs(own.mean(axis=2)) if own.ndim == 3 else own[:0])
    pooled = np.concatenate(deviations)
    if not len(pooled):
        return [np.zeros(0) for _ in stays]
    # A coarse channel's measure may never move. No other is steadier than the mean of its samples.
    units = np.concatenate([np.ones(blocks.sizes.shape[1]), blocks.spreads.min(axis=0)])
    sigma = np.maximum(MAD_TO_SIGMA * np.median(pooled, axis=0), units / (2 * AHEAD * blocks.length) ** 0.5)
    furthest = [(each / sigma).max(axis=1) for each in deviations]
    middles = np.concatenate([each[len(each) // 4 : len(each) - len(each) // 4] for each in furthest])
    return [each / max(np.quantile(middles, SETTLED), 1) for each in furthest]


def _settled_part(stay: Stay, oddness: np.ndarray, blocks: Blocks, rows: int) -> Stay:
    margin = min(
        blocks.length, len(stay) // 4
    )  # the block at either end may hold a few samples of the neighbour
    start, stop = stay.start + margin * (stay.start > 0), stay.stop - margin * (stay.stop < rows)
    usual = np.flatnonzero(oddness <= 1)
    if len(usual):
        first = _whole_blocks(stay, blocks.length, len(blocks)).start
        if usual[0] and stay.start:
            start = max(start, (first + usual[0]) * blocks.length)
        if usual[-1] < len(oddness) - 1 and stay.stop < rows:
            stop = min(stop, (first + usual[-1] + AHEAD) * blocks.length)
    return replace(stay, start=int(start), stop=int(stop))


def settled(stays: list[Stay], blocks: Blocks, rows: int) -> list[Stay]:
    """The stays without their ends, where the machine is still speeding up or already slowing down."""
    found = []
    for regime in {stay.regime for stay in stays}:
        own = [stay for stay in stays if stay.regime == regime]
        found += [_settled_part(*pair, blocks, rows) for pair in zip(own, _oddness(own, blocks), strict=True)]
    return sorted(found, key=lambda stay: stay.start)


def switches(stays: list[Stay], healthy: Healthy) -> list[tuple[Stay, Stay]]:
    """The stays before and after each switch that was recorded, and not made by joining two files."""
    return [
        (before, after)
        for before, after in pairwise(stays)
        if before.regime != after.regime
        and healthy.locate(before.stop - 1)[0] == healthy.locate(after.start)[0]
    ]


def rows_of(stays: list[Stay]) -> np.ndarray:
    return np.concatenate([np.arange(stay.start, stay.stop) for stay in stays])


def only(healthy: Healthy, stays: list[Stay]) -> Healthy:
    """The rows of these stays as a recording of their own."""
    parts, joins, total = [], [], 0
    for stay in stays:
        for part, first in zip(healthy.parts, healthy.starts, strict=False):
            start, stop = max(stay.start, first), min(stay.stop, first + len(part))
            if start < stop:
                parts.append(part[start - first : stop - first])
                inside = healthy.joins[(healthy.joins > start) & (healthy.joins < stop)]
                joins += [total, *(inside - start + total)]
                total += stop - start
    starts = np.cumsum([0, *map(len, parts)])
    return replace(healthy, parts=parts, starts=starts, joins=np.array(joins[1:], int))

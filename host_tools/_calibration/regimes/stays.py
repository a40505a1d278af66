"""The stretches in which a machine has settled in one regime, and the switches between them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ..healthy import Healthy
from .blocks import LAGS, MAD_TO_SIGMA, Meter

AHEAD = 3  # blocks that must look settled together
PASSING, LONGEST_PASSING = 0.25, 500  # a share of the longest stay, and rows
SETTLED = 0.9  # the share of the middle of a stay that passes for settled


@dataclass(frozen=True)
class Stay:
    """Rows `start` to `stop` - 1 of all the recordings, laid end to end."""

    start: int
    stop: int
    regime: int

    def __len__(self) -> int:
        return self.stop - self.start


def _oddness(stays: list[Stay], meter: Meter) -> list[np.ndarray]:
    """For each few blocks in a row of each stay of one regime, how far the furthest measure is from the
    stay's own median. Under 1 is usual."""
    middles = [Stay(stay.start + len(stay) // 4, stay.stop - len(stay) // 4, 0) for stay in stays]
    meter, deviations = meter.turned_to(only(meter.healthy, middles)), []
    for stay in stays:
        blocks = meter.blocks(stay.start, stay.stop)
        # Each is in units of its spread, so that none is steadier than a mean of its samples.
        spreads = np.median(blocks.spreads, axis=0)
        mixed = (
            blocks.levels
            @ meter.axes
            / np.exp(np.median(blocks.sizes[:, len(LAGS) * len(spreads) :], axis=0))
        )
        own = np.hstack([blocks.sizes, blocks.levels / spreads, mixed])
        ahead = np.lib.stride_tricks.sliding_window_view(own - np.median(own, axis=0), AHEAD, axis=0)
        deviations.append(np.abs(ahead.mean(axis=2)))
    sigma = MAD_TO_SIGMA * np.median(np.concatenate(deviations), axis=0)
    furthest = [
        (each / np.maximum(sigma, (2 * AHEAD * meter.length) ** -0.5)).max(axis=1) for each in deviations
    ]
    usual = np.concatenate([each[len(each) // 4 : len(each) - len(each) // 4] for each in furthest])
    return [each / max(np.quantile(usual, SETTLED), 1) for each in furthest]


def _unsettled_rows(stays: list[Stay], meter: Meter) -> dict[Stay, tuple[int, int]]:
    """At the start and at the end of each stay that is long enough to tell."""
    found = {}
    for regime in {stay.regime for stay in stays}:
        own = [stay for stay in stays if stay.regime == regime and len(stay) >= AHEAD * meter.length]
        for stay, oddness in zip(own, _oddness(own, meter) if own else [], strict=True):
            is_usual = oddness <= 1
            found[stay] = int(is_usual.argmax()) * meter.length, int(is_usual[::-1].argmax()) * meter.length
    return found


def _trimmed(stay: Stay, head: int, tail: int) -> Stay:
    return Stay(stay.start + head, stay.stop - tail, stay.regime)


def without_passing(stays: list[Stay]) -> list[Stay]:
    """A slow switch may pass through a third regime, in much less time than a stay there lasts."""
    usual = {
        regime: max(len(stay) for stay in stays if stay.regime == regime)
        for regime in {stay.regime for stay in stays}
    }
    passing = {
        stay
        for before, stay, after in zip(stays, stays[1:], stays[2:], strict=False)
        if len({before.regime, stay.regime, after.regime}) == 3
        and len(stay) < min(PASSING * usual[stay.regime], LONGEST_PASSING)
    }
    return [stay for stay in stays if stay not in passing]


def settled(stays: list[Stay], meter: Meter) -> list[Stay]:
    """The stays without their ends, where the machine is still speeding up or already slowing down."""
    unsettled, inner = _unsettled_rows(stays, meter), []
    for stay in stays:
        least = min(
            meter.length, len(stay) // 4
        )  # a block at the end may hold a few samples of the neighbour
        head, tail = unsettled.get(stay, (0, 0))
        inner.append(_trimmed(stay, max(head, least), max(tail, least)))
    # The ends of a ramp are lost in the noise, so it is taken to be twice as long as it looks.
    lengths = [after.start - before.stop for before, after in switches(inner, meter.healthy)]
    hidden = max(int(np.quantile(lengths or [0], 0.75)) // 2 - meter.length, 0)
    return [_trimmed(stay, margin := min(hidden, len(stay) // 8), margin) for stay in inner]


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

"""Statistics of each channel, gathered a block at a time."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np


def summarise(blocks: Iterable[np.ndarray], channels: int) -> dict[str, list[float | None]]:
    """The mean, standard deviation, least and greatest of the finite values; None where there are none."""
    count, mean, squares = np.zeros((3, channels))
    least, greatest = np.full(channels, math.inf), np.full(channels, -math.inf)
    with np.errstate(over="ignore", invalid="ignore"):
        for block in blocks:
            finite = np.isfinite(block)
            added = finite.sum(axis=0)
            block_mean = block.sum(axis=0, where=finite) / np.maximum(added, 1)
            shift, share = block_mean - mean, added / np.maximum(count + added, 1)
            squares += np.square(block - block_mean).sum(axis=0, where=finite) + count * share * shift * shift
            mean += share * shift
            count += added
            least = np.minimum(least, block.min(axis=0, where=finite, initial=math.inf))
            greatest = np.maximum(greatest, block.max(axis=0, where=finite, initial=-math.inf))
        mean[count == 0] = math.nan
        figures = {"mean": mean, "std": np.sqrt(squares / count), "min": least, "max": greatest}
    return {
        name: [value if math.isfinite(value) else None for value in values.tolist()]
        for name, values in figures.items()
    }

"""Statistics of each channel, gathered a block at a time."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from .names import shown

# What loggers and instruments write where they have no reading. A DS18B20 gives -127, and SCPI 9.9e37.
_PLACEHOLDERS = {-127, -999, -999.9, -7999, -9999, -99999, 9999, 9.9e37, -9.9e37, 9.91e37}

Figures = dict[str, list[float | None]]


def summarise(blocks: Iterable[np.ndarray], channels: int) -> Figures:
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


def oddities(channels: Sequence[str], figures: Figures, samples: int) -> Iterator[str]:
    rows = zip(channels, *(figures[name] for name in ("mean", "std", "min", "max")), strict=True)
    for name, mean, std, least, greatest in rows:
        if least is not None and least == greatest and samples > 1:
            yield f"{shown(name)} never changes"
        for value in _PLACEHOLDERS.intersection((least, greatest)):
            if mean is not None and std and abs(value - mean) > 4 * std:
                yield (
                    f"{shown(name)} has the value {value:g}, which was read as a number. "
                    "If it stands for a failed reading, replace it with nan."
                )

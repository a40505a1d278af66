"""Finds where one measure parts the blocks in two: a range of it that the machine seldom stays in.

Drift, and noise that swells and fades, pass through every value on their way, so they leave no such valley.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

BINS = 4  # in the width of a valley
WIDER = 1.5  # each width that is tried, over the last
# The square root of a count of independent values has a standard error of 1/2. A peak must stand three errors
# of a difference above its valley.
SIGNIFICANT = 3 * 0.5**0.5


@dataclass
class Valley:
    cut: float
    width: float
    clarity: float  # the root of the lower peak's count, less that of the valley's


def valleys(values: np.ndarray, narrowest: float, depth: float, together: int) -> Iterator[Valley]:
    """The clearest valley of each width, where that much of the range holds `depth` times more values on both
    sides. `together` neighbouring values count as one."""
    ordered, width = np.sort(values), narrowest
    while 2 * width < ordered[-1] - ordered[0]:
        edges = np.arange(ordered[0] - width, ordered[-1] + 2 * width, width / BINS)
        below = np.searchsorted(ordered, edges)
        counts = below[BINS:] - below[:-BINS]
        left, right = np.maximum.accumulate(counts), np.maximum.accumulate(counts[::-1])[::-1]
        peaks, floors = np.minimum(left[: -2 * BINS], right[2 * BINS :]), counts[BINS:-BINS]
        clarity = np.where(peaks >= depth * floors, np.sqrt(peaks) - np.sqrt(floors), 0)
        if clarity.max() >= SIGNIFICANT * together**0.5:
            tied = np.flatnonzero(clarity == clarity.max())
            middle = tied[len(tied) // 2] + BINS
            yield Valley(float(edges[middle] + width / 2), width, float(clarity.max()))
        width *= WIDER

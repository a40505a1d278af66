"""Which windows to use, and which sides of each."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from edge_lrcd import InputError

from .peaks import Statistic
from .settings import SIDES, Settings

SHORTEST = 10  # a shorter one could not outweigh one clipped sample
LONGEST = 200  # the paper's, which catches θ = 1 in under a kilobyte for two channels
LONGEST_FOR_RESTS = 1000  # five times the usual delay
RING_VALUES = 4096  # 8 kB on the node
# The recording should hold this many of the longest window, and must hold the second number.
WANTED_IN_RECORDING, NEEDED_IN_RECORDING = 20, 3


def shortest_for_min(channels: int) -> int:
    """In a shorter window, the smallest eigenvalue comes near zero by chance."""
    return 2 * channels + 8


def _outlasting(stillness: float) -> int:
    """The shortest window that a resting channel cannot collapse."""
    return int(1.25 * stillness) + 1


def automatic_lengths(channels: int, rows: int, arl: float, stillness: float) -> list[int]:
    supported = min(rows // WANTED_IN_RECORDING, int(arl) // 10)
    longest = min(supported, max(LONGEST, 6 * channels))
    longest = max(longest, min(shortest_for_min(channels), rows // 4), SHORTEST)
    count = 1 + (longest >= 2 * SHORTEST) + (longest >= 8 * SHORTEST)
    lengths = sorted(round(length) for length in np.geomspace(longest, SHORTEST, count))
    # One channel that rests must not cost the others their min side, if a longer window can save it.
    longer = min(round(2 * stillness), supported, LONGEST_FOR_RESTS, RING_VALUES // channels)
    return [*lengths, longer] if longest < _outlasting(stillness) <= longer else lengths


def choose_statistics(
    settings: Settings, channels: int, rows: int, arl: float, stillness: float, shared: Sequence[int] = ()
) -> list[Statistic]:
    """`stillness` is how long a healthy channel may hold one value, which would collapse a shorter window.
    A regime takes those of the `shared` lengths that it has the rows for.
    """
    stillness = stillness if settings.side == "both" else 0
    shared = [length for length in shared if length * NEEDED_IN_RECORDING * 2 <= rows] or shared[:1]
    lengths = sorted(settings.windows or shared or automatic_lengths(channels, rows, arl, stillness))
    if lengths[-1] * NEEDED_IN_RECORDING > rows:
        raise InputError(
            f"a window of {lengths[-1]} needs at least {lengths[-1] * NEEDED_IN_RECORDING} usable rows, "
            f"and there are {rows}. Record for longer, or choose a shorter window."
        )
    shortest = {"max": 1, "min": channels + 2 if settings.windows else shortest_for_min(channels)}
    shortest["min"] = max(shortest["min"], _outlasting(stillness))
    statistics = [
        Statistic(length, side)
        for length in lengths
        for side in SIDES[settings.side]
        if length >= shortest[side] or (length, side) in settings.fixed
    ]
    if not statistics or any(each.side == "min" and each.length < channels + 2 for each in statistics):
        raise InputError(
            f"the min side needs a window longer than the number of channels, {channels}. Use a window "
            f"of {shortest_for_min(channels)} or more, on a recording at least four times as long."
        )
    return statistics

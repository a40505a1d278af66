"""Which windows to use, and which sides of each."""

from __future__ import annotations

import numpy as np

from edge_lrcd import InputError

from .peaks import Statistic
from .settings import SIDES, Settings

SHORTEST = 10
LONGEST = 200
# The recording should hold this many of the longest window, and must hold the second number.
WANTED_IN_RECORDING, NEEDED_IN_RECORDING = 20, 3


def _shortest_for_min(channels: int) -> int:
    """In a shorter window, the smallest eigenvalue comes near zero by chance."""
    return 2 * channels + 8


def _automatic(channels: int, rows: int, arl: float) -> list[int]:
    longest = min(rows // WANTED_IN_RECORDING, max(LONGEST, 6 * channels), int(arl) // 10)
    longest = max(longest, min(_shortest_for_min(channels), rows // 4), SHORTEST)
    count = 1 + (longest >= 2 * SHORTEST) + (longest >= 8 * SHORTEST)
    return sorted(round(length) for length in np.geomspace(longest, SHORTEST, count))


def choose_statistics(
    settings: Settings, channels: int, rows: int, arl: float, stillness: float
) -> list[Statistic]:
    """`stillness` is how long a healthy channel may hold one value, which would collapse a shorter window."""
    lengths = sorted(settings.windows or _automatic(channels, rows, arl))
    if lengths[-1] * NEEDED_IN_RECORDING > rows:
        raise InputError(
            f"a window of {lengths[-1]} needs at least {lengths[-1] * NEEDED_IN_RECORDING} usable rows, "
            f"and there are {rows}. Record for longer, or choose a shorter window."
        )
    shortest = {"max": 1, "min": channels + 2 if settings.windows else _shortest_for_min(channels)}
    if settings.side == "both":
        shortest["min"] = max(shortest["min"], int(1.25 * stillness) + 1)
    statistics = [
        Statistic(length, side)
        for length in lengths
        for side in SIDES[settings.side]
        if length >= shortest[side] or (length, side) in settings.fixed
    ]
    if not statistics or any(each.side == "min" and each.length < channels + 2 for each in statistics):
        raise InputError(
            f"the min side needs a window longer than the number of channels, {channels}. Use a window "
            f"of {_shortest_for_min(channels)} or more, on a recording at least four times as long."
        )
    return statistics

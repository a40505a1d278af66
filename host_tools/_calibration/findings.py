"""What the user should be warned of."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from .channels import Stillness
from .healthy import Healthy
from .settings import Settings
from .thresholds import Limit
from .windows import WANTED_IN_RECORDING

# How far past the reach of healthy noise a peak must be to count as a fault.
SUSPECT = {"max": 1.5, "min": 3.0}
ENOUGH_ROWS = 2000
ROWS_PER_CHANNEL = 50


def _suspect_rows(limits: list[Limit]) -> tuple[int, int]:
    """The stretch around the worst peak over which suspect peaks follow one another."""
    suspects = []
    for limit in limits:
        peaks = limit.tail.observed
        excess = peaks.values / peaks.values[0] * limit.tail.excess / SUSPECT[limit.statistic.side]
        suspects += [
            (excess[index], max(peaks.places[index] - limit.statistic.length + 1, 0), peaks.places[index])
            for index in np.flatnonzero(excess > 1)
        ]
    _, first, last = worst = max(suspects)
    reach = 2 * limits[-1].statistic.length
    for _, start, end in sorted(suspects, key=lambda suspect: abs(suspect[2] - worst[2])):
        if start - reach <= last and first <= end + reach:
            first, last = min(first, start), max(last, end)
    return int(first), int(last)


def _fault(healthy: Healthy, limits: list[Limit]) -> Iterator[str]:
    if any(limit.tail.excess > SUSPECT[limit.statistic.side] for limit in limits):
        first, last = _suspect_rows(limits)
        part, row = healthy.locate(last)
        where = f" of recording {part + 1}" if len(healthy.parts) > 1 else ""
        yield (
            f"the recording seems to contain a fault, or a change of regime, around rows "
            f"{max(row - (last - first), 0)} to {row}{where}. The thresholds were raised to tolerate it. "
            "If it is not healthy, leave it out with --rows."
        )


def warnings(
    notes: dict[str, Any],
    healthy: Healthy,
    limits: list[Limit],
    settings: Settings,
    arl: float,
    stillest: tuple[str, Stillness],
) -> list[str]:
    found = [*healthy.warnings, *_fault(healthy, limits)]
    longest = limits[-1].statistic.length
    kept = len(healthy.channels) - len(notes["dropped"])
    enough = max(ENOUGH_ROWS, ROWS_PER_CHANNEL * kept, WANTED_IN_RECORDING * longest)
    if notes["used_samples"] < 0.9 * enough:
        found.append(
            f"the recording is too short for a firm false-alarm rate: {notes['used_samples']:,} samples. "
            f"The thresholds are cautious; record {enough:,} or more to catch smaller changes."
        )
    if notes["wandering"]:
        found.append(
            f"drift in {', '.join(notes['wandering'])}: the level does not settle within the recording, "
            "so a slow change of level there is ignored. A longer recording may pin it down."
        )
    if settings.side == "both" and all(limit.statistic.side == "max" for limit in limits):
        name, stillness = stillest
        cause = (
            f"{name} holds one value for up to {stillness.seen:,} samples in the recording"
            if stillness.expected >= longest / 2
            else f"a window of {longest} is too short to tell a collapse from chance"
        )
        found.append(f"the min side is off, so a copied or shorted channel may go unseen: {cause}.")
    if notes["expected_arl"] < arl / 2 and not settings.fixed:
        found.append(
            f"expect a false alarm every {notes['expected_arl']:,.0f} samples, oftener than asked: a higher "
            "threshold could never be reached. Leave out any fault, or raise --clip."
        )
    if not notes["sensitivity"] and settings.side != "min":
        found.append("the thresholds are so high that no added variation is reliably caught.")
    return found

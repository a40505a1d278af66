"""What the user should be warned of."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from .healthy import Healthy
from .settings import Settings
from .thresholds import Limit

# How far past the reach of healthy noise a peak must be to count as a fault.
SUSPECT = {"max": 1.5, "min": 3.0}
ENOUGH_ROWS = 2000
ROWS_PER_CHANNEL = 50
WINDOWS_IN_RECORDING = 20


def _suspect_rows(limit: Limit) -> tuple[int, int]:
    """The stretch around the highest peak in which peaks stay suspect."""
    peaks, length = limit.tail.observed, limit.statistic.length
    suspect = peaks.values >= peaks.values[0] / limit.tail.excess * SUSPECT[limit.statistic.side]
    first = last = int(peaks.places[0])
    for place in sorted(peaks.places[suspect], key=lambda place: abs(place - peaks.places[0])):
        if first - 10 * length <= place <= last + 10 * length:
            first, last = min(first, int(place)), max(last, int(place))
    return max(first - length + 1, 0), last


def _fault(healthy: Healthy, limits: list[Limit]) -> Iterator[str]:
    worst = max(limits, key=lambda limit: limit.tail.excess / SUSPECT[limit.statistic.side])
    if worst.tail.excess > SUSPECT[worst.statistic.side]:
        first, last = _suspect_rows(worst)
        part, row = healthy.locate(last)
        row += healthy.first_rows[part]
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
    stillest: tuple[str, int],
) -> list[str]:
    found = list(_fault(healthy, limits))
    longest = limits[-1].statistic.length
    kept = len(healthy.channels) - len(notes["dropped"])
    enough = max(ENOUGH_ROWS, ROWS_PER_CHANNEL * kept, WINDOWS_IN_RECORDING * longest)
    if notes["used_samples"] < 0.9 * enough:
        found.append(
            f"the recording is too short for a firm false-alarm rate: {notes['used_samples']:,} usable samples. "
            f"The thresholds are cautious; record {enough:,} or more to catch smaller changes."
        )
    if notes["wandering"]:
        found.append(
            f"drift in {', '.join(notes['wandering'])}: the level does not settle within the recording, "
            "so a slow change of level there is ignored. A longer recording may pin it down."
        )
    if settings.side == "both" and all(limit.statistic.side == "max" for limit in limits):
        name, run = stillest
        cause = (
            f"{name} may hold one value for {run:,} samples while healthy"
            if run >= longest / 2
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

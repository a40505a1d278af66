"""What the user should be warned of."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.special import pdtrc

from edge_lrcd import Profile
from edge_lrcd._limits import MAX_LENGTH, MAX_WINDOWS
from host_tools._float32 import float32_warning
from host_tools._recording.table import counted

from .channels import Stillness
from .gauges import LOUD, STEP
from .healthy import Healthy
from .inputs import Inputs
from .noise_view import NoiseView
from .report import falls_short
from .settings import Settings
from .thresholds import Limit
from .trends import Trends, find_trends
from .windows import WANTED_IN_RECORDING

# How far past the reach of healthy noise a peak must be to count as a fault.
SUSPECT = {"max": 1.5, "min": 3.0}
ENOUGH_ROWS = 2000  # these pin a variance to 3%
ROWS_PER_CHANNEL = 50  # these pin the worst direction to (1 + 50^-0.5)², or 30%
# The chance of so many events on the healthy data that is reported: with a suspect peak, and without.
UNLIKELY, IMPROBABLE = 0.05, 1e-3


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


def _place(healthy: Healthy, last: int, length: int = 0) -> str:
    part, row = healthy.locate(last)
    rows = f"rows {max(row - length, healthy.first_row)} to {row}" if length else f"row {row}"
    return f"{rows} of recording {part + 1}" if len(healthy.parts) > 1 else rows


def _faults(starts: list[int], healthy: Healthy, limits: list[Limit], arl: float) -> Iterator[str]:
    suspect = any(limit.tail.excess > SUSPECT[limit.statistic.side] for limit in limits)
    if suspect:
        first, last = _suspect_rows(limits)
        yield (
            "the recording seems to contain a fault, or a change of regime, around "
            f"{_place(healthy, last, last - first)}. The thresholds were raised for it, which hides smaller "
            "changes. If it is not healthy, leave it out with --rows."
        )
    if starts and pdtrc(len(starts) - 1, len(healthy) / arl) < (UNLIKELY if suspect else IMPROBABLE):
        yield (
            f"this profile raises {counted(len(starts), 'event')} on the healthy data, from "
            f"{_place(healthy, starts[0])} on. Look at them with detect --plot."
        )


def _drifts(wandering: list[str], trends: Trends) -> Iterator[str]:
    drifting = [name for name in wandering if name in trends.level]
    stepped = [name for name in wandering if name in trends.stepped and name not in drifting]
    slow = [name for name in wandering if name not in drifting + stepped]
    for names, cause in (
        (drifting, "drift in {}: the level does not settle within the recording"),
        (stepped, "the level of {} differs between the recordings"),
        (slow, "it would take a longer recording to pin down the level of {}"),
    ):
        if names:
            yield (
                f"{cause.format(', '.join(names))}, so a slow change of level there is ignored, "
                "unless it breaks a steady relation with other channels."
            )
    if watched := [name for name in trends.level if name not in wandering]:
        yield (
            f"drift in {', '.join(watched)}: the level moves during the recording, and will raise an alarm "
            "if it moves much further. Record its whole range, or follow it with --drift."
        )
    if trends.noise:
        yield (
            f"drift in the noise of {', '.join(trends.noise)}: its size changes during the recording, and "
            "will raise an alarm if it changes much further. Record every healthy state."
        )


def _why_no_min_side(profile: Profile, rests: dict[str, Stillness]) -> str:
    longest = profile.windows[-1].length
    resting = {name: rest for name, rest in rests.items() if rest.expected >= longest / 2}
    if not resting:
        return f"a window of {longest} is too short to tell a collapse from chance"
    seen = max(rest.seen for rest in resting.values())
    enough = max(2 * round(rest.expected) for rest in resting.values())
    fits = longest < enough <= min(MAX_LENGTH, profile.notes["used_samples"] // WANTED_IN_RECORDING)
    lengths = ",".join(str(window.length) for window in profile.windows[: MAX_WINDOWS - 1])
    return (
        f"{', '.join(resting)} can hold one value for {seen:,} samples, as in the recording. "
        f"Leave {'it' if len(resting) == 1 else 'them'} out with --columns"
        + (f", or use --window {lengths},{enough}" if fits else "")
    )


def _blind_spots(profile: Profile, settings: Settings, rests: dict[str, Stillness]) -> Iterator[str]:
    if dropped := profile.notes["dropped"]:
        names = ", ".join(f"{name} ({reason})" for name, reason in dropped.items())
        yield f"not watched: {names}. No change in a dropped channel raises an event, even if it fails."
    if settings.side == "both" and not any(window.min_threshold for window in profile.windows):
        cause = _why_no_min_side(profile, rests)
        yield f"the min side is off, so a copied or shorted channel may go unseen: {cause}."
    clip = profile.notes["clip"]
    for (length, side), threshold in settings.fixed.items():
        if side == "max" and clip and threshold >= clip**2:
            yield (
                f"window {length} can never reach a max threshold of {threshold:g}: clipping keeps it under "
                f"{clip**2:.3g}. Lower the threshold, or raise --clip."
            )


def deafness(profile: Profile) -> str | None:
    """The warning for a profile that misses a loud fault."""
    tried = profile.notes.get("probes")
    if not tried or (tried["loud"] or np.inf) <= LOUD:
        return None
    if not any(window.max_threshold for window in profile.windows):
        cure = "It watches only for lost variation. Leave out --side min to catch it."
    elif not (profile.views and profile.views.gauges):
        cure = "There is no room for the view that sees it. Allow more with --ram, or watch fewer channels."
    else:
        cure = (
            "The healthy recording has moments as wild. If they are not healthy, leave them out with --rows."
        )
    return (
        f"this profile MISSES LOUD FAULTS: noise of {LOUD} times the healthy spread on every channel "
        f"raised no alarm. {cure}"
    )


def _missed_steps(profile: Profile, kept: list[str]) -> Iterator[str]:
    tried, spread = profile.notes["probes"], dict(zip(kept, profile.notes["spread"], strict=True))
    if not tried:
        yield "no fault could be tried on this profile, as it is never quiet for long on the healthy data."
    # Sizes are rounded to two digits.
    missed = [
        name for name, size in tried.get("step", {}).items() if (size or np.inf) > 1.05 * STEP * spread[name]
    ]
    if missed and not deafness(profile):
        yield (
            f"a step of {STEP} times the healthy spread in {', '.join(missed)} raised no alarm. If the "
            "recording holds jumps that are not healthy, leave them out with --rows."
        )


def warnings(
    profile: Profile,
    healthy: Healthy,
    inputs: Inputs,
    noise: NoiseView,
    settings: Settings,
    arl: float,
    starts: list[int],
) -> list[str]:
    notes = profile.notes
    kept = [healthy.channels[position] for position in noise.conditioning.kept]
    parts = np.searchsorted(healthy.starts, noise.numbers, side="right")
    trends = find_trends(kept, noise.readings, noise.model.innovations(noise.readings), parts)
    rests = dict(zip(kept, noise.stillness, strict=True))
    found = [*filter(None, [deafness(profile)]), *_missed_steps(profile, kept)]
    found += [*healthy.warnings, *inputs.warnings, *_faults(starts, healthy, noise.limits, arl)]
    found += filter(None, [float32_warning(profile, healthy.excerpt()[0])])
    enough = max(ENOUGH_ROWS, ROWS_PER_CHANNEL * len(kept), WANTED_IN_RECORDING * profile.windows[-1].length)
    is_short = notes["used_samples"] < 0.9 * enough
    if is_short:
        found.append(
            f"the recording is too short for a firm false-alarm rate: {notes['used_samples']:,} samples. "
            f"The thresholds are cautious; record {enough:,} or more to catch smaller changes."
        )
    found += _drifts(notes["wandering"], trends)
    if falls_short(profile):
        cure = "Record for longer" if is_short else "Leave out any fault"
        found.append(
            f"expect a false alarm every {notes['expected_arl']:,.0f} samples, oftener than asked: a higher "
            f"threshold could never be reached. {cure}, or raise --clip."
        )
    return [*found, *_blind_spots(profile, settings, rests)]

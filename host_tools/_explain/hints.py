"""Causes of an event that lie in the set-up rather than in the machine, each with its cure."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from edge_lrcd import Event, Profile
from edge_lrcd._names import shown
from host_tools._calibration.inputs import angle_advice, wraps_at

from .evidence import Evidence
from .normal import Normal

MOST_HINTS = 4  # that one command prints
FAR = 30  # times the noise: no reading of a healthy sensor jumps or stands so far off by chance
ALIKE = 1.25  # two ratios of noise within this factor are one; 200 rows pin each to 5%
AWAY = 1.5  # a factor between units is at least this: the nearest in use are the mile's and Fahrenheit's


def _within(ratio: np.ndarray, factor: float) -> np.ndarray:
    return np.asarray((ratio > 1 / factor) & (ratio < factor))


def _other_units(normal: Normal, during: np.ndarray) -> str | None:
    """A change of unit multiplies a channel's level and its noise alike."""
    values = normal.watched(during)
    values = values[~np.isnan(values).any(axis=1)]
    if len(values) < 2 * normal.taps.shape[1] + 20:
        return None
    noise = np.nanstd(normal.unpredicted(values), axis=0) / normal.noise
    level = np.median(values, axis=0)
    ratio = level / normal.level
    moved = (np.abs(level - normal.level) > FAR * normal.noise) & ~_within(ratio, AWAY)
    scaled = moved & _within(ratio / noise, ALIKE)
    if scaled.any():
        factor = float(np.median(ratio[scaled]))
    elif len(noise) > 1 and _within(noise / np.median(noise), ALIKE**0.5).all() and not moved.any():
        factor = float(np.median(noise))
        if _within(np.array(factor), AWAY) or np.any(np.abs(normal.level) > FAR * normal.noise):
            return None
    else:
        for channel in np.flatnonzero(moved & normal.holds_level):
            return (
                f"{shown(normal.names[channel])} reads {level[channel]:.4g} from the start, where it read "
                f"{normal.level[channel]:.4g} when healthy. Check that its unit and its sensor are the same."
            )
        return None
    names = ", ".join(
        shown(name) for name, same in zip(normal.names, _within(noise / factor, ALIKE), strict=True) if same
    )
    return (
        f"from the start, the readings of {names} are {factor:.3g} times the healthy ones. If their unit or "
        "gain has changed, convert them back, or calibrate again."
    )


def _awkward_readings(normal: Normal, event: Event, evidence: Evidence) -> Iterator[str]:
    if not event.channels or event.channels[0] not in normal.names:
        return
    name = event.channels[0]
    channel = normal.names.index(name)
    values = evidence.during[:, normal.kept[channel]]
    values = values[~np.isnan(values)]
    if normal.turn[channel] or len(values) < 2:
        return
    if turn := wraps_at(values):
        yield f"{shown(name)} wraps round as an angle does. If it is one, {angle_advice(name, turn)}."
        return
    far = values[np.abs(values - values[0]) > FAR * normal.noise[channel]]
    if len(far) > 1 and not np.ptp(far):
        yield (
            f"{shown(name)} jumps to exactly {far[0]:.10g}. If that means a failed reading, calibrate "
            f"with --missing {far[0]:.10g}."
        )
    elif event.kind == "level" and not normal.roles[channel].ignore_level:
        yield (
            "a level event may only mean that a sensor has tilted, shifted or warmed. If levels do not "
            "matter on this machine, calibrate with --ignore-level."
        )


def hints(event: Event, profile: Profile, evidence: Evidence) -> list[str]:
    if profile.conditioning is None or event.kind == "invalid":
        return []
    normal = Normal.of(profile, event.regime)
    with np.errstate(all="ignore"):
        if not len(evidence.before) and (units := _other_units(normal, evidence.during)):
            return [units]
        return list(_awkward_readings(normal, event, evidence))

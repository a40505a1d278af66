"""The steps of a calibration, in order."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from edge_lrcd import InputError, Profile
from edge_lrcd._limits import MAX_CHANNELS
from edge_lrcd._wording import warn
from host_tools._recording import printable

from . import channels as single
from . import findings, model
from .healthy import Healthy, gather
from .held_out import HeldOut
from .sensitivity import sensitivity
from .settings import DEFAULT_ARL, Settings, run_length
from .thresholds import Limit, as_windows, set_limits
from .trends import find_trends
from .windows import choose_statistics

FEWEST_ROWS = 50
SOONEST_FROZEN = 16
HOLDS_IN_RECORDING = 40


@dataclass
class Calibration:
    """A profile, with the evidence behind it."""

    profile: Profile
    limits: list[Limit]
    readings: np.ndarray  # of the kept channels
    whitened: np.ndarray  # held out, in their order


def _check_size(healthy: Healthy, order: int | None) -> None:
    rows, count = len(healthy), len(healthy.channels)
    hint = " If each line of the file is a channel, add --transpose." if count > rows else ""
    if count > MAX_CHANNELS:
        raise InputError(f"{count} channels are more than {MAX_CHANNELS}. Choose some with --columns.{hint}")
    needed = max(FEWEST_ROWS, count * 3 // 2, 10 * (order or 0))
    if rows < needed:
        raise InputError(f"{rows} rows are too few to calibrate on. Record {needed} at the very least.{hint}")


def _frozen_after(stillness: single.Stillness, settings: Settings, arl: float) -> int:
    if settings.frozen_after is not None:
        return settings.frozen_after
    repeats = max(math.ceil(3 * stillness.expected), SOONEST_FROZEN)
    return repeats if settings.side != "max" and repeats < min(arl, 2**31) else 0


def _hold(limits: list[Limit], rows: int) -> int:
    """Bridges a failing sensor's jolt and its collapse and, where affordable, the dips of a weak change."""
    collapse = [limit.statistic.length for limit in limits if limit.statistic.side == "min"]
    jolt = min(collapse, default=limits[0].statistic.length)
    return max(jolt, min(limits[-1].statistic.length, rows // HOLDS_IN_RECORDING))


def fit_profile(healthy: Healthy, settings: Settings) -> Calibration:
    rate_hz = settings.rate_hz or healthy.rate_hz()
    arl = run_length(settings.arl, settings.false_alarm_every, rate_hz)
    _check_size(healthy, settings.order)

    excerpt, numbers = healthy.excerpt()
    structure, samples, dropped = model.choose(excerpt, healthy.channels, settings.order, settings.drift)
    kept = [healthy.channels[index] for index in structure.kept]
    fitted = model.fit(samples, structure)
    held_out = HeldOut(healthy, samples, numbers, structure, settings)

    rows = len(model.complete_rows(samples)) * len(healthy) // len(samples)
    stillness = [single.stillness(excerpt[:, index], max(arl, rows)) for index in structure.kept]
    statistics = choose_statistics(settings, len(kept), rows, arl, max(each.expected for each in stillness))
    observed, pool = held_out.scan(statistics, int(np.clip(rows / arl, 100, 400)))
    limits, expected_arl = set_limits(observed, pool, fitted.taps, held_out.guards, arl, settings)

    frozen_after = [_frozen_after(each, settings, arl) for each in stillness]
    profile = Profile(
        healthy.channels,
        as_windows(limits),
        conditioning=held_out.guards.around(fitted, frozen_after),
        centred=True,
        hold=_hold(limits, rows) if settings.hold is None else settings.hold,
        rate_hz=rate_hz,
        arl=expected_arl if settings.fixed else arl,
    )
    notes: dict[str, Any] = {
        "samples": len(healthy),
        "recordings": len(healthy.parts),
        "used_samples": observed[0].windows_seen + statistics[0].length - 1,
        "dropped": dropped,
        "order": fitted.taps.shape[1],
        "wandering": [name for name, trust in zip(kept, structure.trust, strict=True) if trust < 0.5],
        "clip": held_out.guards.clip,
        "glitch": held_out.guards.glitch,
        "drift": settings.drift,
        "frozen_after": {name: run for name, run in zip(kept, frozen_after, strict=True) if run},
        "expected_arl": expected_arl,
        "sensitivity": sensitivity(profile, held_out.guards, pool),
    }
    parts = np.searchsorted(healthy.starts, numbers, side="right")
    trends = find_trends(kept, samples, fitted.innovations(samples), parts)
    profile = replace(profile, notes=notes)
    rests = dict(zip(kept, stillness, strict=True))
    found = findings.warnings(profile, healthy, limits, settings, arl, rests, trends)
    return Calibration(replace(profile, notes={**notes, "warnings": found}), limits, samples, pool)


def calibrate(
    healthy: Any,
    *,
    arl: float = DEFAULT_ARL,
    false_alarm_every: float | str | None = None,
    rate_hz: float | None = None,
    windows: int | Sequence[int] | None = None,
    side: str = "both",
    channels: Sequence[str] | None = None,
    order: int | None = None,
    clip: float | None = None,
    glitch: float | None = None,
    drift: int | None = None,
    hold: int | None = None,
    frozen_after: int | None = None,
    max_threshold: float | Sequence[float] | None = None,
    min_threshold: float | Sequence[float] | None = None,
) -> Profile:
    """Fit a profile to healthy data. Warnings are issued, and kept with other findings in `profile.notes`.

    healthy: an (n, p) array, a data frame or a recording, or a list of them. NaN marks a missing value.
    arl: mean samples between false alarms, for all windows and sides together.
    false_alarm_every: the same as a time, in seconds or as "30d". Needs a rate.
    rate_hz: samples per second; by default, that of the recordings.
    side: "max" for added variation, "min" for lost variation, or "both".
    channels: names for the columns of an array, or which named columns to take. By default a data frame's
        clocks, counters, labels and text are left out, as a file's are.

    The rest are chosen from the data unless given:

    windows: up to four lengths, in samples.
    order: taps in each channel's filter, 0 to 32.
    clip, glitch: the whitened norm at which a sample is clipped, or skipped if alone; 0 for never.
    drift: follow each channel's mean over about this many samples. Off by default.
    hold: calm samples before an event ends.
    frozen_after: repeats of one value that are an event; 0 for never.
    max_threshold, min_threshold: one for each of `windows`.
    """
    settings = Settings(
        arl=None if arl is DEFAULT_ARL else arl,  # a given 1e6 conflicts with false_alarm_every too
        false_alarm_every=false_alarm_every,
        rate_hz=rate_hz,
        windows=windows,
        side=side,
        order=order,
        clip=clip,
        glitch=glitch,
        drift=drift,
        hold=hold,
        frozen_after=frozen_after,
        max_threshold=max_threshold,
        min_threshold=min_threshold,
    )
    profile = fit_profile(gather(healthy, channels), settings).profile
    for message in profile.notes["warnings"]:
        warn(printable(message))
    return profile

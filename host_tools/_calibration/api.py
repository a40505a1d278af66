"""`calibrate`, as Python users call it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from datetime import timedelta
from typing import Any

from edge_lrcd import Profile
from edge_lrcd._wording import warn
from host_tools._recording import printable

from .healthy import gather
from .pipeline import Calibration, fit_profile
from .settings import DEFAULT_ARL, Settings


def calibrate(
    healthy: Any,
    *,
    arl: float = DEFAULT_ARL,
    false_alarm_every: float | str | timedelta | None = None,
    rate_hz: float | None = None,
    missing: float | Sequence[float] | None = None,
    angle: str | Sequence[str] | Mapping[str, float] | None = None,
    ignore_level: bool | str | Sequence[str] = False,
    regimes: int | str = "auto",
    regime_column: str | None = None,
    ramp: int | None = None,
    period: int | None = None,
    ram: int | None = None,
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
    **reading: Any,
) -> Profile:
    """Fit a profile to healthy data. Warnings are issued, and kept with other findings in `profile.notes`.

    healthy: an (n, p) array, a data frame, a recording or a file, or a list of them.
    arl: mean samples between false alarms, for all windows and sides together.
    false_alarm_every: the same as a time, in seconds, as a timedelta or as "30d". Needs a rate.
    rate_hz: samples per second; by default, that of the recordings.
    side: "max" for added variation, "min" for lost variation, or "both".
    channels: names for the columns of an array, or which named columns to take. By default a data frame's
        clocks, counters, labels and text are left out, as a file's are.
    missing: values that mean a failed reading, besides NaN.
    angle: channels that wrap round, as "name" for degrees or "name:6.2832" for another turn.
    ignore_level: channels whose offset, tilt or warming is no event; True for all.
    regimes: how many healthy ways of running there are, from 1 to 8, or "auto" to find them.
    regime_column: a column that says which regime runs. The detector then reads it too.
    ramp: the most samples that a switch of regime takes, if the recording holds none as slow.
    period: samples in a work cycle, or 0 for none. By default, a strong one is noticed.
    ram: the bytes that the detector may use on the node. The notes say what was given up for it.
    Other keywords, such as `rows` and `columns`, are those of `read_recording`.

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
        missing=missing,
        angle=angle,
        ignore_level=ignore_level,
        regimes=regimes,
        regime_column=regime_column,
        ramp=ramp,
        period=period,
        ram=ram,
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
    profile = calibration_of(healthy, settings, channels, **reading).profile
    for message in profile.notes["warnings"]:
        warn(printable(message))
    return profile


def calibration_of(
    healthy: Any, settings: Settings, channels: Sequence[str] | None = None, **reading: Any
) -> Calibration:
    first_row = (reading.get("rows") or [0])[0] or 0
    return fit_profile(gather(healthy, channels, first_row, settings.regime_column, **reading), settings)

"""The paper's model, with the same options as a calibration."""

from __future__ import annotations

from dataclasses import replace

from edge_lrcd import Profile, Window

from .settings import Settings, run_length


def white_profile(channels: int, settings: Settings) -> Profile:
    from host_tools._thresholds import calibrate_white

    arl = run_length(settings.arl, settings.false_alarm_every, settings.rate_hz)
    profile = calibrate_white(
        channels, arl=arl, windows=settings.windows, side=settings.side, rate_hz=settings.rate_hz
    )
    if settings.fixed:
        windows = [
            Window(
                window.length,
                settings.fixed.get((window.length, "max"), window.max_threshold),
                settings.fixed.get((window.length, "min"), window.min_threshold),
            )
            for window in profile.windows
        ]
        profile = replace(profile, windows=windows, arl=None)
    return profile if settings.hold is None else replace(profile, hold=settings.hold)

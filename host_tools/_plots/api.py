"""The two pictures, as Python users ask for them."""

from __future__ import annotations

from dataclasses import fields
from typing import Any

from matplotlib.figure import Figure

from edge_lrcd import InputError, Profile
from edge_lrcd._files import StrPath
from edge_lrcd._wording import warn
from host_tools._calibration.api import calibration_of
from host_tools._calibration.settings import Settings
from host_tools._explain import Watch
from host_tools._ranges import as_profile, check_positive
from host_tools._recording import open_recording

from .calibration import draw_calibration
from .detection import DetectionPlot


def plot_detection(
    profile: Profile | StrPath, recording: Any, *, rate_hz: float | None = None, **reading: Any
) -> Figure:
    """Run the profile over a recording, and draw the score, the regime, the signals and the events.

    recording: an array, a data frame, a recording or a file.
    rate_hz: take the times from this rate, and not from the recording's clock.
    Other keywords are those of `read_recording`.
    """
    profile = as_profile(profile)
    with open_recording(recording, match=profile, **reading) as stream:
        watch = Watch(profile, stream, None if rate_hz is None else check_positive("rate_hz", rate_hz))
        plot = DetectionPlot(profile, watch.rate_hz, stream.first_row)
        for part in stream.parts():
            result = watch.add(part, score=True)
            plot.add(part.samples, result, part.times)
    for message in watch.warnings():
        warn(message)
    return plot.draw(list(watch.events.values()))


def plot_calibration(healthy: Any, **options: Any) -> Figure:
    """Draw how well the conditioning and the tails fit. The arguments are those of `calibrate`.

    A profile keeps no samples, so this calibrates again, which gives the same profile.
    """
    if isinstance(healthy, Profile):
        raise InputError("a profile keeps no samples. Give plot_calibration what you gave to calibrate.")
    settings = {field.name: options.pop(field.name) for field in fields(Settings) if field.name in options}
    return draw_calibration(calibration_of(healthy, Settings(**settings), **options))

"""The thresholds of white noise, which a profile carries for a node that learns."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from edge_lrcd import Profile, Window
from edge_lrcd._limits import finest_min_threshold
from edge_lrcd._views import Table
from edge_lrcd._window import completed
from host_tools._thresholds.joint import Test, joint_thresholds

from .settings import ARL_RANGE
from .tones import white_threshold

MAX_ONE, MIN_ONE = 2**10, 2**16  # an eigenvalue of 1 in the table, on each side


def white_windows(channels: int, tests: Iterable[Test], arl: float) -> list[Window]:
    """Removing its mean costs a window of the min side one sample."""
    free = {(length, side): (length - (side == "min"), side) for length, side in tests}
    found = joint_thresholds(channels, list(free.values()), float(np.clip(arl, *ARL_RANGE)))
    sides: dict[int, dict[str, float]] = {}
    for (length, side), test in free.items():
        threshold = found[test] * length / test[0]
        threshold = min(threshold, 0.9 * finest_min_threshold(length)) if side == "min" else threshold
        sides.setdefault(length, {})[f"{side}_threshold"] = threshold
    return [completed(Window(length, **sides[length]), channels, True) for length in sorted(sides)]


def _row(window: Window) -> tuple[int, ...]:
    """Rounded away from a healthy eigenvalue."""
    most = (np.ceil(MAX_ONE * (level or 0)) for level in (window.max_threshold, window.max_release))
    least = (MIN_ONE // level if level else 0 for level in (window.min_threshold, window.min_release))
    return tuple(int(min(level, 2**16 - 1)) for pair in zip(most, least, strict=True) for level in pair)


def with_table(profile: Profile, noise_arl: float, tone_arl: float, origin: str = "calibrated") -> Profile:
    assert profile.views
    tests = [
        (window.length, side)
        for window in profile.windows
        for side, threshold in (("max", window.max_threshold), ("min", window.min_threshold))
        if threshold
    ]
    windows = white_windows(profile._kept_count, tests, noise_arl)
    tone = white_threshold(profile._kept_count, tone_arl) if profile.views.has_tones else 0
    lengths, rarity = tuple(each.length for each in windows), round(np.log2(min(noise_arl, ARL_RANGE[1])))
    table = Table(origin, lengths, tuple(map(_row, windows)), min(tone, 255), rarity)
    return replace(profile, views=replace(profile.views, table=table))

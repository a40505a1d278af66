"""Profiles for the paper's model, in which healthy samples are N(0, I)."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

from edge_lrcd import InputError, Profile, Window
from edge_lrcd._limits import MAX_WINDOWS, finest_min_threshold
from edge_lrcd._profile import default_names
from host_tools._ranges import SIDES, as_list, check_arl, check_channels, check_choice, check_window

from .accurate import curve
from .joint import Test, joint_thresholds


def white_profile(
    channels: int, thresholds: dict[Test, float], *, centred: bool = False, **fields: Any
) -> Profile:
    windows = [
        Window(length, thresholds.get((length, "max")), thresholds.get((length, "min")))
        for length in sorted({length for length, _ in thresholds})
    ]
    return Profile(default_names(channels), windows, centred=bool(centred), **fields)


def shortest_min_window(channels: int, arl: float, centred: bool = False) -> int:
    """The shortest window whose min threshold for `arl` the detector can resolve."""

    def resolves(window: int) -> bool:
        return curve(channels, window, "min", centred).threshold(arl) <= finest_min_threshold(window)

    low, high = channels, channels + 8
    while not resolves(high):
        low, high = high, 2 * high - channels
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if resolves(middle) else (middle, high)
    return high


def _safe_min_window(channels: int, arl: float) -> int:
    """A window that resolves the min side whichever other tests share the ARL."""
    return shortest_min_window(channels, 2 * MAX_WINDOWS * arl)


def default_windows(channels: int, arl: float, side: str = "max") -> list[int]:
    """Three windows, suited to changes of strength about 10, 2 and 0.5."""
    # To stand out, a change must outweigh both the spread of p eigenvalues and the rarity of false alarms.
    evidence = (math.sqrt(channels) + math.sqrt(math.log(arl))) ** 2
    shortest = _safe_min_window(channels, arl) if side == "min" else evidence / 4.6
    # A window near the ARL would be in false alarm for much of the time.
    longest = max(min(5.4 * evidence, arl / 5), 2 * channels + 8, 2 * shortest)
    return [round(shortest), round(math.sqrt(shortest * longest)), round(longest)]


def calibrate_white(
    channels: int,
    *,
    arl: float = 1e6,
    windows: Iterable[int] | int | None = None,
    side: str = "both",
    rate_hz: float | None = None,
) -> Profile:
    """A profile for N(0, I) samples whose windows and sides together alarm every `arl` samples.

    With `side="both"`, the min side goes on the windows that are long enough for it.
    """
    channels, arl = check_channels(channels), check_arl(arl)
    check_choice("the side", side, (*SIDES, "both"))
    if windows is None:
        windows = default_windows(channels, arl, side)
    lengths = sorted({check_window(window) for window in as_list("window", windows)})
    if len(lengths) > MAX_WINDOWS:
        raise InputError(f"{len(lengths)} windows are too many. Use at most {MAX_WINDOWS}.")

    max_tests = [(length, "max") for length in lengths if side != "min"]
    min_tests = [(length, "min") for length in lengths if side != "max" and length > channels]
    while side == "max" or len(min_tests) >= (len(lengths) if side == "min" else 1):
        thresholds = joint_thresholds(channels, max_tests + min_tests, arl)
        if all(thresholds[test] <= finest_min_threshold(test[0]) for test in min_tests):
            return white_profile(channels, thresholds, rate_hz=rate_hz, arl=arl)
        del min_tests[0]

    window = lengths[0] if side == "min" else lengths[-1]
    cause = "is always 0" if window < channels else "comes too close to 0 for the detector to resolve"
    raise InputError(
        f"a window of {window} is too short for the min side: with {channels} channels, its smallest "
        f"eigenvalue {cause}. Use a window of at least {_safe_min_window(channels, arl)}, or --side max."
    )

"""Refuses an impossible request before any work, and says what would do."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Sequence
from numbers import Real
from typing import Any

from edge_lrcd import InputError, Profile
from edge_lrcd._limits import MAX_CHANNELS, MAX_LENGTH

LEAST_ARL = 100.0
MOST_ARL = 1e15
SIDES = ("max", "min")


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and not value < -1e308 and value < 1e308


def check_whole(name: str, value: Any, least: float, most: float = math.inf) -> int:
    if not (_is_number(value) and value == int(value) and least <= value <= most):
        limits = f"from {least} to {most}" if math.isfinite(most) else f"of at least {least}"
        raise InputError(f"{name} cannot be {value!r}. Use a whole number {limits}.")
    return int(value)


def check_positive(name: str, value: Any) -> float:
    if not (_is_number(value) and value > 0):
        raise InputError(f"{name} cannot be {value!r}. Use a finite number above 0.")
    return float(value)


def check_choice(name: str, value: str, choices: Sequence[str]) -> None:
    if value not in choices:
        raise InputError(f"{name} cannot be {value!r}. Use {', '.join(choices[:-1])} or {choices[-1]}.")


def check_channels(channels: Any) -> int:
    return check_whole("the number of channels", channels, 1, MAX_CHANNELS)


def check_window(window: Any) -> int:
    return check_whole("the window", window, 1, MAX_LENGTH)


def check_arl(arl: Any) -> float:
    if not (_is_number(arl) and LEAST_ARL <= arl <= MOST_ARL):
        raise InputError(f"the ARL cannot be {arl!r}. Ask for 100 to 1e15 samples between false alarms.")
    return float(arl)


def check_size(channels: Any, window: Any, side: str, centred: bool = False) -> tuple[int, int]:
    channels, window = check_channels(channels), check_window(window)
    check_choice("the side", side, SIDES)
    if side == "min" and window <= channels:
        raise InputError(
            f"the min side needs more samples in its window ({window}) than channels ({channels}). "
            f"Use a window of at least {channels + 1}, or the max side."
        )
    if centred and window == 1:
        raise InputError("a centred window of 1 sample is always zero. Use a window of at least 2.")
    return channels, window


def as_list(name: str, values: Any) -> list[Any]:
    """One value or several, as a list with something in it."""
    several = isinstance(values, Iterable) and not isinstance(values, str)
    listed = list(values) if several else [values]
    if not listed:
        raise InputError(f"no {name} given. Give at least one.")
    return listed


def as_profile(profile: Any) -> Profile:
    """A profile, or the one in a file."""
    if not isinstance(profile, Profile | str | os.PathLike):
        raise InputError(f"the first argument is a {type(profile).__name__}. Give a Profile, or its file.")
    return profile if isinstance(profile, Profile) else Profile.load(profile)

"""Recommends windows for a change of a given strength."""

from __future__ import annotations

import math
from dataclasses import dataclass

from edge_lrcd import InputError
from edge_lrcd._limits import MAX_LENGTH
from host_tools._ranges import check_arl, check_channels, check_positive

from .accurate import curve
from .delay import expected_delay
from .joint import joint_thresholds
from .white import white_profile

_GROWTH = 1.2
STRONGER = 5
WEAKER = 2
_LEAN_SLOWDOWN = 1.3
_STRONGEST = 1e6


@dataclass(frozen=True)
class Plan:
    """One choice of windows, on the max side. Delays are mean samples; infinite for a change too weak."""

    name: str
    windows: tuple[int, ...]
    thresholds: tuple[float, ...]
    delay: float
    delay_if_weaker: float  # at half the strength
    delay_if_stronger: float  # at five times the strength
    ram_bytes: int


def _single_window_delays(channels: int, strength: float, arl: float) -> dict[int, float]:
    """Delays for growing windows, from the paper's rule w ≥ p/θ² until they clearly get worse."""
    window = math.ceil(min(channels / strength / strength, MAX_LENGTH)) or 1
    # Nearer the ARL, a window seems quick only because it is so often in false alarm already.
    longest = max(window, min(int(arl / 5), MAX_LENGTH))
    delays: dict[int, float] = {}
    while True:
        delays[window] = expected_delay(
            channels, {window: curve(channels, window, "max").threshold(arl)}, strength
        )
        if window == longest or window > 3 * min(delays.values()):
            return delays
        window = min(math.ceil(window * _GROWTH), longest)


def _quickest(delays: dict[int, float], slowdown: float = 1.02) -> int:
    """The shortest window that is nearly as quick as any, or the longest if all miss the change."""
    best = min(delays.values())
    if math.isinf(best):
        return max(delays)
    return min(window for window, delay in delays.items() if delay <= best * slowdown)


def _evaluate(name: str, channels: int, windows: tuple[int, ...], strength: float, arl: float) -> Plan:
    thresholds = joint_thresholds(channels, [(window, "max") for window in windows], arl)
    by_length = {window: value for (window, _), value in thresholds.items()}
    delay, weaker, stronger = (
        expected_delay(channels, by_length, theta)
        for theta in (strength, strength / WEAKER, strength * STRONGER)
    )
    ram_bytes = white_profile(channels, thresholds).node_ram_bytes
    return Plan(name, windows, tuple(by_length.values()), delay, weaker, stronger, ram_bytes)


def plan(channels: int, strength: float, arl: float) -> list[Plan]:
    """Windows for a change from I to I + strength·uuᵀ; the first plan is the recommended one.

    "quickest" suits this very strength, "broad" also weaker and stronger changes, and "lean" saves RAM.
    """
    channels, arl = check_channels(channels), check_arl(arl)
    strength = check_positive("the strength", strength)
    if strength > _STRONGEST:
        raise InputError(f"a strength of {strength:g} is caught at once by any window. Plan for at most 1e6.")
    weakest = math.sqrt(channels / min(arl, MAX_LENGTH))
    if strength < weakest:
        limit = "the longest window" if arl > MAX_LENGTH else "a window shorter than the ARL"
        raise InputError(
            f"a strength of {strength:g} is lost in the noise of {channels} channels even in {limit}. "
            f"Plan for at least {math.ceil(weakest * 1000) / 1000:g}, or for fewer channels."
        )
    delays = _single_window_delays(channels, strength, arl)
    best = _quickest(delays)
    if math.isinf(delays[best]):
        raise InputError(
            f"no window up to {best} catches a strength of {strength:g} at this ARL. "
            "Plan for a stronger change, fewer channels or a shorter ARL."
        )
    others = (
        _quickest(_single_window_delays(channels, theta, arl))
        for theta in (strength / WEAKER, strength * STRONGER)
    )
    names: dict[tuple[int, ...], str] = {(best,): "quickest"}
    names.setdefault(tuple(sorted({best, *others})), "broad")
    names.setdefault((_quickest(delays, _LEAN_SLOWDOWN),), "lean")
    return [_evaluate(name, channels, windows, strength, arl) for windows, name in names.items()]

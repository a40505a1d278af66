"""One threshold for white noise by any method, and the reverse question."""

from __future__ import annotations

from edge_lrcd import InputError
from host_tools._ranges import check_arl, check_choice, check_positive, check_size

from .accurate import curve

METHODS = ("accurate", "tracy-widom", "correlated", "simulate")


def threshold(
    channels: int,
    window: int,
    arl: float,
    *,
    side: str = "max",
    method: str = "accurate",
    centred: bool = False,
) -> float:
    """The threshold at which one window of N(0, I) samples alarms after `arl` samples on average.

    A max threshold bounds the largest eigenvalue, a min threshold 1/smallest. `centred` removes the
    window's mean. `method` is "accurate", the paper's "tracy-widom" or "correlated", or "simulate".
    """
    channels, window = check_size(channels, window, side, centred)
    arl = check_arl(arl)
    check_choice("the method", method, METHODS)
    if method == "accurate":
        return curve(channels, window, side, bool(centred)).threshold(arl)
    if method == "simulate":
        from .simulate import simulate_threshold

        return simulate_threshold(channels, window, arl, side, centred).mean

    from host_tools import theory

    if centred:
        raise InputError(f"the paper's {method} formula is for plain windows. Use the accurate method.")
    if method == "tracy-widom":
        return theory.tracy_widom_threshold(channels, window, arl, side=side)
    if side == "min":
        raise InputError(
            "the correlated formula (Proposition 2) is for T1, the max side, only. Use the accurate method."
        )
    return theory.correlated_threshold(channels, window, arl)


def run_length(
    channels: int, window: int, threshold: float, *, side: str = "max", centred: bool = False
) -> float:
    """The ARL of a threshold on N(0, I) samples, counting the first full window as 1. Infinite past 1e28."""
    channels, window = check_size(channels, window, side, centred)
    return curve(channels, window, side, bool(centred)).run_length(check_positive("the threshold", threshold))

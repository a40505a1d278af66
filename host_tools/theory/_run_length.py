"""Propositions 1 and 2 and Lemma 1: the paper's thresholds for a given run length."""

from __future__ import annotations

import math

from scipy.optimize import brentq

from edge_lrcd import InputError
from host_tools._ranges import check_arl, check_positive, check_size, check_whole

from ._edges import centre_and_scale
from ._tracy_widom import tracy_widom_quantile

# The Tracy-Widom mean and standard deviation, rounded as in the paper: its tables depend on that.
_C1, _C2 = -1.21, 1.27


def _normal_density(x: float) -> float:
    return math.exp(-x * x / 2) / math.sqrt(2 * math.pi)


def tracy_widom_threshold(channels: int, window: int, arl: float, *, side: str = "max") -> float:
    """Proposition 1, which takes successive windows as independent.

    Both sides use the upper 1/ARL quantile. The paper prints the lower one for T2, but σ′ is negative.
    """
    centre, scale = centre_and_scale(channels, window, side=side)
    eigenvalue = (centre + scale * tracy_widom_quantile(1 / check_arl(arl))) / window
    if side == "max":
        return eigenvalue
    if eigenvalue <= 0:
        raise InputError(
            f"Proposition 1 does not apply: it puts the smallest eigenvalue below 0 for {channels} channels "
            f"and a window of {window}. Use a longer window, or the accurate method."
        )
    return 1 / eigenvalue


def product_moment_bound(channels: int, window: int, lag: int) -> float:
    """Lemma 1's upper bound on E[Z(t)·Z(t + lag)], where Z is the largest eigenvalue."""
    check_size(channels, window, "max")
    if window < 4:
        raise InputError("Lemma 1 splits the window into two parts of 2 or more. Use a window of at least 4.")
    lag = check_whole("the lag", lag, 2, window - 2)
    shared_centre, shared_scale = centre_and_scale(channels, window - lag)
    own_centre, own_scale = centre_and_scale(channels, lag)
    mean = shared_centre + own_centre + _C1 * (shared_scale + own_scale)
    return (mean**2 + (_C2 * shared_scale) ** 2) / window**2


def correlation_slope(channels: int, window: int) -> float:
    """Lemma 1's β, in corr(Z(t), Z(t + δ)) ≈ 1 − β·δ. It is derived for w ≫ p."""
    check_size(channels, window, "max")
    if window <= channels:
        raise InputError(
            f"Lemma 1 does not apply: it needs many more samples in the window ({window}) than channels "
            f"({channels}). Use a longer window, or the accurate method."
        )
    root, shift = channels ** (1 / 6), _C1 / math.sqrt(window)
    return 1 + (2 * root**2 + 3 * root * shift + shift**2) / _C2**2


def overshoot(x: float) -> float:
    """Proposition 2's ν(x), which corrects for a random walk jumping over its boundary."""
    half = check_positive("the argument of ν", x) / 2
    above_half = math.erf(half / math.sqrt(2)) / 2
    return above_half / half / (half * (above_half + 0.5) + _normal_density(half))


def correlated_threshold(channels: int, window: int, arl: float) -> float:
    """Proposition 2, for T1 only. Its b is the statistic standardised by the Tracy-Widom moments."""
    slope = correlation_slope(channels, window)
    centre, scale = centre_and_scale(channels, window)
    arl = check_arl(arl)

    def log_alarms_per_run(z: float) -> float:
        return math.log(arl * slope * z * _normal_density(z) * overshoot(z * math.sqrt(2 * slope)))

    z = brentq(log_alarms_per_run, 1, 12, xtol=1e-12)
    return float(centre + (_C1 + _C2 * z) * scale) / window

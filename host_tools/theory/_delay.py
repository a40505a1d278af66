"""The paper's results on delay, for a change of covariance from I to I + θ·uuᵀ."""

from __future__ import annotations

import math

from edge_lrcd import InputError
from host_tools._ranges import check_channels, check_positive, check_window


def _divergence(strength: float) -> float:
    """Kullback-Leibler divergence of a changed sample from a healthy one."""
    if check_positive("the strength", strength) < 1e-9:
        raise InputError(f"a strength of {strength!r} is lost in rounding. Use at least 1e-9.")
    return (strength - math.log1p(strength)) / 2


def delay_approximation(window: int, threshold: float, strength: float) -> float:
    """Proposition 3. The paper calls it a lower bound, but the true delay can be shorter."""
    divergence = _divergence(strength)
    share = strength / (1 + strength)
    least = math.log1p(strength) / share
    level = share / 2 * (check_positive("the threshold", threshold) - least) * check_window(window)
    if level <= 0:
        raise InputError(
            f"Proposition 3 does not apply: at strength {strength:g} it needs a threshold above {least:.4g}. "
            "Simulate the delay instead."
        )
    return (level + math.expm1(-level)) / divergence


def divergence_bound(arl: float, strength: float) -> float:
    """log ARL / (θ/2 − log(1 + θ)/2): to first order, no detector is quicker.

    The paper's closing remark takes the divergence in the other direction.
    """
    if check_positive("the ARL", arl) <= 1:
        raise InputError(f"the divergence bound does not apply to an ARL of {arl!r}. Use an ARL far above 1.")
    return math.log(arl) / _divergence(strength)


def shortest_window(channels: int, strength: float) -> int:
    """The rule w ≥ p/θ²: in a shorter window the change stays inside the noise's eigenvalues."""
    _divergence(strength)
    return max(1, math.ceil(check_channels(channels) / strength / strength * (1 - 1e-12)))

"""The Tracy-Widom law of order 1, as the Fredholm determinant of Ai((x + y)/2)/2 on (s, ∞)."""

from __future__ import annotations

import math

import numpy as np
from scipy.optimize import brentq
from scipy.special import airy

from edge_lrcd import InputError

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(64)
_LOWEST, _HIGHEST = -9.0, 40.0  # rounding swamps the determinant below; the tail is 1e-75 above
_LEAST_TAIL = 1e-60
_LEAST_CDF = 1e-12


def _log_cdf(s: float) -> float:
    if math.isnan(s):
        raise InputError("the Tracy-Widom law has no value at NaN. Give a number.")
    if s < _LOWEST:
        return -math.inf
    if s > 2 * _HIGHEST:
        return 0.0
    # The kernel has fallen by about e^-40 at the far end.
    half_span = (2 * (max(s, 0.0) ** 1.5 + 45) ** (2 / 3) - 2 * s) / 2
    x = s + half_span * (_NODES + 1)
    root = np.sqrt(half_span * _WEIGHTS)
    kernel = airy((x[:, None] + x) / 2)[0] / 2 * root[:, None] * root
    # Summing over eigenvalues keeps the tail's digits, which 1 - det would lose.
    return float(np.log1p(-np.linalg.eigvalsh(kernel)).sum())


def tracy_widom_cdf(s: float) -> float:
    """F1(s), the chance of a value up to s."""
    return math.exp(_log_cdf(s))


def tracy_widom_tail(s: float) -> float:
    """1 − F1(s), with its relative accuracy kept far out."""
    return abs(math.expm1(_log_cdf(s)))


def tracy_widom_quantile(tail: float) -> float:
    """The value that is exceeded with chance `tail`: the paper's upper percentage point."""
    if not _LEAST_TAIL <= tail <= 1 - _LEAST_CDF:
        raise InputError(f"there is no quantile for a tail of {tail!r}. Use 1e-60 to 1 - 1e-12.")
    target = math.log(-math.log1p(-tail))
    return float(brentq(lambda s: math.log(-_log_cdf(s)) - target, _LOWEST, _HIGHEST, xtol=1e-11))

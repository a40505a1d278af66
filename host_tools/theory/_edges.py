"""Where the extreme eigenvalues of a white-noise covariance lie."""

from __future__ import annotations

import math

from edge_lrcd import InputError
from host_tools._ranges import check_size


def marchenko_pastur_edges(channels: int, window: int) -> tuple[float, float]:
    """(1 ∓ √(p/w))²: the limits of the smallest nonzero and the largest eigenvalue."""
    check_size(channels, window, "max")
    root = math.sqrt(channels / window)
    return (1 - root) ** 2, (1 + root) ** 2


def centre_and_scale(channels: int, window: int, *, side: str = "max") -> tuple[float, float]:
    """μ and σ such that (w·λ − μ)/σ tends to the Tracy-Widom law. σ is negative on the min side."""
    check_size(channels, window, side)
    root_p = math.sqrt(channels)
    if side == "min":
        gap = root_p - math.sqrt(window)
        return gap**2, gap * (1 / root_p - 1 / math.sqrt(window)) ** (1 / 3)
    if window < 2:
        raise InputError(
            "the paper's scaling divides by w - 1. Use a window of at least 2, or the accurate method."
        )
    root_w = math.sqrt(window - 1)
    return (root_w + root_p) ** 2, (root_w + root_p) * (1 / root_w + 1 / root_p) ** (1 / 3)

"""The exact distribution of an extreme eigenvalue of one window of white noise.

By de Bruijn's identity, the chance that all eigenvalues of a real Wishart matrix lie on one side of a
level is a Pfaffian. Orthonormal Laguerre functions keep it well conditioned, and integrating its
logarithmic derivative from the far end keeps the tail's relative accuracy.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_REACH = 12.5  # singular values this far past the edge have a chance below 1e-33
_LOG_LEAST_TAIL = -75.0
_LEAST_QUIET = 1e-5
_STEP = 0.05
_STRIDE = 4


@dataclass(frozen=True)
class Marginal:
    """An extreme singular value, on a grid that runs from the bulk out into the tail."""

    singular: Floats
    quiet: Floats  # the chance of not being past this level
    tail: Floats  # the chance of being past it
    density: Floats


def _pieces(values: Floats, step: float) -> Floats:
    """The integral between neighbouring positive values, whose logarithm is nearly straight."""
    half = np.diff(np.log(values)) / 2
    straight = step * np.sqrt(values[1:] * values[:-1]) * np.sinc(1j * half / np.pi).real
    return straight * (1 - np.gradient(half) / (6 + 0.4 * half**2))


def _laguerre_functions(singular: Floats, count: int, excess: int) -> Floats:
    """Rows that span the joint density's one-eigenvalue factors, per unit of singular value."""
    x = singular**2
    rows = np.zeros((count + 1, len(x)))
    rows[0] = np.exp(excess * np.log(singular) - x / 2 - math.lgamma(excess + 1) / 2)
    for k in range(count - 1):
        rising = (2 * k + excess + 1 - x) * rows[k] - math.sqrt(k * (k + excess)) * rows[k - 1]
        rows[k + 1] = rising / math.sqrt((k + 1) * (k + 1 + excess))
    # An odd count borders the Pfaffian with the spare row of zeros.
    return rows[: count + count % 2]


def _running_integral(rows: Floats) -> Floats:
    """The trapezoid rule with its end correction, in grid steps."""
    return np.cumsum(rows, axis=1) - rows / 2 - np.gradient(rows, axis=1) / 12


def marginal(channels: int, freedom: int, side: str) -> Marginal:
    count, excess = min(channels, freedom), abs(freedom - channels)
    centre, spread = math.sqrt(count + excess), math.sqrt(count)
    # Even steps in the bulk, geometric ones towards zero.
    scale = min(0.2, 1.2 / spread)
    lowest = max(centre - spread - _REACH, math.exp(_LOG_LEAST_TAIL / (excess + 1)) / (2 * spread))
    start = lowest / scale + math.log(-math.expm1(-lowest / scale))
    blocks = math.ceil(((centre + spread + _REACH) / scale - start) / (_STEP * _STRIDE))
    outward = 1 if side == "max" else -1
    grid = (start + _STEP * np.arange(blocks * _STRIDE))[::outward]
    singular = scale * np.logaddexp(0, grid)
    stretch = scale / (1 + np.exp(-grid))

    slopes = _laguerre_functions(singular, count, excess) * stretch * _STEP
    sums = _running_integral(slopes)
    sums[count:] = 1

    inner_end = centre + outward * (spread - 1.2 - 3.2 / spread)
    first = int(np.argmax(outward * (singular - inner_end) > 0))
    nodes = slice(first, None, _STRIDE)
    pfaffians = _skew_products(sums, slopes, first)
    # Deep in the bulk the matrices are singular to rounding.
    least = np.linalg.slogdet(pfaffians[-1])[1] + 2 * math.log(_LEAST_QUIET)
    kept = slice(bisect_left(pfaffians, least, key=lambda matrix: np.linalg.slogdet(matrix)[1]), None)

    solved = np.linalg.solve(pfaffians[kept], sums.T[nodes][kept, :, None])[..., 0]
    hazard = np.abs(np.sum(solved * slopes.T[nodes][kept], axis=1)) / _STEP
    size = int(np.count_nonzero(np.log(hazard + 1e-300) > _LOG_LEAST_TAIL - 5))
    hazard = hazard[:size]
    pieces = _pieces(hazard, _STEP * _STRIDE)
    beyond = pieces[-1] ** 2 / (pieces[-2] - pieces[-1])
    log_quiet = -np.cumsum(np.append(pieces, beyond)[::-1])[::-1]
    singular, stretch = (values[nodes][kept][:size] for values in (singular, stretch))
    quiet = np.exp(log_quiet)
    return Marginal(singular, quiet, -np.expm1(log_quiet), quiet * hazard / stretch)


def _skew_products(sums: Floats, slopes: Floats, first: int) -> Floats:
    """The integrals of sums[i]·slopes[j] − sums[j]·slopes[i], up to every node from `first` on."""
    size = len(sums)
    stop = first + (sums.shape[1] - 1 - first) // _STRIDE * _STRIDE
    left, right = (rows.T[first:stop].reshape(-1, _STRIDE, size) for rows in (sums, slopes))
    start = sums[:, :first] @ slopes[:, :first].T
    products = np.cumsum(np.concatenate([start[None], left.transpose(0, 2, 1) @ right]), axis=0)
    # The trapezoid rule's end terms; the other half of the derivative is symmetric, and cancels below.
    ends = (slopes / 2 - np.gradient(slopes, axis=1) / 12).T[first::_STRIDE]
    products += sums.T[first::_STRIDE, :, None] * ends[:, None, :]
    return products - products.transpose(0, 2, 1)

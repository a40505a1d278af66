"""From the chance that one window is past a level to the run length of the sliding window.

Windows past the level come in clumps, and only the first of a clump ends a run. Near the level the
eigenvalue walks like a·χ² − d·χ² as samples enter and leave; a·d follows from the level and d/a from the
slope of the exact density. Spitzer's identity gives that walk's share of firsts in closed form.
"""

from __future__ import annotations

import math

import numpy as np

from .marginal import Floats, Marginal

# The walk is exact only far out in the tail. These weigh `_near_bulk_terms`, which fade there;
# `python -m benchmarks.threshold_fit` derives them from simulated white noise.
NEAR_BULK_WEIGHTS = (-1.629, 0.721, 1.559, 0.788, 0.43, -1.366, 0.493, -0.47, 1.107, -1.217, 0.949, 0.284)

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(40)


def share_of_firsts(pull: Floats) -> Floats:
    """exp(−2·Σ P(the walk is above 0 after k steps)/k), where pull = (d − a)²/(2·a·d).

    Craig's integral for Student's tail sums the series. The share tends to `pull` when that is small.
    """
    t = (_NODES + 1) / 2
    sine = np.sin(np.pi / 2 * t**3)  # crowds the nodes where the integrand bends
    half = pull[:, None] / 2
    root = np.sqrt(sine**2 + half)
    return np.exp(np.log(half / (root * (root + sine))) @ (1.5 * t**2 * _WEIGHTS))


def _near_bulk_terms(
    law: Marginal, share: Floats, channels: int, freedom: int, side: str, log_shortness: float
) -> Floats:
    nearness = 1 / (1 - np.log(law.tail))
    fewness = channels ** (-1 / 3)
    skew = 1 if side == "max" else -1
    squareness = math.sqrt(min(channels, freedom) / max(channels, freedom))
    terms = [
        depth * shape for depth in (nearness, law.tail**0.5, law.tail) for shape in (1, fewness, share**0.5)
    ]
    terms += [nearness * shape for shape in (skew * fewness / freedom**0.5, log_shortness, skew * squareness)]
    return np.array(terms) * (1 - share)


def run_lengths(
    law: Marginal, channels: int, freedom: int, side: str, weights: tuple[float, ...] = NEAR_BULK_WEIGHTS
) -> Floats:
    """The ARL less 1 (for the first window) at each level of `law`."""
    odds = law.quiet / law.tail
    if freedom == 1:
        return odds
    # About log(w/(w − 1.5)): it makes the first step of the walk exact in a short window.
    log_shortness = math.log(freedom / 2) - 2 * (math.lgamma(freedom / 2) - math.lgamma((freedom - 1) / 2))
    pull = (law.density / (law.tail * law.quiet)) ** 2 / (2 * freedom)
    terms = _near_bulk_terms(law, share_of_firsts(pull), channels, freedom, side, log_shortness)
    return odds / share_of_firsts(pull * np.exp(log_shortness + np.asarray(weights) @ terms))

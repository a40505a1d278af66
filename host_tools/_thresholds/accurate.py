"""The accurate method: one curve of run length against threshold, read in either direction."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from .clumps import run_lengths
from .marginal import Floats, marginal

LONGEST_RUN = 1e28
_REFINEMENT = 8


@dataclass(frozen=True)
class Curve:
    """Rising tables for one window and side. A wait is the run length less the first window."""

    log_threshold: Floats
    log_wait: Floats
    log_odds: Floats  # of one window being quiet

    def threshold(self, arl: float) -> float:
        return math.exp(np.interp(math.log(arl - 1), self.log_wait, self.log_threshold))

    def run_length(self, threshold: float) -> float:
        log_wait = np.interp(math.log(threshold), self.log_threshold, self.log_wait, -math.inf, math.inf)
        return 1 + math.exp(log_wait) if log_wait <= math.log(LONGEST_RUN) else math.inf

    def odds(self, arl: float) -> float:
        """The odds that one window is short of the threshold for `arl`."""
        return math.exp(np.interp(math.log(arl - 1), self.log_wait, self.log_odds))


def _refined(values: Floats) -> Floats:
    """A cubic through evenly spaced values, so that straight lines between the new ones show no kinks."""
    t = np.arange(_REFINEMENT) / _REFINEMENT
    slopes = np.gradient(values, edge_order=2)[:, None]
    rise = np.diff(values)[:, None]
    bend = (slopes[:-1] - rise) * (1 - t) - (slopes[1:] - rise) * t
    return (values[:-1, None] + t * rise + t * (1 - t) * bend).ravel()


@lru_cache(maxsize=256)
def curve(channels: int, window: int, side: str, centred: bool = False) -> Curve:
    freedom = window - 1 if centred else window
    law = marginal(channels, freedom, side)
    log_eigenvalue = np.log(law.singular**2 / window)
    return Curve(
        _refined(log_eigenvalue if side == "max" else -log_eigenvalue),
        _refined(np.log(run_lengths(law, channels, freedom, side))),
        _refined(np.log(law.quiet / law.tail)),
    )

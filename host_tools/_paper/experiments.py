"""The paper's experiments. Each returns rows, with the printed values beside ours where there are any."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from edge_lrcd import Detector
from host_tools import theory
from host_tools._thresholds import run_length, simulate_delay, threshold
from host_tools._thresholds.simulate import simulate_threshold
from host_tools._thresholds.white import white_profile

from . import swarm

Rows = list[dict[str, Any]]

CHANNELS, WINDOW = 10, 200
DELAY_WINDOW, DELAY_STRENGTH = 20, 10.0
SWARM_SEEDS = 20

# Table I, by lag: simulation, upper bound.
_PRINTED_MOMENTS = {
    2: (1.980, 2.144),
    6: (1.980, 2.241),
    10: (1.979, 2.294),
    15: (1.979, 2.342),
    20: (1.978, 2.379),
}
# Table II, by ARL: simulation, Proposition 1, Proposition 2.
_PRINTED_THRESHOLDS = {
    5000: (1.633, 1.738, 1.699),
    10000: (1.661, 1.763, 1.713),
    20000: (1.688, 1.787, 1.727),
    30000: (1.702, 1.800, 1.735),
    40000: (1.713, 1.809, 1.740),
    50000: (1.722, 1.816, 1.744),
}


def largest_eigenvalues(runs: int, seed: int) -> np.ndarray:
    """The T1 statistic along one stream of white noise, five windows for each run."""
    samples = np.random.default_rng(seed).standard_normal((5 * runs * WINDOW, CHANNELS))
    detector = Detector(white_profile(CHANNELS, {(WINDOW, "max"): 2.0}))
    largest = detector.run(samples, trace=True).largest
    assert largest is not None
    return largest[WINDOW - 1 :, 0].astype(float)


def _batch_mean(series: np.ndarray) -> tuple[float, float]:
    """The mean of a correlated series, and its standard error."""
    batches = [batch.mean() for batch in np.array_split(series, 20)]
    return float(np.mean(batches)), float(np.std(batches, ddof=1)) / math.sqrt(len(batches))


def product_moments(statistic: np.ndarray) -> Rows:
    rows = []
    for lag, (printed, printed_bound) in _PRINTED_MOMENTS.items():
        mean, error = _batch_mean(statistic[lag:] * statistic[:-lag])
        rows.append(
            {
                "lag": lag,
                "printed_simulation": printed,
                "simulation": mean,
                "standard_error": error,
                "printed_bound": printed_bound,
                "bound": theory.product_moment_bound(CHANNELS, WINDOW, lag),
            }
        )
    return rows


def correlations(statistic: np.ndarray) -> Rows:
    standardised, rows = (statistic - statistic.mean()) / statistic.std(), []
    for lag in (1, 2, 6, 10, *range(20, WINDOW + 1, 20)):
        mean, error = _batch_mean(1 - (standardised[lag:] - standardised[:-lag]) ** 2 / 2)
        rows.append({"lag": lag, "overlap": 1 - lag / WINDOW, "correlation": mean, "standard_error": error})
    return rows


def thresholds(runs: int, seed: int) -> Rows:
    rows = []
    for index, (arl, (printed, printed_first, printed_second)) in enumerate(_PRINTED_THRESHOLDS.items()):
        simulated = simulate_threshold(CHANNELS, WINDOW, arl, "max", False, runs=runs, seed=6 * seed + index)
        rows.append(
            {
                "arl": arl,
                "printed_simulation": printed,
                "simulation": simulated.mean,
                "standard_error": simulated.standard_error,
                "accurate": threshold(CHANNELS, WINDOW, arl),
                "printed_proposition_1": printed_first,
                "proposition_1": theory.tracy_widom_threshold(CHANNELS, WINDOW, arl),
                "printed_proposition_2": printed_second,
                "proposition_2": theory.correlated_threshold(CHANNELS, WINDOW, arl),
                "true_arl_of_printed_proposition_1": round(run_length(CHANNELS, WINDOW, printed_first)),
                "true_arl_of_printed_proposition_2": round(run_length(CHANNELS, WINDOW, printed_second)),
            }
        )
    return rows


def delays(runs: int, seed: int) -> Rows:
    rows = []
    for level in (4.0, 5.0, 6.0, 7.0, 8.0):
        profile = white_profile(CHANNELS, {(DELAY_WINDOW, "max"): level})
        simulated = simulate_delay(profile, DELAY_STRENGTH, runs=5 * runs, seed=seed)
        rows.append(
            {
                "threshold": level,
                "simulation": simulated.mean,
                "standard_error": simulated.standard_error,
                "proposition_3": theory.delay_approximation(DELAY_WINDOW, level, DELAY_STRENGTH),
                "divergence_bound": theory.divergence_bound(
                    run_length(CHANNELS, DELAY_WINDOW, level), DELAY_STRENGTH
                ),
            }
        )
    return rows


def swarm_transitions(seed: int) -> Rows:
    """How often the first alarm falls within one window of the change."""
    profile, rows = swarm.profile(), []
    for pattern in swarm.PATTERNS:
        caught, early = [], 0
        for each in range(seed, seed + SWARM_SEEDS):
            over = (
                Detector(profile).run(swarm.simulate(pattern, each, swarm.CHANGE + swarm.WINDOW).samples).over
            )
            if over[: swarm.CHANGE].any():
                early += 1
            elif over.any():
                caught.append(int(over.argmax()) - swarm.CHANGE + 1)
        rows.append(
            {
                "pattern": pattern,
                "seeds": SWARM_SEEDS,
                "caught_within_a_window": len(caught),
                "alarmed_before": early,
                "mean_delay": float(np.mean(caught)) if caught else None,
                "longest_delay": max(caught, default=None),
            }
        )
    return rows

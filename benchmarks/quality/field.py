"""Real machines: ours with default settings, beside what a user would otherwise pick."""

from __future__ import annotations

import copy
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from edge_lrcd import Detector
from host_tools import calibrate
from host_tools._calibration.gauges import LOUD, STEP
from host_tools._calibration.settings import DEFAULT_ARL

AFTER_FAULT, AFTER_MISSING = 400, 20  # rows that do not count as healthy
TRIALS, TRIAL_ROWS = 20, 100
FEATURE_ROWS = 32
MOST_COMPONENTS = 8
# A baseline alarms at this many times the highest distance of the healthy rows, and holds as ours does.
MARGIN, HOLD = 3.0, 200


class Watcher(Protocol):
    def alarms(self, samples: np.ndarray) -> np.ndarray:
        """Carries on from the last call."""


class Ours:
    def __init__(self, healthy: np.ndarray) -> None:
        self._detector = Detector(calibrate(healthy))

    def alarms(self, samples: np.ndarray) -> np.ndarray:
        return self._detector.run(samples).alarm


def window_features(samples: np.ndarray) -> np.ndarray:
    """Each channel's mean and standard deviation over each block of rows."""
    blocks = sliding_window_view(samples, FEATURE_ROWS, axis=0)[::FEATURE_ROWS]
    return np.hstack([blocks.mean(axis=2), blocks.std(axis=2)])


class Mixture:
    """The Mahalanobis distance of window features from the nearest of some Gaussians."""

    def __init__(self, healthy: np.ndarray, most: int = MOST_COMPONENTS) -> None:
        from sklearn.mixture import GaussianMixture

        healthy = np.where(np.isfinite(healthy), healthy, np.nan)
        features = np.vstack([window_features(healthy[start:]) for start in range(0, FEATURE_ROWS, 4)])
        features = features[~np.isnan(features).any(axis=1)]
        self.centre, self.scale = features.mean(axis=0), np.maximum(features.std(axis=0), 1e-12)
        scaled = (features - self.centre) / self.scale
        # Blocks that overlap are no fresh evidence, so only one set of them judges the count of Gaussians.
        apart = scaled[: max(len(healthy) // FEATURE_ROWS, 2)]
        counts = range(1, min(most, max(len(apart) // scaled.shape[1], 1)) + 1)
        models = [GaussianMixture(count, reg_covar=1e-3, random_state=0).fit(scaled) for count in counts]
        self.model = min(models, key=lambda model: model.bic(apart))
        self.threshold = MARGIN * self._distances(features).max()
        self._waiting, self._calm = healthy[:0], HOLD

    def _distances(self, features: np.ndarray) -> np.ndarray:
        about = (features - self.centre) / self.scale - self.model.means_[:, None]
        return np.asarray(np.sum((about @ self.model.precisions_cholesky_) ** 2, axis=2).min(axis=0))

    def alarms(self, samples: np.ndarray) -> np.ndarray:
        rows = np.vstack([self._waiting, np.where(np.isfinite(samples), samples, np.nan)])
        whole = len(rows) // FEATURE_ROWS * FEATURE_ROWS
        over = np.zeros(len(rows), bool)
        if whole:
            over[FEATURE_ROWS - 1 : whole : FEATURE_ROWS] = (
                self._distances(window_features(rows)) > self.threshold
            )
        numbers = np.arange(len(samples))
        calm = numbers - np.maximum.accumulate(np.where(over[len(self._waiting) :], numbers, -1 - self._calm))
        self._waiting, self._calm = rows[whole:], int(calm[-1]) if len(calm) else self._calm
        return np.asarray(calm < HOLD)


WATCHERS: dict[str, Callable[[np.ndarray], Watcher]] = {
    "edge-lrcd": Ours,
    "Mahalanobis distance": lambda healthy: Mixture(healthy, most=1),
    "Gaussian mixture": Mixture,
}


@dataclass
class Score:
    false_events: int
    asked_for: float  # false events, at the default rate
    in_alarm: float  # share of the healthy rows
    faults: int
    caught: int
    loud: float
    step: float


def _shadow(marks: np.ndarray, rows: int) -> np.ndarray:
    total = np.concatenate([np.zeros(rows + 1), np.cumsum(marks)])
    return np.asarray(total[rows + 1 :] > total[: -rows - 1])


def _added_faults(watcher: Watcher, samples: np.ndarray, quiet: np.ndarray, spread: np.ndarray) -> np.ndarray:
    """The shares of loud faults and of steps that are caught."""
    random = np.random.default_rng(1)
    room = np.flatnonzero(~_shadow(~quiet, TRIAL_ROWS - 1)[TRIAL_ROWS - 1 :])
    caught, done = np.zeros(2), 0
    for start in np.sort(random.choice(room, TRIALS)) if len(room) else ():
        watcher.alarms(samples[done:start])
        done, rows = start, samples[start : start + TRIAL_ROWS]
        one = np.arange(len(spread)) == random.choice(np.flatnonzero(spread))
        for number, fault in enumerate((LOUD * random.normal(size=rows.shape), STEP * one)):
            caught[number] += copy.deepcopy(watcher).alarms(rows + spread * fault).any()
    return caught / TRIALS


def score(path: Path, fit: Callable[[np.ndarray], Watcher] = Ours) -> Score:
    with np.load(path) as stored:
        split = int(stored["healthy_rows"])
        healthy, samples, fault = (
            stored["samples"][:split],
            stored["samples"][split:],
            stored["fault"][split:],
        )
    watcher = fit(healthy)
    alarm = copy.deepcopy(watcher).alarms(samples)
    well = (
        (fault == 0)
        & ~_shadow(fault > 0, AFTER_FAULT)
        & ~_shadow(np.isnan(samples).any(axis=1), AFTER_MISSING)
    )
    starts = alarm & ~np.append(False, alarm[:-1])
    # An event that began on a healthy row is false, and catches nothing.
    is_false = np.append(False, well[starts])[np.cumsum(starts)]
    caught = np.unique(fault[alarm & ~is_false & (fault > 0)])
    loud, step = _added_faults(watcher, samples, well & ~alarm, np.nanstd(healthy, axis=0))
    false_events, in_alarm = int(well[starts].sum()), float(alarm[well].mean())
    return Score(
        false_events, well.sum() / DEFAULT_ARL, in_alarm, max(fault.max(), 0), len(caught), loud, step
    )


def scores(data: Path, fit: Callable[[np.ndarray], Watcher] = Ours) -> dict[str, Score]:
    return {path.stem: score(path, fit) for path in sorted((data / "field").glob("*.npz"))}


@dataclass
class Summary:
    """Each recording weighs the same."""

    false_events: int
    asked_for: float
    in_alarm: float
    caught: float
    worst_loud: float
    step: float

    @classmethod
    def of(cls, found: dict[str, Score]) -> Summary:
        each = list(found.values())
        return cls(
            sum(one.false_events for one in each),
            sum(one.asked_for for one in each),
            float(np.mean([one.in_alarm for one in each])),
            float(np.mean([one.caught / one.faults for one in each if one.faults])),
            min(one.loud for one in each),
            float(np.mean([one.step for one in each])),
        )

    def is_within_limits(self) -> bool:
        quiet = self.false_events <= 18 and self.in_alarm <= 0.03
        return quiet and self.caught >= 0.78 and self.worst_loud >= 0.95 and self.step >= 0.9

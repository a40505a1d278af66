"""The profiles and streams whose cost is measured."""

from __future__ import annotations

import os
import sys
import warnings
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from edge_lrcd import Profile
from host_tools import calibrate, calibrate_white, read_recording

CALIBRATION_ROWS = 50_000
_MEMORY = 0.9
_WANDER, _WANDER_MEMORY = 0.15, 0.9998
_SPEEDS = (0.3, 1.0, 3.0, 9.0)


class Case(NamedTuple):
    name: str
    profile: Profile
    samples: np.ndarray


def _mixed_noise(count: int, channels: int, seed: int) -> np.ndarray:
    """AR(0.9) sources, through a mixing that depends only on the number of channels."""
    mixing = np.random.default_rng(channels).standard_normal((channels, channels))
    sources = np.random.default_rng([channels, seed]).standard_normal((count, channels))
    return lfilter([1], [1, -_MEMORY], sources, axis=0) @ mixing


@cache
def _default_profile(channels: int) -> Profile:
    return calibrate(_mixed_noise(CALIBRATION_ROWS, channels, 1))


def reference(count: int, channels: int) -> Case:
    """What `calibrate` gives with no options, on healthy samples that it has not seen."""
    return Case(f"{channels} channels", _default_profile(channels), _mixed_noise(count, channels, 2))


def faults(count: int, channels: int) -> Iterator[Case]:
    """The reference, with a fault that starts once the windows are full."""
    name, profile, healthy = reference(count, channels)
    start = profile.windows[-1].length + 50
    loud, shorted = healthy.copy(), healthy.copy()
    loud[start:, 0] *= 3
    shorted[start:, 0] = shorted[start:, 1]
    yield Case(f"{name}, one loud", profile, loud)
    yield Case(f"{name}, two shorted", profile, shorted)


def _quietly(healthy: np.ndarray) -> Profile:
    """Without the advice that is meant for a user."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return calibrate(healthy)


def drifting(count: int, channels: int) -> Case:
    """The reference with levels that wander slowly, for which `calibrate` adds step gauges."""
    rows = CALIBRATION_ROWS + count
    pushes = np.random.default_rng([channels, 3]).standard_normal((rows, channels))
    samples = _mixed_noise(rows, channels, 1) + lfilter([_WANDER], [1, -_WANDER_MEMORY], pushes, axis=0)
    return Case(f"{channels} channels, drifting", _quietly(samples[:-count]), samples[-count:])


def four_regimes(count: int, channels: int) -> Case:
    """A machine with four speeds, which stays at the reference's."""
    turns = np.arange(CALIBRATION_ROWS) * 8 // CALIBRATION_ROWS % 4
    profile = _quietly(_mixed_noise(CALIBRATION_ROWS, channels, 1) * np.take(_SPEEDS, turns)[:, None])
    assert len(profile.regimes) == len(_SPEEDS)
    return Case(f"{channels} channels, 4 regimes", profile, _mixed_noise(count, channels, 2))


def white(count: int, channels: int = 10, window: int = 200) -> Case:
    """The paper's detector, with one view and one window."""
    profile = calibrate_white(channels, windows=[window], arl=1e6)
    samples = np.random.default_rng(0).standard_normal((count, channels))
    return Case(f"white, p = {channels}, w = {window}", profile, samples)


def alarms(count: int) -> Iterator[Case]:
    _, profile, samples = white(count)
    yield Case("white, spike of θ = 4", profile, samples * np.sqrt([5.0] + [1.0] * 9))
    yield Case("white, dead channel", profile, samples * ([0.0] + [1.0] * 9))


def calibrated(count: int) -> Iterator[Case]:
    """Default profiles on at most `count` samples that they have not seen."""
    if not (folder := os.environ.get("LRCD_DATA")):
        print("LRCD_DATA is not set, so the fan and SKAB are left out.", file=sys.stderr)
        return
    healthy = read_recording(Path(folder, "fan/healthy.csv")).samples
    fan = calibrate(healthy[: len(healthy) // 2])
    yield Case("fan", fan, healthy[len(healthy) // 2 :][:count])
    yield Case("fan, weighted", fan, read_recording(Path(folder, "fan/weighted.csv")).samples[:count])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that its labels are left out
        run = read_recording(Path(folder, "skab/valve1/1.csv")).samples
    yield Case("SKAB valve1/1", _quietly(run[:400]), run[400:][:count])

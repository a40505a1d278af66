"""The profiles and streams whose cost is measured."""

from __future__ import annotations

import os
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from edge_lrcd import Profile
from host_tools import calibrate, calibrate_white, read_recording


class Case(NamedTuple):
    name: str
    profile: Profile
    samples: np.ndarray


def white(count: int, channels: int = 10, window: int = 200) -> Case:
    """By default, the reference case."""
    profile = calibrate_white(channels, windows=[window], arl=1e6)
    samples = np.random.default_rng(0).standard_normal((count, channels))
    return Case(f"p = {channels}, w = {window}", profile, samples)


def alarms(count: int) -> Iterator[Case]:
    _, profile, samples = white(count)
    yield Case("spike, θ = 4", profile, samples * np.sqrt([5.0] + [1.0] * 9))
    yield Case("dead channel", profile, samples * ([0.0] + [1.0] * 9))


def calibrated(count: int) -> Iterator[Case]:
    """Default profiles on at most `count` samples that they have not seen."""
    if not (folder := os.environ.get("LRCD_DATA")):
        print("LRCD_DATA is not set, so the fan and SKAB are left out.", file=sys.stderr)
        return
    healthy = read_recording(Path(folder, "fan/healthy.csv")).samples
    fan = calibrate(healthy[: len(healthy) // 2])
    yield Case("fan", fan, healthy[len(healthy) // 2 :][:count])
    yield Case("fan, weighted", fan, read_recording(Path(folder, "fan/weighted.csv")).samples[:count])
    run = read_recording(Path(folder, "skab/valve1/1.csv")).samples
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that 400 rows are few
        skab = calibrate(run[:400])
    yield Case("SKAB valve1/1", skab, run[400:][:count])

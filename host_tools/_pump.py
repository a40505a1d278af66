"""The demo's simulated pump: it idles and runs, under five sensors with slow noise, a hum and cross-talk."""

from __future__ import annotations

import io
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

RATE_HZ = 100.0
CHANNELS = ["vibration_x", "vibration_y", "current", "pressure", "flow"]

_OFFSET = np.array([0.0, 0.0, 3.2, 2400.0, 42.0])
_NOISE = np.array([0.02, 0.02, 0.01, 4.0, 0.05])
_MEMORY = (0.3, 0.3, 0.6, 0.95, 0.9)
_CROSS_TALK = np.eye(5) + 0.4 * np.eye(5, k=-1)
_HUM = np.array([1.0, 0.7, 0.5, 0.0, 0.0])
_HUM_HZ = 24.3
_IDLE_OFFSET = np.array([0.0, 0.0, 1.1, 2100.0, 12.0])
_IDLE_NOISE = 0.25  # of that while it runs
_RAMP = 80  # samples in which it speeds up or slows down


class Fault(NamedTuple):
    start: int
    end: int
    story: str


_RATTLE = Fault(3000, 4500, "a loose mount shakes both vibration axes together")
_STUCK = Fault(8000, 9500, "the pressure sensor sticks")
FAULTS = (_RATTLE, _STUCK)
IDLING = (5500, 7000)  # in the same recording


def _load(count: int, idling: Iterable[tuple[int, int]]) -> np.ndarray:
    on = np.ones(count + _RAMP - 1)
    for start, end in idling:
        on[start + _RAMP - 1 : end + _RAMP - 1] = 0
    return np.convolve(on, np.ones(_RAMP) / _RAMP, "valid")[:, None]


def running(count: int, seed: int = 1, idling: Iterable[tuple[int, int]] = ()) -> np.ndarray:
    shocks = np.random.default_rng(seed).standard_normal((count, len(CHANNELS))) @ _CROSS_TALK.T
    noise = np.column_stack(
        [lfilter([1], [1, -a], shock) for a, shock in zip(_MEMORY, shocks.T, strict=True)]
    )
    hum = np.outer(np.sin(2 * np.pi * _HUM_HZ / RATE_HZ * np.arange(count)), _HUM)
    load = _load(count, idling)
    return load * (_OFFSET + _NOISE * (noise + hum)) + (1 - load) * (
        _IDLE_OFFSET + _NOISE * _IDLE_NOISE * noise
    )


def healthy(count: int) -> np.ndarray:
    """It idles for a third of the time, at no fixed interval."""
    starts = np.arange(2000, count, 6000) + np.random.default_rng(0).integers(
        2000, size=-(-(count - 2000) // 6000)
    )
    return running(count, idling=zip(starts, starts + 2000, strict=True))


def faulty() -> np.ndarray:
    samples = running(12_000, seed=2, idling=[IDLING])
    rattle = np.random.default_rng(3).standard_normal((_RATTLE.end - _RATTLE.start, 1))
    samples[_RATTLE.start : _RATTLE.end] += rattle * _NOISE * [2.0, -1.5, 0, 0, 0]
    pressure = CHANNELS.index("pressure")
    samples[_STUCK.start : _STUCK.end, pressure] = samples[_STUCK.start, pressure]
    return samples


def as_csv(samples: np.ndarray) -> str:
    text = io.StringIO()
    rows = np.column_stack([np.arange(len(samples)) / RATE_HZ, samples])
    np.savetxt(text, rows, fmt="%.8g", delimiter=",", header=",".join(["time_s", *CHANNELS]), comments="")
    return text.getvalue()

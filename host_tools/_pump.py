"""The demo's simulated pump: five sensors with offsets, slow noise, a hum and cross-talk."""

from __future__ import annotations

import io
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

RATE_HZ = 100.0
CHANNELS = ["vibration_x", "vibration_y", "current", "pressure", "flow"]

_OFFSET = np.array([0.0, 0.0, 3.2, 101325.0, 42.0])
_NOISE = np.array([0.02, 0.02, 0.01, 4.0, 0.05])
_MEMORY = (0.3, 0.3, 0.6, 0.95, 0.9)
_CROSS_TALK = np.eye(5) + 0.4 * np.eye(5, k=-1)
_HUM = np.array([1.0, 0.7, 0.5, 0.0, 0.0])
_HUM_HZ = 24.3


class Fault(NamedTuple):
    start: int
    end: int
    story: str


_RATTLE = Fault(3000, 4500, "a loose mount shakes both vibration axes together")
_STUCK = Fault(8000, 9500, "the pressure sensor sticks")
FAULTS = (_RATTLE, _STUCK)


def healthy(count: int, seed: int = 1) -> np.ndarray:
    shocks = np.random.default_rng(seed).standard_normal((count, len(CHANNELS))) @ _CROSS_TALK.T
    noise = np.column_stack(
        [lfilter([1], [1, -a], shock) for a, shock in zip(_MEMORY, shocks.T, strict=True)]
    )
    hum = np.outer(np.sin(2 * np.pi * _HUM_HZ / RATE_HZ * np.arange(count)), _HUM)
    return _OFFSET + _NOISE * (noise + hum)


def faulty() -> np.ndarray:
    samples = healthy(12_000, seed=2)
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

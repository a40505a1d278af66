"""Spectra for people to look at. Calibration keeps the healthy ones, and `detect --plot` draws them."""

from __future__ import annotations

import numpy as np

STRETCH = 256
PITCHES = np.fft.rfftfreq(STRETCH)  # in cycles a sample


def stretches(values: np.ndarray) -> np.ndarray:
    """The rows in whole stretches, along a new first axis."""
    count = len(values) // STRETCH
    return values[: count * STRETCH].reshape(count, STRETCH, *values.shape[1:])


def powers(samples: np.ndarray) -> np.ndarray:
    """For each stretch, pitch and channel: the squared amplitude of a sinusoid that would give as much."""
    parts, taper = stretches(samples), np.hanning(STRETCH)[:, None]
    with np.errstate(all="ignore"):
        tapered = (parts - parts.mean(axis=1, keepdims=True)) * taper
        return np.asarray(np.abs(np.fft.rfft(tapered, axis=1) * 2 / taper.sum()) ** 2)

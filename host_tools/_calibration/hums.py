"""Healthy hums whose pitch wanders.

The filter takes a hum out only near the pitches that were recorded. Further off, what it leaves looks like a
new tone, and a recording is seldom long enough to show the furthest that the pitch will go.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

STRETCH = 128  # samples over which a pitch is read
PADDED = 8 * STRETCH
MOST_STRETCHES = 1000
# A hum stands this far over the quiet bands around it.
HEIGHT, AROUND = 3, 8
# Its amplitude's quartiles are nearer than this. Those of a resonance, which is noise, are 2.2 apart.
STEADY = 1.6
# A motor's slip moves its speed by a few percent. A pitch that goes further is a new one.
FURTHEST_SHARE = 0.04
QUARTILES_IN_SIGMAS = 1.35


def _amplitudes(readings: np.ndarray) -> np.ndarray:
    """The spectrum of each stretch, scaled so that a sinusoid's peak is its amplitude."""
    stretches = readings[: len(readings) // STRETCH * STRETCH].reshape(-1, STRETCH)
    stretches = stretches[~np.isnan(stretches).any(axis=1)][:MOST_STRETCHES]
    taper = np.hanning(STRETCH)
    tapered = (stretches - stretches.mean(axis=1, keepdims=True)) * taper
    return np.abs(np.fft.rfft(tapered, PADDED)) * 2 / taper.sum()


def _peaks(power: np.ndarray) -> Iterator[int]:
    lobe, around = 2 * PADDED // STRETCH, AROUND * PADDED // STRETCH
    for place in range(lobe, len(power)):
        if power[place] == power[place - lobe : place + lobe].max() and power[place] > HEIGHT * np.quantile(
            power[max(place - around, 0) : place + around], 0.25
        ):
            yield place


def leaks(readings: np.ndarray, taps: np.ndarray, sigmas: float) -> list[tuple[float, float]]:
    """For each hum at either end of its wander: the pitch, and the power that the filter then lets through
    beyond the usual. An end is `sigmas` standard deviations out, and at most twice as far as recorded.
    """
    amplitudes = _amplitudes(readings)
    if not len(amplitudes):
        return []
    gain = np.abs(np.fft.rfft(np.append(1, -taps), PADDED)) ** 2
    found = []
    for peak in _peaks(np.mean(amplitudes**2, axis=0)):
        reach = int(FURTHEST_SHARE * peak) + PADDED // STRETCH
        near = amplitudes[:, peak - reach : peak + reach + 1]
        low, amplitude, high = np.quantile(near.max(axis=1), [0.25, 0.5, 0.75])
        if high > STEADY * low:
            continue
        places = peak - reach + near.argmax(axis=1)
        lowest, first, middle, third, highest = np.quantile(places, [0.02, 0.25, 0.5, 0.75, 0.98])
        likely = sigmas * max(third - first, 1) / QUARTILES_IN_SIGMAS
        wander = min(likely, highest - lowest, FURTHEST_SHARE * peak + 1)
        for end in np.clip(np.rint([middle - wander, middle + wander]), 0, len(gain) - 1).astype(int):
            found.append((end / PADDED, amplitude**2 / 2 * max(gain[end] - gain[places].mean(), 0)))
    return found

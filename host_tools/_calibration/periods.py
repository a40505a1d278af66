"""Notices a work cycle: a distance at which the readings, or their loudness, come round again."""

from __future__ import annotations

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d

from . import channels
from .healthy import Healthy

# A quicker repetition is a hum, which the filter removes and the tone view watches.
SHORTEST_PERIOD, LONGEST_PERIOD = 24, 2**16 - 1
FEWEST_CYCLES = 12
SMOOTHING = 8  # samples; it takes out hums and most of the noise
# The mean squared difference at the period, over that at shorter distances. It is the share of the variance
# that does not repeat, so this asks for a cycle of twice the size of its noise.
UNREPEATED = 0.2
NEARLY = 1.5  # a shorter period is preferred if it leaves at most this many times as much unrepeated
LEAST_SWELL = 0.5  # the loudness counts if its standard deviation is this share of its mean
MOST_SERIES = 16


def _unrepeated(series: np.ndarray, longest: int) -> np.ndarray:
    """For each distance from 0 on: de Cheveigné and Kawahara's cumulative mean normalised difference."""
    known = ~np.isnan(series)
    values = np.where(known, series - series[known].mean(), 0)
    size = fft.next_fast_len(len(values) + longest + 1, real=True)
    plain, squared, there = (fft.rfft(each, size) for each in (values, values**2, known * 1.0))
    total = fft.irfft(2 * (squared * there.conj()).real - 2 * np.abs(plain) ** 2, size)[1 : longest + 1]
    pairs = fft.irfft(np.abs(there) ** 2, size)[1 : longest + 1]
    difference = np.maximum(total, 0) / np.maximum(pairs, 1)
    so_far = np.cumsum(difference) / np.arange(1, longest + 1)
    # Where most pairs straddle a gap, nothing is known.
    return np.append(1, np.where(pairs > known.sum() / 2, difference / np.maximum(so_far, 1e-300), 1))


def _series(samples: np.ndarray) -> list[np.ndarray]:
    """Each live channel, and its loudness where that swells and fades."""
    found = []
    live = [values for values in samples.T if channels.unusable(values) is None]
    for values in live[:: len(live) // (MOST_SERIES + 1) + 1]:
        low, high = np.nanquantile(values, [0.001, 0.999])
        values = np.clip(np.where(np.isnan(values), np.nanmedian(values), values), low, high)
        loudness = np.sqrt(np.abs(uniform_filter1d(np.diff(values, prepend=values[0]) ** 2, SMOOTHING)))
        found += [uniform_filter1d(values, SMOOTHING)] * bool(high > low)
        found += [loudness] * bool(loudness.std() > LEAST_SWELL * loudness.mean())
    gap = np.isnan(samples).all(axis=1)
    return [np.where(gap, np.nan, each) for each in found]


def _refined(unrepeated: np.ndarray, period: float) -> int:
    """A smooth cycle's first dip is broad. Those of its multiples are no broader, and so say more."""
    multiple = 2
    while (multiple + 0.25) * period < len(unrepeated):
        start, stop = round((multiple - 0.25) * period), round((multiple + 0.25) * period)
        dip = start + int(unrepeated[start:stop].argmin())
        if unrepeated[dip] > 2 * UNREPEATED:
            break
        period, multiple = dip / multiple, 2 * multiple
    return round(period)


def find_period(healthy: Healthy) -> int | None:
    samples = healthy.excerpt()[0]
    longest = min(len(samples) // FEWEST_CYCLES, LONGEST_PERIOD)
    if longest < SHORTEST_PERIOD:
        return None
    curves = [_unrepeated(series, 4 * longest) for series in _series(samples)]
    cyclic = [
        each for each in curves if each[:SHORTEST_PERIOD].min() > UNREPEATED >= each[: longest + 1].min()
    ]
    if not cyclic:
        return None
    # One channel may repeat twice in a cycle of the others.
    together = np.mean(cyclic, axis=0)
    near = together[: longest + 1] <= NEARLY * together[: longest + 1].min() + UNREPEATED / 10
    if (first := int(near.argmax())) < SHORTEST_PERIOD // 2:
        return None
    period = _refined(together, first + int(together[first : first + first // 4 + 1].argmin()))
    return period if period >= SHORTEST_PERIOD else None

"""An endless stream that behaves like the whitened recording: a sieve bootstrap.

Drawing samples at random keeps their law, heavy tails and coarse steps included, but loses their order.
Correlation that the node's short filters have left is therefore taken out first, and put back afterwards.
So is what they have left of a hum, which is steady: as noise of that pitch, it would swell and fade.
"""

from __future__ import annotations

import numpy as np
from scipy.linalg import solve_toeplitz
from scipy.special import chdtri

from .filters import innovations

LONGEST_MEMORY = 32  # as the longest filter
ROWS_PER_LAG = 100  # so that fitting adds 1% to the variance at most
# A tone stands this far above the median of a band of the spectrum, and leaks into a few bins each side.
TONE_HEIGHT, BAND_BINS, LEAKED_BINS = 25, 100, 8
FEWEST_BANDS = 10  # in a shorter spectrum, the leakage of a tone fills a band
TONE_STRETCHES, STEADY = 10, 2.0  # no stretch may have this many times the usual power


def _lag_covariances(samples: np.ndarray, lags: int) -> np.ndarray:
    rows = len(samples)
    return np.array([samples[lag:].T @ samples[: rows - lag] for lag in range(lags + 1)]) / rows


def _has_memory(covariances: np.ndarray, rows: int) -> bool:
    """Hosking's portmanteau test, at 1 in 1000, for samples that are already white across channels."""
    variance = np.mean(np.diag(covariances[0]))
    return bool(rows * np.sum(covariances[1:] ** 2) > variance**2 * chdtri(covariances[1:].size, 1e-3))


def _tones(samples: np.ndarray) -> np.ndarray | None:
    """The part of the samples that lies in sharp and steady spectral lines, if any does."""
    spectrum = np.fft.rfft(samples, axis=0)
    if len(spectrum) < FEWEST_BANDS * BAND_BINS:
        return None
    bands = np.array_split(np.sum(np.abs(spectrum) ** 2, axis=1), len(spectrum) // BAND_BINS)
    lines = np.concatenate([band > TONE_HEIGHT * np.median(band) for band in bands])
    lines[: BAND_BINS // 2] = False  # drift, which may well go further than it did
    if not lines.any():
        return None
    spectrum[np.convolve(lines, np.ones(2 * LEAKED_BINS + 1), mode="same") == 0] = 0
    tones = np.fft.irfft(spectrum, len(samples), axis=0)
    # One that comes and goes may be a fault, which must stand out against the surrogate.
    power = [np.mean(stretch**2) for stretch in np.array_split(tones, TONE_STRETCHES)]
    return tones if max(power) < STEADY * np.median(power) else None


class Surrogate:
    def __init__(self, pool: np.ndarray, clip: float | None) -> None:
        self._random = np.random.default_rng(0)
        self._clip = clip
        self._tones, self._drawn = _tones(pool), 0
        if self._tones is not None:
            pool = pool - self._tones
        self._shocks = pool
        self._taps = np.zeros((0, 0))
        covariances = _lag_covariances(pool, int(np.clip(len(pool) // ROWS_PER_LAG, 1, LONGEST_MEMORY)))
        self.channels = pool.shape[1]
        self.coloured = _has_memory(covariances, len(pool))
        if self.coloured:
            # Eigenvalues do not change under rotation, so turn to the axes that keep slow and fast apart.
            lagged = covariances[1:].sum(axis=0)
            axes = np.linalg.eigh(lagged + lagged.T)[1]
            along = np.einsum("lij,ik,jk->kl", covariances, axes, axes, optimize=True)
            along[:, 0] += 1e-6
            self._taps = np.array([solve_toeplitz(each[:-1], each[1:]) for each in along])
            self._shocks = innovations(pool @ axes, self._taps)[self._taps.shape[1] :]
            if self._tones is not None:
                self._tones = self._tones @ axes
        self._state = np.zeros_like(self._taps)

    def draw(self, count: int) -> np.ndarray:
        samples = self._shocks[self._random.integers(len(self._shocks), size=count)]
        if not self.coloured and self._tones is None:
            return samples
        from scipy.signal import lfilter

        for axis, taps in enumerate(self._taps):
            poles = np.append(1, -taps)
            samples[:, axis], self._state[axis] = lfilter([1], poles, samples[:, axis], zi=self._state[axis])
        if self._tones is not None:
            samples += self._tones[(self._drawn + np.arange(count)) % len(self._tones)]
            self._drawn += count
        if self._clip:
            samples /= np.maximum(np.linalg.norm(samples, axis=1, keepdims=True) / self._clip, 1)
        return samples

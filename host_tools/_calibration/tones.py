"""Fits the tone view: each channel's healthy spectrum, and how far a band may rise above it.

docs/vibration.md derives the threshold.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from edge_lrcd import Conditioning, Profile, Window
from edge_lrcd._detector import conditioned
from edge_lrcd._limits import SAMPLE_BITS, TONE_BANDS
from edge_lrcd._views import Tone

from . import bands, hums
from .bands import BLOCK, FLAT, LARGEST_STEP, MEMORY
from .healthy import BLOCK_VALUES, Healthy

# A running mean is as noisy as a plain mean of this many blocks.
AVERAGED = 2 * MEMORY - 1
# With fewer, the healthy spectrum would add more than half to the running mean's own variance.
FEWEST_BLOCKS = 2 * AVERAGED
# A channel that stands still in more of its blocks than this is too coarse to have a spectrum.
STILL_SHARE = 0.1
# A threshold nearer to the largest step would take over 8 blocks to reach, however loud the tone.
HIGHEST_THRESHOLD = LARGEST_STEP * 2 // 3
# Innovations are shifted to a standard deviation of 32 to 64, so that clipping at 4 of them fits a byte.
FINEST_SIGMA, LIMIT_SIGMAS = 32, 4
# Blocks for which chance keeps a running mean over its threshold. benchmarks/quality/tones.py checks it.
BLOCKS_A_TRIP = 1.5
# An error in a band's mean moves its weight too, which counts half as much at a usual threshold.
ERROR_GAIN = 1.5
# A band is restless if its running mean varies by this many standard errors more than chance explains.
DOUBT = 3.0
SELDOM = 0.1  # of recordings
HIGHEST_WEIGHT = 4  # a band this far under a flat spectrum holds mostly its neighbours' leakage
OFF = Tone((0,) * TONE_BANDS, (0,) * TONE_BANDS, threshold=0, shift=0, limit=0)

_WHITE_BLOCKS = 8192
_STEP_VALUES = np.arange(-LARGEST_STEP, LARGEST_STEP + 1, 8.0)


def _chance_level(steps: np.ndarray, chance: float) -> float:
    """The level that a running mean of steps drawn from these passes with this chance, by a saddlepoint."""
    counts = np.bincount(np.rint((steps.ravel() + LARGEST_STEP) / 8).astype(int), minlength=len(_STEP_VALUES))
    weights = (1 - 1 / MEMORY) ** np.arange(4 * MEMORY) / MEMORY
    tilts = np.geomspace(0.02, 1.5, 24)
    tilted = counts / counts.sum() * np.exp(np.multiply.outer(np.outer(tilts, weights), _STEP_VALUES))
    total = tilted.sum(axis=2)
    mean, square = tilted @ _STEP_VALUES / total, tilted @ _STEP_VALUES**2 / total
    level, variance = mean @ weights, np.maximum(square - mean**2, 0) @ weights**2
    surprise = tilts * level - np.log(total).sum(axis=1) + np.log1p(2 * np.pi * variance * tilts**2) / 2
    return float(np.interp(-np.log(chance), np.maximum.accumulate(surprise), level))


class _White(NamedTuple):
    mean: np.ndarray
    evening: np.ndarray  # weights that make all bands equally likely to trip
    steps: np.ndarray


@cache
def _white() -> _White:
    """White noise. A band at either end overlaps its own mirror image, so it is noisier than the others."""
    heights = bands.spectra(FINEST_SIGMA * np.random.default_rng(0).normal(size=_WHITE_BLOCKS * BLOCK))[0]
    mean, evening = heights.mean(axis=0), np.ones(TONE_BANDS)
    for _ in range(2):
        steps = bands.steps(heights, mean, evening * FLAT / mean)
        usual = _chance_level(steps[:, 1:-1], 1e-7)
        evening[[0, -1]] *= [usual / _chance_level(steps[:, end], 1e-7) for end in (0, -1)]
    return _White(mean, evening, bands.steps(heights, mean, evening * FLAT / mean))


def _innovations(conditioning: Conditioning, healthy: Healthy) -> Iterator[np.ndarray]:
    """In counts, and without the samples that the core skips, a stretch at a time."""
    profile = Profile(healthy.channels, [Window(1, 1e3)], conditioning=replace(conditioning, clip=None))
    colouring, size = _colouring(conditioning), BLOCK_VALUES // len(healthy.channels)
    for start in range(0, len(healthy), size):
        rows = healthy.rows(start, min(start + size, len(healthy)), conditioning.order)[0]
        whitened = conditioned(profile, rows)
        yield whitened[~np.isnan(whitened[:, 0])] @ colouring.T


def _colouring(conditioning: Conditioning) -> np.ndarray:
    """Turns a whitened sample back into innovations."""
    count = len(conditioning.kept)
    whitening = np.array([(*row, *[0] * (count - len(row))) for row in conditioning.whitening], float)
    return np.ldexp(np.linalg.inv(whitening), 2 * SAMPLE_BITS - conditioning.gain)


def _healthy_spectrum(heights: np.ndarray, order: int) -> tuple[np.ndarray, float]:
    """The mean of each band, and how much its error widens the running mean's spread.

    A good filter leaves a flat spectrum, so the mean is drawn towards that as far as chance explains the
    difference (James and Stein). Each tap has hidden one band's worth of chance from the recording.
    """
    flat, mean, blocks = _white().mean, heights.mean(axis=0), len(heights)
    own = max(1 - heights.var(axis=0).sum() / blocks / np.sum((mean - flat) ** 2), 0)
    error = min(own + order / TONE_BANDS, 1) * AVERAGED / blocks
    return np.maximum(flat + own * (mean - flat), 1), float(np.sqrt(1 + ERROR_GAIN**2 * error))


def _needed(steps: np.ndarray, chance: float, widening: float) -> np.ndarray:
    """The threshold that each band needs."""
    blocks, white = len(steps), _white().steps
    steady = widening * max(_chance_level(white, chance), _chance_level(steps, chance))
    running = bands.running_mean(steps)
    by_chance = steps.var(axis=0) / AVERAGED * (1 + DOUBT * np.sqrt(AVERAGED / blocks))
    slow = np.sqrt(np.maximum(running.var(axis=0) - by_chance, 0))
    # A power that varies slowly is taken for the square of a Gaussian, whose tail is exponential.
    restless = np.hypot(steady, slow * np.sqrt(2) * -np.log(chance * TONE_BANDS * AVERAGED))
    # A peak that white noise would seldom have shown is scaled up as that of white noise would be.
    seldom = _chance_level(white, max(SELDOM / steps.size, chance))
    return np.maximum(restless, running.max(axis=0) * steady / seldom)


def _leaked(mean: np.ndarray, leaks: list[tuple[float, float]]) -> np.ndarray:
    """The most that each band gains from any one of these tones. Powers are over that of the noise."""
    gains = [(bands.of_tone(pitch) - mean) * power / (1 + power) for pitch, power in leaks]
    return np.max([np.zeros(TONE_BANDS), *gains], axis=0)


def _fitted(heights: np.ndarray, chance: float, order: int, leaks: list[tuple[float, float]]) -> Tone:
    live = ~np.isnan(heights[:, 0])
    if live.sum() < max(FEWEST_BLOCKS, (1 - STILL_SHARE) * len(live)):
        return OFF
    mean, widening = _healthy_spectrum(heights[live], order)
    weight = _white().evening * np.minimum(FLAT / mean, HIGHEST_WEIGHT)
    needed = _needed(bands.steps(heights, mean, weight), chance, widening)
    if np.median(needed) > HIGHEST_THRESHOLD:
        return OFF
    needed = np.hypot(needed, weight * _leaked(mean, leaks))
    weight *= needed.min() / needed  # so that a restless band does not deafen the others
    threshold = _needed(bands.steps(heights, mean, weight), chance, widening).max()
    if threshold > HIGHEST_THRESHOLD:
        return OFF
    return replace(
        OFF, mean=tuple(np.rint(mean)), weight=tuple(np.rint(FLAT * weight)), threshold=int(threshold) + 1
    )


def _keeps_its_loudness(powers: np.ndarray) -> bool:
    """Whether the blocks' powers vary at most twice as much as those of Gaussian noise."""
    return bool(len(powers) and np.log1p(powers).var() < 2 * 2 / BLOCK)


def fit_tones(conditioning: Conditioning, healthy: Healthy, arl: float) -> tuple[Tone, ...]:
    """One for each kept channel, or none if the recording supports the view on no channel.

    `healthy` is what this conditioning was fitted to, and `arl` the view's own, for all channels together.
    """
    if len(healthy) < FEWEST_BLOCKS * BLOCK:
        return ()
    sigmas = np.linalg.norm(_colouring(conditioning), axis=1)
    shifts = np.maximum(np.floor(np.log2(sigmas / FINEST_SIGMA)), 0).astype(int)
    limits = np.minimum(np.ceil(LIMIT_SIGMAS * np.ldexp(sigmas, -shifts)), 255).astype(int)
    measured = [
        [bands.spectra(values) for values in np.clip(np.ldexp(stretch, -shifts), -limits, limits).T]
        for stretch in _innovations(conditioning, healthy)
    ]
    readings = healthy.excerpt()[0]
    chance = BLOCKS_A_TRIP * BLOCK / (arl * TONE_BANDS * len(sigmas))
    tones = []
    for channel, position in enumerate(conditioning.kept):
        heights, powers = map(np.concatenate, zip(*(stretch[channel] for stretch in measured), strict=True))
        # A slow process whose noise comes and goes, such as the weather, has another spectrum each season.
        lasting = bands.is_waveform(readings[:, position]) or _keeps_its_loudness(powers)
        tone = OFF
        if lasting:
            in_sigmas = np.ldexp(readings[:, position], conditioning.scale[channel]) / sigmas[channel]
            taps = np.ldexp(conditioning.taps[channel], -SAMPLE_BITS)
            leaks = hums.leaks(in_sigmas, taps, np.sqrt(2 * np.log(arl / BLOCK)))
            tone = _fitted(heights, chance, conditioning.order, leaks)
        tones.append(replace(tone, shift=shifts[channel], limit=limits[channel]))
    return tuple(tones) if any(tone.threshold for tone in tones) else ()

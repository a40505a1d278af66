"""Fits the tone view: each channel's healthy spectrum, and how far a band may rise above it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from edge_lrcd import Conditioning, Profile, Window
from edge_lrcd._detector import conditioned
from edge_lrcd._limits import SAMPLE_BITS, TONE_BANDS
from edge_lrcd._views import Tone

from . import bands, hums
from .band_limits import AVERAGED, healthy_spectrum, needed, white, white_level
from .bands import BLOCK, FLAT, LARGEST_STEP
from .healthy import BLOCK_VALUES, Healthy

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
HIGHEST_WEIGHT = 4  # a band this far under a flat spectrum holds mostly its neighbours' leakage
OFF = Tone((0,) * TONE_BANDS, (0,) * TONE_BANDS, threshold=0, shift=0, limit=0)


@dataclass
class _Draft:
    """One channel's tone in floats, before its restless bands lose weight."""

    heights: np.ndarray
    mean: np.ndarray
    weight: np.ndarray
    widening: float
    needed: np.ndarray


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


def _keeps_its_loudness(powers: np.ndarray) -> bool:
    """Whether the blocks' powers vary at most twice as much as those of Gaussian noise."""
    return bool(len(powers) and np.log1p(powers).var() < 2 * 2 / BLOCK)


def _draft(
    heights: np.ndarray, powers: np.ndarray, readings: np.ndarray, order: int, chance: float
) -> _Draft | None:
    """None if the recording does not show a spectrum that can be relied on."""
    live = ~np.isnan(heights[:, 0])
    if live.sum() < max(FEWEST_BLOCKS, (1 - STILL_SHARE) * len(live)):
        return None
    # A slow process whose noise comes and goes, such as the weather, has another spectrum each season.
    if not bands.is_waveform(readings) and not _keeps_its_loudness(powers):
        return None
    mean, widening = healthy_spectrum(heights[live], order)
    weight = white().evening * np.minimum(FLAT / mean, HIGHEST_WEIGHT)
    each = needed(bands.steps(heights, mean, weight), chance, widening)
    return _Draft(heights, mean, weight, widening, each) if np.median(each) <= HIGHEST_THRESHOLD else None


def _restlessness(drafts: list[_Draft]) -> np.ndarray:
    """How many times the usual room each band needs.

    A sound that came and went on one channel may reach the others next time, and at a pitch a little off.
    """
    own = np.pad(np.max([draft.needed / draft.needed.min() for draft in drafts], axis=0), 1, mode="edge")
    return np.asarray(np.maximum(own[1:-1], np.sqrt(np.maximum(own[:-2], own[2:]))))


def _finished(
    draft: _Draft, restlessness: np.ndarray, leaks: list[tuple[float, float]], chance: float
) -> Tone:
    """A band that needs more room gets less weight, so that it does not deafen the others."""
    gains = [(bands.of_tone(pitch) - draft.mean) * power / (1 + power) for pitch, power in leaks]
    leaked = draft.weight * np.max([np.zeros(TONE_BANDS), *gains], axis=0)
    room = np.hypot(restlessness, leaked / draft.needed.min())
    weight = draft.weight * room.min() / room
    steps = bands.steps(draft.heights, draft.mean, weight)
    # Lighter bands make the pooled steps look calmer than those of a band that kept its weight.
    threshold = room.min() * max(needed(steps, chance, draft.widening).max(), draft.needed.min())
    if threshold > HIGHEST_THRESHOLD:
        return OFF
    return Tone(tuple(np.rint(draft.mean)), tuple(np.rint(FLAT * weight)), int(threshold) + 1, 0, 0)


def _chance(channels: int, arl: float) -> float:
    return BLOCKS_A_TRIP * BLOCK / (arl * TONE_BANDS * channels)


def white_threshold(channels: int, arl: float) -> int:
    return int(white_level(_chance(channels, arl))) + 1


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
    readings = np.ldexp(healthy.excerpt()[0][:, list(conditioning.kept)], conditioning.scale) / sigmas
    chance = _chance(len(sigmas), arl)
    drafts = {}
    for channel, stretches in enumerate(zip(*measured, strict=True)):
        heights, powers = map(np.concatenate, zip(*stretches, strict=True))
        if draft := _draft(heights, powers, readings[:, channel], conditioning.order, chance):
            drafts[channel] = draft
    if not drafts:
        return ()
    tones, restlessness = [OFF] * len(sigmas), _restlessness(list(drafts.values()))
    for channel, draft in drafts.items():
        taps = np.ldexp(conditioning.taps[channel], -SAMPLE_BITS)
        leaks = hums.leaks(readings[:, channel], taps, np.sqrt(2 * np.log(arl / BLOCK)))
        tone = _finished(draft, restlessness, leaks, chance)
        tones[channel] = replace(tone, shift=shifts[channel], limit=limits[channel])
    return tuple(tones) if any(tone.threshold for tone in tones) else ()

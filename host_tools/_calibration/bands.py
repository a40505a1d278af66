"""The arithmetic of lrcd_tone.c in floats, for all the blocks of a recording at once."""

from __future__ import annotations

import numpy as np

from edge_lrcd._limits import TONE_BANDS

BLOCK = 64
FLAT = 256  # the height of a flat spectrum
MEMORY = 8  # blocks in the running mean
LARGEST_STEP = 384
_NEIGHBOUR = 3
# White noise has 1 / BLOCK of its variance in the means of its blocks. A waveform may have four times that.
SLOW_SHARE = 4 / BLOCK
_BLOCKS_A_JUMP = 50  # rarer jumps of level are left out: a sensor may be mounted anew between recordings

_LAGS = np.arange(1, TONE_BANDS)
_BANDS = np.arange(TONE_BANDS)
_TAPERED_COSINES = (1 - _LAGS[:, None] / TONE_BANDS) * np.cos(np.pi * np.outer(_LAGS, _BANDS) / _LAGS[-1])
_BELOW = np.where(_BANDS >= _NEIGHBOUR, _BANDS - _NEIGHBOUR, _BANDS + _NEIGHBOUR)
_ABOVE = np.where(_BANDS + _NEIGHBOUR < TONE_BANDS, _BANDS + _NEIGHBOUR, _BANDS - _NEIGHBOUR)


def _blocks(values: np.ndarray) -> np.ndarray:
    return values[: len(values) // BLOCK * BLOCK].reshape(-1, BLOCK)


def is_waveform(readings: np.ndarray) -> bool:
    """Whether a channel swings about its level within a block, and hardly moves it from one to the next."""
    blocks = _blocks(readings[~np.isnan(readings)])
    if len(blocks) < 3:
        return False
    moves = np.sort(np.diff(blocks.mean(axis=1)) ** 2 / 2)[: -len(blocks) // _BLOCKS_A_JUMP]
    return bool(moves.mean() < SLOW_SHARE * np.median(blocks.var(axis=1)))


def spectra(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The bands of each block of a channel's shifted innovations, NaN for a still one, and its power."""
    blocks = _blocks(values)
    blocks = blocks - blocks.mean(axis=1, keepdims=True)
    power = np.einsum("ij,ij->i", blocks, blocks)
    products = np.column_stack([np.einsum("ij,ij->i", blocks[:, lag:], blocks[:, :-lag]) for lag in _LAGS])
    correlations = products / np.where(power < BLOCK, np.nan, power)[:, None]
    return FLAT * (1 + 2 * correlations @ _TAPERED_COSINES), power


def of_tone(pitch: float) -> np.ndarray:
    """The bands of a pure tone, in cycles a sample."""
    return np.asarray(
        FLAT * (1 + 2 * ((1 - _LAGS / BLOCK) * np.cos(2 * np.pi * pitch * _LAGS)) @ _TAPERED_COSINES)
    )


def steps(heights: np.ndarray, mean: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """What each block adds to each band's running mean: its excess, less that of its neighbours."""
    excess = np.nan_to_num((heights - mean) * weight)
    around = np.maximum(excess[:, _BELOW] + excess[:, _ABOVE], 0) / 2
    return np.clip(excess - around, -LARGEST_STEP, LARGEST_STEP)


def running_mean(added: np.ndarray) -> np.ndarray:
    """In the units of a tone's threshold. The weights that are cut off add up to a thousandth."""
    weights = (1 - 1 / MEMORY) ** np.arange(7 * MEMORY) / MEMORY
    return np.column_stack([np.convolve(band, weights)[: len(band)] for band in added.T])

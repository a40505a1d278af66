"""Simulated run lengths of one window on white noise, however long they are."""

from __future__ import annotations

import numpy as np

from edge_lrcd import Detector
from edge_lrcd._limits import finest_min_threshold
from host_tools._thresholds.marginal import marginal
from host_tools._thresholds.simulate import Estimate
from host_tools._thresholds.white import white_profile

_BLOCK_VALUES = 400_000


def _overs(samples: np.ndarray, window: int, side: str, threshold: float) -> np.ndarray:
    """For each stretch in `samples`, which of its full windows are over the threshold."""
    stretches, _, channels = samples.shape
    if side == "min" and threshold > finest_min_threshold(window) / 10:
        # Near the detector's resolution, LAPACK decides.
        views = np.lib.stride_tricks.sliding_window_view(samples, window, axis=1)
        return np.linalg.eigvalsh(views @ views.swapaxes(-1, -2))[..., 0] <= window / threshold
    detector = Detector(white_profile(channels, {(window, side): threshold}))
    return detector.run(samples.reshape(-1, channels)).over.reshape(stretches, -1)[:, window - 1 :]


def _ratio(tops: np.ndarray, bottoms: np.ndarray) -> Estimate:
    ratio = tops.sum() / bottoms.sum()
    return Estimate(float(ratio), float(np.linalg.norm(tops - ratio * bottoms) / bottoms.sum()))


def plain(channels: int, window: int, side: str, threshold: float, samples: int, seed: int) -> Estimate:
    """The wait for the next alarm, averaged over every starting point of one long stream."""
    rng = np.random.default_rng(seed)
    block = max(_BLOCK_VALUES // max(channels, 4), 20 * window)
    stream = rng.standard_normal((1, window - 1, channels))
    overs = []
    for start in range(0, samples, block):
        stream = np.hstack(
            [stream[:, stream.shape[1] - window + 1 :], rng.standard_normal((1, block, channels))]
        )
        overs.append(start + np.flatnonzero(_overs(stream, window, side, threshold)))
    batches = np.array_split(np.diff(np.concatenate(overs)).astype(float), 50)
    return _ratio(
        np.array([gaps @ (gaps + 1) / 2 for gaps in batches]), np.array([gaps.sum() for gaps in batches])
    )


def rare(channels: int, window: int, side: str, threshold: float, draws: int, seed: int) -> Estimate:
    """For ARL ≫ w: 1/ARL = P(a window is over) · E[1/(windows over in its clump)].

    Draws windows that are over by importance sampling, and slides them both ways. P is the exact marginal.
    """
    rng = np.random.default_rng(seed)
    law = marginal(channels, window, side)
    outward = 1 if side == "max" else -1
    level = window * threshold**outward
    position = outward * np.log(level), outward * np.log(law.singular**2)
    log_tail = np.interp(*position, np.log(law.tail))
    decay = np.interp(*position, law.density * law.singular / 2 / law.tail)
    few, many = sorted((channels, window))
    block = max(_BLOCK_VALUES // (3 * window * channels), 1)

    log_weights, clumps = [], []
    for _ in range(0, draws, block):
        # The joint density is that of a matrix one smaller each way, times a factor in the extreme value.
        smaller = rng.standard_normal((block, few - 1, many - 1))
        others = np.linalg.eigvalsh(smaller @ smaller.swapaxes(1, 2))
        excess = rng.exponential(size=block)
        extreme = level * np.exp(outward * excess / decay)
        gaps = outward * (extreme[:, None] - others)
        log_weight = np.log(np.abs(gaps)).sum(axis=1) + ((many - few + 1) * np.log(extreme) - extreme) / 2
        log_weights.append(np.where((gaps > 0).all(axis=1), log_weight + excess, -np.inf))

        left = np.linalg.qr(rng.standard_normal((block, window, few)))[0]
        right = np.linalg.qr(rng.standard_normal((channels, few)))[0]
        singular = np.sqrt(np.abs(np.column_stack([others, extreme])))
        samples = rng.standard_normal((block, 3 * window - 2, channels))
        samples[:, window - 1 : 2 * window - 1] = left * singular[:, None, :] @ right.T
        overs = _overs(samples, window, side, threshold)
        overs[:, window - 1] = True  # rounding may have put it just short
        clumps.append(overs.sum(axis=1))
    weights = np.exp(np.concatenate(log_weights) - np.max(log_weights))
    return _ratio(weights / np.exp(log_tail), weights / np.concatenate(clumps))


def simulated_run_length(
    channels: int, window: int, side: str, threshold: float, near: float, effort: int, seed: int
) -> Estimate:
    """By whichever estimator suits an ARL that is about `near`. `effort` is roughly the number of runs."""
    if near >= 300 * window and near > 2000:
        return rare(channels, window, side, threshold, effort, seed)
    return plain(channels, window, side, threshold, int(effort * (near + window / 2)), seed)

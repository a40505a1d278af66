"""An ellipsoid round a gauge's healthy deviations: wide where they are wild, and tight where they are not."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from . import channels
from .deviations import MEDIAN, running_median
from .held_out import FOLDS
from .model import ROWS_PER_CHANNEL

BLOCKS = 8  # the fewest whose means give a usable variance
# The share of a direction's variance that lies between the blocks' means. A random walk has 1 - 1 / 8 of it
# there and settled noise next to none, so half parts them.
WANDERING_SHARE = 0.5
# The means of 8 blocks are 8 looks at a slow variation, where noise is seen thousands of times. With 7
# degrees of freedom, its true variance is over 10 times that seen once in 700 recordings.
SLOW_ROOM = 10
SNUG = 1.05  # stretching stops this near the mark
BULK = 0.9  # the quantile at which seen and unseen data are compared


@dataclass
class Envelope:
    centre: np.ndarray
    weights: np.ndarray  # one row for each direction that is watched
    usual: float = 0  # the highest energy of the rows that were fitted, or of as much Gaussian noise
    unseen: float = 0  # the highest to expect of as many fresh rows

    def energies(self, deviations: np.ndarray) -> np.ndarray:
        return np.asarray(np.sum(((deviations - self.centre) @ self.weights.T) ** 2, axis=1))


def _whitening(tame: np.ndarray, steps: np.ndarray, wandering: bool) -> np.ndarray:
    covariance = tame.T @ tame / len(tame)
    variance = np.diag(covariance) + steps**2 / 4  # a coarse channel may come to flicker between two steps
    covariance *= 1 - max(0.5 * (1 - len(tame) / (ROWS_PER_CHANNEL * len(steps))), 1e-10)
    np.fill_diagonal(covariance, variance)
    sigma = np.sqrt(variance)
    whitening = np.linalg.inv(np.linalg.cholesky(covariance / np.outer(sigma, sigma))) / sigma
    if not wandering:
        return np.asarray(whitening)
    means = np.array([block.mean(axis=0) for block in np.array_split(tame, min(BLOCKS, len(tame)))])
    means = means @ whitening.T
    shares, directions = np.linalg.eigh(means.T @ means / len(means))
    steady = shares < WANDERING_SHARE
    return np.asarray((directions[:, steady] / np.sqrt(1 + SLOW_ROOM * shares[steady])).T @ whitening)


def _room_to_walk(weights: np.ndarray, tame: np.ndarray, recordings: float) -> np.ndarray:
    """Channels that drift apart by chance always have some mix that seems steady for one recording. This
    widens each such direction by as far as it would walk in so many recordings."""
    count = min(channels.WALK_BLOCKS * (tame.shape[1] + 1), len(tame) // MEDIAN)
    if not len(weights) or not recordings or count < 2:
        return weights
    means = np.array([block.mean(axis=0) for block in np.array_split(tame @ weights.T, count)])
    moves, unit = np.diff(means, axis=0), np.eye(len(weights))
    factor = np.linalg.cholesky(means.T @ means / count + 1e-9 * unit)
    moves = np.linalg.solve(factor, moves.T).T
    ratios, directions = np.linalg.eigh(moves.T @ moves / len(moves))
    # A step between the means of two blocks has 2 / 3 of the variance that the walk gains in one.
    walk = (
        factor @ directions * np.sqrt(1.5 * count * recordings * np.abs(ratios) * (ratios < channels.WALKING))
    )
    return np.asarray(np.linalg.solve(np.linalg.cholesky(unit + walk @ walk.T), weights))


def _stretched(weights: np.ndarray, about: np.ndarray, known: np.ndarray, mark: float) -> np.ndarray:
    """Widens the envelope along its furthest excursion, again and again, until all are within the mark."""
    weighted = about @ weights.T
    middles = np.flatnonzero(running_median(np.sum(weighted**2, axis=1)) > mark)
    rows = np.clip(middles[:, None] + np.arange(MEDIAN) - MEDIAN // 2, 0, len(about) - 1)
    groups = np.concatenate([weighted[rows], np.repeat((known @ weights.T)[:, None], MEDIAN, axis=1)])
    while len(groups):
        energies = np.sum(groups**2, axis=2)
        medians = np.median(energies, axis=1)
        worst = medians.argmax()
        if medians[worst] < SNUG * mark:
            break
        along = groups[worst, np.argsort(energies[worst])[MEDIAN // 2]] / np.sqrt(medians[worst])
        shrink = (1 - np.sqrt(mark / medians[worst])) * along
        groups = groups[medians > mark]
        groups -= (groups @ along)[..., None] * shrink
        weights = weights - np.outer(shrink, along @ weights)
    return weights


def fit_envelope(
    deviations: np.ndarray,
    steps: np.ndarray,
    known: np.ndarray,
    *,
    fixed: bool,
    wandering: bool = False,
    lasting: float = 0,
) -> Envelope:
    """`known` are further deviations that must lie inside. A `fixed` envelope has a centre of its own.

    With `wandering` it leaves out the directions in which the level does not settle, and allows for the rest
    to walk on for `lasting` times the recording.
    """
    wild = np.asarray(channels.wild(deviations, steps).any(axis=1))

    def fitted(rows: np.ndarray) -> Envelope:
        tame = deviations[rows & ~wild] if np.count_nonzero(rows & ~wild) > MEDIAN else deviations[rows]
        centre = tame.mean(axis=0) * fixed
        weights = _whitening(tame - centre, steps, wandering)
        mark = float(chdtri(max(len(weights), 1), 1 / np.count_nonzero(rows)))
        weights = _room_to_walk(weights, tame - centre, lasting / mark)
        return Envelope(centre, _stretched(weights, deviations[rows] - centre, known, mark), SNUG * mark)

    folds = np.arange(len(deviations)) * FOLDS // len(deviations)
    envelope = fitted(folds >= 0)
    held_out = [fitted(folds != fold).energies(deviations[folds == fold]) for fold in range(FOLDS)]
    seen, unseen = running_median(envelope.energies(deviations)), running_median(np.concatenate(held_out))
    envelope.usual = max(envelope.usual, seen.max())
    swell = np.quantile(unseen, BULK) / max(np.quantile(seen, BULK), 1)
    envelope.unseen = float(max(unseen.max(), envelope.usual * max(swell, 1)))
    return envelope

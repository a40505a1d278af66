"""An ellipsoid round a gauge's healthy deviations: wide where they are wild, and tight where they are not."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from . import channels
from .deviations import MEDIAN, running_median
from .held_out import FOLDS
from .model import ROWS_PER_CHANNEL

BLOCKS = 8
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
    place: int = 0  # of the row that went furthest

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


def _fit(
    deviations: np.ndarray,
    wild: np.ndarray,
    steps: np.ndarray,
    known: np.ndarray,
    fixed: bool,
    wandering: bool,
) -> Envelope:
    tame = deviations[~wild] if np.count_nonzero(~wild) > MEDIAN else deviations
    centre = tame.mean(axis=0) * fixed
    weights = _whitening(tame - centre, steps, wandering)
    mark = float(chdtri(max(len(weights), 1), 1 / len(deviations)))
    return Envelope(centre, _stretched(weights, deviations - centre, known, mark), SNUG * mark)


def fit_envelope(
    deviations: np.ndarray, steps: np.ndarray, known: np.ndarray, *, fixed: bool, wandering: bool = False
) -> Envelope:
    """`known` are further deviations that must lie inside. A `fixed` envelope has a centre of its own, and
    with `wandering` it leaves out the directions in which the level does not settle."""
    wild = np.asarray(channels.wild(deviations, steps).any(axis=1))
    envelope = _fit(deviations, wild, steps, known, fixed, wandering)
    held_out = []
    for part in np.array_split(np.arange(len(deviations)), FOLDS):
        rest = _fit(
            np.delete(deviations, part, axis=0), np.delete(wild, part), steps, known, fixed, wandering
        )
        held_out.append(rest.energies(deviations[part]))
    seen, unseen = running_median(envelope.energies(deviations)), running_median(np.concatenate(held_out))
    envelope.usual = max(envelope.usual, seen.max())
    swell = np.quantile(unseen, BULK) / max(np.quantile(seen, BULK), 1)
    envelope.unseen = float(max(unseen.max(), envelope.usual * max(swell, 1)))
    envelope.place = int(unseen.argmax())
    return envelope

"""Fits the conditioning in floats, once its structure is chosen: offsets, filters and whitening."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from edge_lrcd import InputError

from . import filters

# Shares of a channel's standard deviation that must be its own: in the readings, and after the filter.
OWN_READING, OWN_INNOVATION = 1e-4, 1e-3
ROWS_PER_CHANNEL = 4  # with fewer, chance alone quarters the smallest eigenvalue
FIRM_GAIN = 0.05  # at 0 Hz; under it, the innovations say little about the level


@dataclass
class Structure:
    """The choices that are made once, and kept when a part of the recording is held out."""

    kept: np.ndarray
    steps: np.ndarray
    orders: np.ndarray
    trust: np.ndarray
    shared_in: np.ndarray | None = None  # one filter for all, fitted to the channels after this whitening
    flickering: np.ndarray | bool = False


@dataclass
class Model:
    offset: np.ndarray
    spread: np.ndarray
    taps: np.ndarray
    covariance: np.ndarray  # of the innovations

    @property
    def whitening(self) -> np.ndarray:
        sigma = np.sqrt(np.diag(self.covariance))
        factor = np.linalg.cholesky(self.covariance / np.outer(sigma, sigma))
        return np.tril(np.linalg.inv(factor)) / sigma

    def innovations(self, samples: np.ndarray) -> np.ndarray:
        return filters.innovations(samples - self.offset, self.taps)


def complete_rows(samples: np.ndarray) -> np.ndarray:
    return samples[~np.isnan(samples).any(axis=1)]


def second_moment(samples: np.ndarray, centred: bool = False) -> np.ndarray:
    rows = complete_rows(samples)
    if len(rows) < 8:
        raise InputError(
            "too few rows in a row have a value for every channel. "
            "Record for longer, or leave out the channels with gaps (--columns)."
        )
    if centred:
        rows -= rows.mean(axis=0)
    return rows.T @ rows / len(rows)


def standardised(samples: np.ndarray, steps: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    offset, spread = np.nanmean(samples, axis=0), np.maximum(np.nanstd(samples, axis=0), steps / 12**0.5)
    return (samples - offset) / spread, offset, spread


def pooled_lags(centred: np.ndarray, whitening: np.ndarray, order: int) -> tuple[np.ndarray, int]:
    """Lag products in which quiet directions weigh as much as loud ones, as they will in the detector."""
    mixed = centred @ whitening.T
    lags = [filters.lag_products(values, order) for values in (mixed / np.nanstd(mixed)).T]
    return np.mean([products for products, _ in lags], axis=0), sum(rows for _, rows in lags)


def filtered(samples: np.ndarray, structure: Structure) -> Model:
    scaled, offset, spread = standardised(samples, structure.steps)
    if structure.shared_in is None:
        lags = [filters.lag_products(*pair) for pair in zip(scaled.T, structure.orders, strict=True)]
    else:
        lags = [pooled_lags(samples - offset, structure.shared_in, structure.orders[0])] * len(offset)
    taps = np.zeros((len(lags), structure.orders.max()))
    for row, lag, order, trust in zip(taps, lags, structure.orders, structure.trust, strict=True):
        row[:order] = filters.solve(*lag, order, trust).taps
    innovations = filters.innovations(samples - offset, taps)
    # Part of a cycle of a strong hum biases the plain mean by more than a quiet direction's noise.
    gain = 1 - taps.sum(axis=1)
    firm = (structure.trust == 1) & (gain > FIRM_GAIN) & (structure.orders > 0)
    usable = complete_rows(innovations)
    bias = np.where(firm, usable.sum(axis=0) / max(len(usable), 1), 0)
    return Model(offset + bias / np.maximum(gain, FIRM_GAIN), spread, taps, second_moment(innovations - bias))


def fit(samples: np.ndarray, structure: Structure) -> Model:
    """`samples` holds the kept channels, with NaN for whatever the fit must not see."""
    model = filtered(samples, structure)
    variance = np.diag(model.covariance)
    # One step of a coarse channel must not look like a fault, however rare steps were.
    # Nor must the flicker of one whose level has come to lie between two steps, half a step from each.
    rounding = np.where(structure.flickering, (1 + np.sum(model.taps**2, axis=1)) / 4, 1 / 12)
    floor = np.maximum(rounding * structure.steps**2, filters.NOISE_FLOOR * model.spread**2)
    # With few rows for each channel, most of the correlation seen is chance.
    rows = len(complete_rows(samples))
    shrink = max(0.5 * (1 - rows / (ROWS_PER_CHANNEL * len(variance))), (OWN_INNOVATION / 4) ** 2)
    covariance = (1 - shrink) * model.covariance
    np.fill_diagonal(covariance, np.maximum(variance, floor))
    return replace(model, covariance=covariance)

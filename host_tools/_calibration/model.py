"""The conditioning, in floats: which channels to keep, their filters, and the whitening."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from edge_lrcd import InputError

from . import channels, filters

# Shares of a channel's standard deviation that must be its own: in the readings, and after the filter.
OWN_READING, OWN_INNOVATION = 1e-4, 1e-3
ROWS_PER_CHANNEL = 4
FIRM_GAIN = 0.05  # at 0 Hz; under it, the innovations say little about the level
# Variance in the worst direction, over what the longest filter leaves there: too much, and little enough.
DULLED, SHARP = 2.0, 1.3
ORDER_STEP = 4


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


def _second_moment(samples: np.ndarray, centred: bool = False) -> np.ndarray:
    rows = complete_rows(samples)
    if len(rows) < 8:
        raise InputError(
            "too few rows in a row have a value for every channel. "
            "Record for longer, or leave out the channels with gaps (--columns)."
        )
    if centred:
        rows -= rows.mean(axis=0)
    return rows.T @ rows / len(rows)


def _standardised(samples: np.ndarray, steps: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    offset, spread = np.nanmean(samples, axis=0), np.maximum(np.nanstd(samples, axis=0), steps / 12**0.5)
    return (samples - offset) / spread, offset, spread


def _pooled(centred: np.ndarray, whitening: np.ndarray, order: int) -> tuple[np.ndarray, int]:
    """Lag products in which quiet directions weigh as much as loud ones, as they will in the detector."""
    mixed = centred @ whitening.T
    lags = [filters.lag_products(values, order) for values in (mixed / np.nanstd(mixed)).T]
    return np.mean([products for products, _ in lags], axis=0), sum(rows for _, rows in lags)


def _filtered(samples: np.ndarray, structure: Structure) -> Model:
    scaled, offset, spread = _standardised(samples, structure.steps)
    if structure.shared_in is None:
        lags = [filters.lag_products(*pair) for pair in zip(scaled.T, structure.orders, strict=True)]
    else:
        lags = [_pooled(samples - offset, structure.shared_in, structure.orders[0])] * len(offset)
    taps = np.zeros((len(lags), structure.orders.max()))
    for row, lag, order, trust in zip(taps, lags, structure.orders, structure.trust, strict=True):
        row[:order] = filters.solve(*lag, order, trust).taps
    innovations = filters.innovations(samples - offset, taps)
    # Part of a cycle of a strong hum biases the plain mean by more than a quiet direction's noise.
    gain = 1 - taps.sum(axis=1)
    firm = (structure.trust == 1) & (gain > FIRM_GAIN) & (structure.orders > 0)
    usable = complete_rows(innovations)
    bias = np.where(firm, usable.sum(axis=0) / max(len(usable), 1), 0)
    return Model(
        offset + bias / np.maximum(gain, FIRM_GAIN), spread, taps, _second_moment(innovations - bias)
    )


def fit(samples: np.ndarray, structure: Structure) -> Model:
    """`samples` holds the kept channels, with NaN for whatever the fit must not see."""
    model = _filtered(samples, structure)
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


def _redundant(covariance: np.ndarray, own: float) -> dict[int, list[int]]:
    """Channels that earlier ones explain, each with those that explain it."""
    sigma = np.sqrt(np.maximum(np.diag(covariance), np.finfo(float).tiny))
    correlation = covariance / np.outer(sigma, sigma)
    np.fill_diagonal(correlation, 1)
    kept: list[int] = []
    found = {}
    for channel, row in enumerate(correlation):
        weights = np.linalg.solve(correlation[np.ix_(kept, kept)], row[kept])
        if 1 - weights @ row[kept] > own**2:
            kept.append(channel)
        else:
            size = np.abs(weights)
            found[channel] = [kept[i] for i in np.argsort(-size)[:3] if size[i] > 0.1 * size.max()]
    return found


def _choose_filters(samples: np.ndarray, kept: np.ndarray, steps: np.ndarray, order: int | None) -> Structure:
    scaled = _standardised(samples, steps)[0]
    longest = min(filters.longest_order(scaled), filters.LONGEST_USUAL) if order is None else order
    lags = [filters.lag_products(values, longest) for values in scaled.T]
    orders, trust = np.full(len(kept), longest), np.ones(len(kept))
    for channel, lag in enumerate(lags if longest else []):
        drifting = channels.drifts(scaled[:, channel])
        trust[channel] = 0 if drifting else filters.level_trust(*lag, filters.best_order(*lag))
        if order is None:
            orders[channel] = filters.best_order(*lag, trust[channel])
    own = Structure(kept, steps, orders, trust)
    if np.ptp(trust) > 0.5 or not orders.any():
        return own
    # One filter for all keeps every linear relation between channels, so a copied channel collapses exactly.
    separate = fit(samples, own)
    pooled = _pooled(samples - separate.offset, separate.whitening, longest)
    common = filters.best_order(*pooled, trust.min()) if order is None else order
    shared = Structure(
        kept, steps, np.full_like(orders, common), np.full_like(trust, trust.min()), separate.whitening
    )
    own_cost, shared_cost = (
        np.linalg.slogdet(each.covariance)[1] for each in (separate, fit(samples, shared))
    )
    rows = len(complete_rows(samples))
    saved = np.log(rows) / rows * (orders.sum() - common) + filters.TAP_PRICE * len(kept)
    return shared if shared_cost < own_cost + saved else own


def _lengthened(samples: np.ndarray, structure: Structure) -> Structure:
    """A longer filter, if the one chosen for the average direction leaves another dulled.

    A hum lies along few directions, so removing it does little for the average. But whitening scales those
    directions down by whatever is left of the hum, and any change along them too.
    """
    longest = filters.longest_order(samples)
    if longest <= filters.LONGEST_USUAL:
        return structure

    def of_order(order: int, whitening: np.ndarray | None) -> Structure:
        shared_in = None if structure.shared_in is None else whitening
        return replace(structure, orders=np.full_like(structure.orders, order), shared_in=shared_in)

    def excess(candidate: Structure, whitening: np.ndarray) -> float:
        return float(np.linalg.eigvalsh(whitening @ fit(samples, candidate).covariance @ whitening.T)[-1])

    whitening = fit(samples, of_order(longest, structure.shared_in)).whitening
    if excess(structure, whitening) < DULLED:
        return structure
    # The first fit gave the dulled directions too little weight.
    whitening = fit(samples, of_order(longest, whitening)).whitening
    shorter = (of_order(order, whitening) for order in range(structure.orders.max(), longest, ORDER_STEP))
    return next((each for each in shorter if excess(each, whitening) < SHARP), of_order(longest, whitening))


def _without_drift(values: np.ndarray, time_constant: int) -> np.ndarray:
    """As the core follows drift, but about the mean."""
    from scipy.signal import lfilter

    valid = ~np.isnan(values)
    present, weight = values[valid] - values[valid].mean(), 1 / time_constant
    level = lfilter([0, weight], [1, weight - 1], present, zi=[present[:time_constant].mean()])[0]
    result = values.copy()
    result[valid] -= level
    return result


def choose(
    samples: np.ndarray, names: list[str], order: int | None, drift: int | None
) -> tuple[Structure, np.ndarray, dict[str, str]]:
    """The structure, the kept channels without their wild values, and why each other channel was dropped."""
    reasons = [channels.unusable(values) for values in samples.T]
    dropped = {name: reason for name, reason in zip(names, reasons, strict=True) if reason}
    kept = np.flatnonzero([reason is None for reason in reasons])
    if not len(kept):
        raise InputError(
            f"no channel can be used: {names[0]!r} is {reasons[0]}. Record while the sensors are live."
        )

    def independent(covariance: np.ndarray, own: float) -> np.ndarray:
        redundant = _redundant(covariance, own)
        for channel, sources in redundant.items():
            relation = "a copy of" if len(sources) == 1 else "a combination of"
            dropped[names[kept[channel]]] = f"{relation} {', '.join(names[kept[i]] for i in sources)}"
        return np.array([channel not in redundant for channel in range(len(kept))])

    samples = samples[:, kept]
    steps = np.array([channels.step_of(values) for values in samples.T])
    samples[channels.wild(samples, steps).any(axis=1)] = np.nan
    which = independent(_second_moment(samples, centred=True), OWN_READING)
    samples, kept, steps = samples[:, which], kept[which], steps[which]
    readings = samples
    if drift:
        samples = np.column_stack([_without_drift(values, drift) for values in samples.T])

    structure = _choose_filters(samples, kept, steps, order)
    glitches = channels.wild(_filtered(samples, structure).innovations(samples), steps).any(axis=1)
    if glitches.any():
        samples[glitches] = np.nan
        structure = _choose_filters(samples, kept, steps, order)
    which = independent(_filtered(samples, structure).covariance, OWN_INNOVATION)
    if not which.all():
        samples, readings = samples[:, which], readings[:, which]
        structure = _choose_filters(samples, kept[which], steps[which], order)
    if order is None:
        structure = _lengthened(samples, structure)
    noise = _filtered(samples, structure).innovations(samples)
    flickering = list(map(channels.flickers, readings.T, noise.T, structure.steps))
    return replace(structure, flickering=np.array(flickering)), samples, dropped

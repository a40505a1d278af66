"""Chooses the conditioning's structure: which channels to keep, and how long a filter each gets."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from edge_lrcd import InputError

from . import channels, filters
from .model import (
    OWN_INNOVATION,
    OWN_READING,
    Structure,
    complete_rows,
    filtered,
    fit,
    pooled_lags,
    second_moment,
    standardised,
)

# Variance in the worst direction, over what the longest filter leaves there: too much, and little enough.
DULLED, SHARP = 2.0, 1.3
ORDER_STEP = 4  # two taps take out one overtone; this halves the fits


class Selection(NamedTuple):
    kept: np.ndarray
    steps: np.ndarray
    dropped: dict[str, str]  # why, by name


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
    scaled = standardised(samples, steps)[0]
    longest = min(filters.longest_order(scaled), filters.LONGEST_USUAL) if order is None else order
    lags = [filters.lag_products(values, longest) for values in scaled.T]
    orders, trust = np.full(len(kept), longest), np.ones(len(kept))
    for channel, lag in enumerate(lags if longest else []):
        drifting = channels.drifts(scaled[:, channel]) or channels.walks(scaled[:, channel])
        trust[channel] = 0 if drifting else filters.level_trust(*lag, filters.best_order(*lag))
        if order is None:
            orders[channel] = filters.best_order(*lag, trust[channel])
    own = Structure(kept, steps, orders, trust)
    if np.ptp(trust) > 0.5 or not orders.any():
        return own
    # One filter for all keeps every linear relation between channels, so a copied channel collapses exactly.
    separate = fit(samples, own)
    pooled = pooled_lags(samples - separate.offset, separate.whitening, longest)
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

    if not time_constant:
        return values
    valid = ~np.isnan(values)
    present, weight = values[valid] - values[valid].mean(), 1 / time_constant
    level = lfilter([0, weight], [1, weight - 1], present, zi=[present[:time_constant].mean()])[0]
    result = values.copy()
    result[valid] -= level
    return result


def _independent(
    covariance: np.ndarray, own: float, names: list[str], kept: np.ndarray, dropped: dict[str, str]
) -> np.ndarray:
    redundant = _redundant(covariance, own)
    for channel, sources in redundant.items():
        relation = "a copy of" if len(sources) == 1 else "a combination of"
        dropped[names[kept[channel]]] = f"{relation} {', '.join(names[kept[i]] for i in sources)}"
    return np.array([channel not in redundant for channel in range(len(kept))])


def _tamed(samples: np.ndarray, steps: np.ndarray) -> np.ndarray:
    return np.where(channels.wild(samples, steps).any(axis=1, keepdims=True), np.nan, samples)


def usable(samples: np.ndarray, names: list[str]) -> Selection:
    """The channels that change, and that the others do not explain."""
    reasons = [channels.unusable(values) for values in samples.T]
    dropped = {name: reason for name, reason in zip(names, reasons, strict=True) if reason}
    kept = np.flatnonzero([reason is None for reason in reasons])
    if not len(kept):
        raise InputError(
            f"no channel can be used: {names[0]!r} is {reasons[0]}. Record while the sensors are live."
        )
    steps = np.array([channels.step_of(values) for values in samples.T[kept]])
    covariance = second_moment(_tamed(samples[:, kept], steps), centred=True)
    which = _independent(covariance, OWN_READING, names, kept, dropped)
    return Selection(kept[which], steps[which], dropped)


def choose(
    samples: np.ndarray,
    names: list[str],
    order: int | None,
    spans: np.ndarray,
    given: Selection | None = None,
) -> tuple[Structure, np.ndarray, dict[str, str]]:
    """The structure, the kept channels without their wild values, and why each other channel was dropped.

    `spans` has the samples over which each channel's level is followed, or 0.
    """
    kept, steps, dropped = given or usable(samples, names)
    readings = samples = _tamed(samples[:, kept], steps)
    if spans.any():
        samples = np.column_stack(list(map(_without_drift, samples.T, spans[kept])))

    structure = _choose_filters(samples, kept, steps, order)
    glitches = channels.wild(filtered(samples, structure).innovations(samples), steps).any(axis=1)
    if glitches.any():
        samples[glitches] = np.nan
        structure = _choose_filters(samples, kept, steps, order)
    covariance = filtered(samples, structure).covariance
    if not given and not (which := _independent(covariance, OWN_INNOVATION, names, kept, dropped)).all():
        samples, readings = samples[:, which], readings[:, which]
        structure = _choose_filters(samples, kept[which], steps[which], order)
    if order is None:
        structure = _lengthened(samples, structure)
    noise = filtered(samples, structure).innovations(samples)
    flickering = list(map(channels.flickers, readings.T, noise.T, structure.steps))
    return replace(structure, flickering=np.array(flickering)), samples, dropped

"""Fits a noise view to each regime, in the one layout that a node keeps for them all."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from edge_lrcd import InputError, Window
from edge_lrcd._conditioning import scales

from .. import channels, structure
from ..healthy import Healthy
from ..noise_view import Layout, NoiseView, fit_noise_view
from ..settings import Settings
from ..windows import automatic_lengths
from .division import Division
from .stays import only, rows_of

# A count has 23 bits: 8 for faults above the whole recording's spread, and 4 for the quietest regime's noise.
QUIETEST = 2.0**-11
NEVER = 2.0**18  # a threshold past what any sample reaches
BIT = 256  # the unit of a regime's volume
TELLING = "constant within each regime"


def _layout(values: Healthy, parts: list[Healthy], settings: Settings, arl: float) -> Layout:
    """A channel is kept if it tells something in any one regime."""
    whole, kept, dropped = values.excerpt()[0], set(), {}
    for part in parts:
        with suppress(InputError):  # a machine that is off may leave every channel still
            own, _, _, reasons = structure.usable(part.excerpt()[0], values.channels)
            kept |= set(own.tolist())
            dropped |= reasons
    if not kept:
        structure.usable(whole, values.channels)
        raise InputError(f"every channel is {TELLING}. Record channels that vary as the machine runs.")
    for position, name in enumerate(values.channels):
        if position in kept:
            dropped.pop(name, None)
        elif dropped.get(name, "constant").startswith("constant") and not channels.unusable(whole[:, position]):
            dropped[name] = TELLING
    columns = whole[:, sorted(kept)]
    steps = np.array([channels.step_of(column) for column in columns.T])
    columns[channels.wild(columns, np.maximum(steps, np.nanstd(columns, axis=0)))] = np.nan
    floors = np.maximum(steps, QUIETEST * 12**0.5 * np.nanstd(columns, axis=0))
    lengths = automatic_lengths(len(kept), max(map(len, parts)), arl, stillness=0)
    return Layout(np.array(sorted(kept)), floors, dropped, lengths)


def _in_whole(noise: NoiseView, rows: np.ndarray) -> NoiseView:
    """With its rows numbered as in the whole recording."""
    for limit in noise.limits:
        limit.tail.observed.places = rows[limit.tail.observed.places]
    return replace(noise, numbers=rows[noise.numbers])


def _aligned(noises: list[NoiseView]) -> Iterator[NoiseView]:
    order = max(noise.conditioning.order for noise in noises)
    lengths = sorted({window.length for noise in noises for window in noise.windows})
    offsets = np.array([noise.model.offset for noise in noises])
    spread = np.ptp(offsets, axis=0) / 8 + np.max([noise.model.spread for noise in noises], axis=0)
    scale = np.max([scales(noise.model.whitening, np.abs(offsets).max(axis=0), spread) for noise in noises], axis=0)
    for noise in noises:
        taps = np.pad(noise.model.taps, [(0, 0), (0, order - noise.conditioning.order)])
        frozen_after = list(noise.conditioning.frozen_after)
        own = {window.length: window for window in noise.windows}
        yield replace(
            noise,
            conditioning=noise.guards.around(replace(noise.model, taps=taps), frozen_after, scale),
            windows=[own.get(length, Window(length, NEVER)) for length in lengths],
        )


def volume(noise: NoiseView) -> int:
    """Of its innovations, in counts: what a wide regime pays for making few samples surprising."""
    bits = np.sum(np.array(noise.conditioning.scale) - np.log2(np.diag(noise.model.whitening)))
    return round(BIT * bits)


def fit_noise_views(
    values: Healthy, division: Division, settings: Settings, arl: float
) -> tuple[Division, list[NoiseView]]:
    """One for each regime, quietest first, and the division in that order. Only one runs at a time, so each
    gets the whole of `arl`."""
    parts = [only(values, division.of(regime)) for regime in range(division.count)]
    layout = _layout(values, parts, settings, arl) if division.count > 1 else None
    noises = [
        _in_whole(fit_noise_view(part, settings, arl, layout), rows_of(division.of(regime)))
        for regime, part in enumerate(parts)
    ]
    if layout:
        noises = list(_aligned(noises))
    order = sorted(range(len(noises)), key=lambda at: np.log(noises[at].model.spread).sum())
    return division.renumbered(order), [noises[at] for at in order]

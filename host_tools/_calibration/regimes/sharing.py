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
from .following import as_followed
from .stays import Stay, only, rows_of

# The finest step, as a share of a channel's range. A count has 23 bits: 6 for faults beyond that range, and 5
# within one step.
QUIETEST = 2.0**-12
RESTING = 1 / 8  # of a step: noise under this is mostly lost in rounding
NEVER = 2.0**18  # a threshold past what any sample reaches
TELLING, MISSING = "constant within each regime", "missing in one of the regimes"


def _selection(values: Healthy, parts: list[Healthy]) -> structure.Selection:
    """A channel is kept if it tells something in one regime, and has readings in all."""
    whole, kept, absent = values.excerpt()[0], set(), set()
    dropped: dict[str, str] = {}
    for samples in (part.excerpt()[0] for part in parts):
        absent |= set(np.flatnonzero(np.isnan(samples).mean(axis=0) > 0.5).tolist())
        with suppress(InputError):  # a machine that is off may leave every channel still
            own = structure.usable(samples, values.channels)
            kept |= set(own.kept.tolist())
            dropped |= own.dropped
    if not (kept := kept - absent):
        structure.usable(whole, values.channels)
        raise InputError("no channel varies within a regime. Record one that does, or give --regimes 1.")
    for position, name in enumerate(values.channels):
        reason = channels.unusable(whole[:, position]) or (
            MISSING if position in absent else dropped.get(name)
        )
        is_still = not reason or (reason.startswith("constant") and not channels.unusable(whole[:, position]))
        dropped[name] = TELLING if is_still else str(reason)
    columns = whole[:, sorted(kept)]
    steps = np.array([channels.step_of(column) for column in columns.T])
    ranges = np.ptp(np.nanquantile(columns, [0.001, 0.999], axis=0), axis=0)
    dropped = {name: dropped[name] for at, name in enumerate(values.channels) if at not in kept}
    return structure.Selection(np.array(sorted(kept)), np.maximum(steps, QUIETEST * ranges), dropped)


def _fitted(part: Healthy, settings: Settings, arl: float, layout: Layout) -> NoiseView:
    """A channel that stands still in this regime is fitted as if it had the noise of rounding."""
    samples, generator = part.excerpt()[0], np.random.default_rng(0)
    kept, steps, _ = layout.selection
    resting = np.array([channels.unusable(values) is not None for values in samples.T[kept]])
    resting |= np.nanstd(samples[:, kept], axis=0) < RESTING * steps
    if resting.any():
        sizes = np.zeros(len(part.channels))
        sizes[kept] = steps * resting
        part = replace(
            part, parts=[each + sizes * generator.uniform(-0.5, 0.5, each.shape) for each in part.parts]
        )
    return fit_noise_view(part, settings, arl, replace(layout, resting=kept[resting].tolist()))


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
    scale = np.max(
        [scales(noise.model.whitening, np.abs(offsets).max(axis=0), spread) for noise in noises], axis=0
    )
    for noise in noises:
        taps = np.pad(noise.model.taps, [(0, 0), (0, order - noise.conditioning.order)])
        frozen_after = list(noise.conditioning.frozen_after)
        own = {window.length: window for window in noise.windows}
        yield replace(
            noise,
            conditioning=noise.guards.around(replace(noise.model, taps=taps), frozen_after, scale),
            windows=[own.get(length, Window(length, NEVER)) for length in lengths],
        )


def _fit_each(
    values: Healthy, division: Division, settings: Settings, arl: float
) -> tuple[Division, list[NoiseView]]:
    parts = [only(values, division.cores(regime)) for regime in range(division.count)]
    if len(parts) == 1:
        noises = [fit_noise_view(parts[0], settings, arl)]
    else:
        selection = _selection(values, parts)
        layout = Layout(selection, automatic_lengths(len(selection.kept), max(map(len, parts)), arl, 0))
        noises = [_fitted(part, settings, arl, layout) for part in parts]
        found, division = (
            division,
            division if division.told else as_followed(values, division, list(_aligned(noises))),
        )
        for regime in range(division.count):
            if division.of(regime) != found.of(regime):
                noises[regime] = _fitted(only(values, division.cores(regime)), settings, arl, layout)
        noises = list(_aligned(noises))
    noises = [_in_whole(noise, rows_of(division.cores(regime))) for regime, noise in enumerate(noises)]
    order = sorted(range(len(noises)), key=lambda at: np.log(noises[at].model.spread).sum())
    return division.renumbered(order), [noises[at] for at in order]


def fit_noise_views(
    values: Healthy, division: Division, settings: Settings, arl: float
) -> tuple[Division, list[NoiseView]]:
    """One for each regime, quietest first, and the division in that order. Only one runs at a time, so each
    gets the whole of `arl`."""
    whole = Division([Stay(0, len(values), 0)])
    try:
        return _fit_each(values, division, settings, arl)
    except InputError:
        if division == whole or division.told or settings.regimes != "auto":
            raise
    # Nobody asked for these regimes, and the recording may do without them.
    return _fit_each(values, whole, settings, arl)

"""Fits the noise view of one way of running: conditioning, windows and thresholds."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from edge_lrcd import Conditioning, Window

from . import channels, model, structure
from .healthy import Healthy
from .held_out import Guards, HeldOut
from .ignoring import followed_spans
from .settings import Settings
from .thresholds import Limit, as_windows, set_limits
from .windows import choose_statistics

# A run of repeats that is this many times the longest expected is a stuck sensor.
FROZEN_MARGIN = 3
SOONEST_FROZEN = 16  # even a coin repeats this often only once in 65,000 tries
FOR_EVER = 2.0**31
# An event's tail may take up this share of a stretch as long as the recording.
LONGEST_HOLD = 1 / 40
# Peaks kept for each statistic. A hundred fix a tail's slope to 10%.
FEWEST_PEAKS, MOST_PEAKS = 100, 400


@dataclass
class Layout:
    """What a regime has in common with the others."""

    selection: structure.Selection
    lengths: list[int]
    resting: Collection[int] = ()  # the positions of channels that stand still in this regime


@dataclass(eq=False)
class NoiseView:
    """The fit, with the evidence behind it."""

    conditioning: Conditioning
    windows: list[Window]
    hold: int
    expected_arl: float
    limits: list[Limit]
    guards: Guards
    structure: model.Structure
    model: model.Model
    dropped: dict[str, str]
    stillness: list[channels.Stillness]
    readings: np.ndarray  # of the kept channels, without their wild values
    numbers: np.ndarray  # of those rows
    whitened: np.ndarray  # held out, in their order

    @property
    def used_samples(self) -> int:
        return self.limits[0].tail.observed.windows_seen + self.limits[0].statistic.length - 1


def _frozen_after(stillness: channels.Stillness, settings: Settings, arl: float) -> int:
    if settings.frozen_after is not None:
        return settings.frozen_after
    repeats = max(math.ceil(FROZEN_MARGIN * stillness.expected), SOONEST_FROZEN)
    return repeats if settings.side != "max" and repeats < min(arl, 2**31) else 0


def _hold(limits: list[Limit], rows: int) -> int:
    """Bridges a failing sensor's jolt and its collapse and, where affordable, the dips of a weak change."""
    collapse = [limit.statistic.length for limit in limits if limit.statistic.side == "min"]
    jolt = min(collapse, default=limits[0].statistic.length)
    return max(jolt, min(limits[-1].statistic.length, int(rows * LONGEST_HOLD)))


def fit_noise_view(
    healthy: Healthy, settings: Settings, arl: float, layout: Layout | None = None
) -> NoiseView:
    """`arl` is this view's own: the samples between the false alarms that it may raise."""
    excerpt, numbers = healthy.excerpt()
    spans = followed_spans(healthy, settings)
    selection, lengths, at_rest = (
        (layout.selection, layout.lengths, layout.resting) if layout else (None, [], ())
    )
    chosen, samples, dropped = structure.choose(excerpt, healthy.channels, settings.order, spans, selection)
    fitted = model.fit(samples, chosen)
    held_out = HeldOut(healthy, samples, numbers, chosen, settings)

    rows = len(model.complete_rows(samples)) * len(healthy) // len(np.unique(numbers))
    stillness = [
        channels.Stillness(rows, FOR_EVER)
        if index in at_rest
        else channels.stillness(excerpt[:, index], max(arl, rows))
        for index in chosen.kept
    ]
    resting = max(each.expected for each in stillness)
    statistics = choose_statistics(settings, len(chosen.kept), rows, arl, resting, lengths)
    observed, pool = held_out.scan(statistics, int(np.clip(rows / arl, FEWEST_PEAKS, MOST_PEAKS)))
    limits, expected_arl = set_limits(observed, pool, fitted.taps, held_out.guards, arl, settings)

    frozen_after = [_frozen_after(each, settings, arl) for each in stillness]
    return NoiseView(
        conditioning=held_out.guards.around(fitted, frozen_after),
        windows=as_windows(limits),
        hold=_hold(limits, rows) if settings.hold is None else settings.hold,
        expected_arl=expected_arl,
        limits=limits,
        guards=held_out.guards,
        structure=chosen,
        model=fitted,
        dropped=dropped,
        stillness=stillness,
        readings=samples,
        numbers=numbers,
        whitened=pool,
    )

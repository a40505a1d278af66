"""Gauges for a work cycle. Each takes one figure a channel from every whole cycle, so it needs no phase."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

import numpy as np

from edge_lrcd import InputError
from edge_lrcd._views import Gauge

from .deviations import Stream
from .envelopes import fit_envelope
from .gauges import Draft, as_gauge
from .healthy import Healthy
from .noise_view import NoiseView
from .periods import FEWEST_CYCLES

PHASES = 8  # at which the recording is cut into cycles, as a node may start anywhere
# If a cycle's figure is correlated with the next by more than this, most of its variance is slow, and a
# recording does not show how far it can go. That is the mark of a temperature.
WANDERING = 0.5
# A mean over a cycle is nearly Gaussian. At this many times the energy that one of the recording's reached,
# about one cycle in its count to that power does, and an event needs three in five.
MARGIN = 2.5
# No machine repeats the size of its strokes more finely than this, from one day to the next.
FINEST_SWING = 0.02


def _figures(stream: Stream, period: int, phase: int) -> dict[str, np.ndarray]:
    """What each gauge measures of each cycle, as lrcd_gauge.c does."""
    means, swings = [], []
    for stretch in np.split(stream.values, stream.breaks):
        count = max(len(stretch) - phase, 0) // period
        cycles = stretch[phase : phase + count * period].reshape(count, period, stretch.shape[1])
        means.append(cycles.mean(axis=1))
        swings.append(np.abs(cycles[1:] - means[-1][:-1, None]).mean(axis=1))
    return {"cycle": np.concatenate(means), "swing": np.concatenate(swings)}


def _wanders(figures: np.ndarray, floors: np.ndarray) -> np.ndarray:
    about = figures - figures.mean(axis=0)
    together = np.sum(about[1:] * about[:-1], axis=0)
    return np.asarray(together > WANDERING * (np.sum(about**2, axis=0) + len(about) * floors**2 / 4))


def _gauge(
    mode: str,
    phases: list[np.ndarray],
    floors: np.ndarray,
    columns: np.ndarray,
    noise: NoiseView,
    period: int,
) -> Gauge:
    # In this order a fold leaves out whole cycles at every phase.
    count = min(map(len, phases))
    figures = np.stack([each[:count, columns] for each in phases], axis=1).reshape(-1, len(columns))
    envelope = fit_envelope(figures, floors[columns], figures[:0], fixed=True)
    threshold = MARGIN * max(envelope.usual, envelope.unseen)
    return as_gauge(Draft(mode, None, columns, envelope, threshold), noise.conditioning, block=period)


def fit_cycle_gauges(
    healthy: Healthy, noise: NoiseView, period: int | None, is_given: bool, ignored: Collection[int] = ()
) -> tuple[tuple[Gauge, ...], dict[str, Any]]:
    """The gauges, and which channels each watches. The mean of an `ignored` channel may do anything."""
    if not period:
        return (), {}
    kept = list(noise.conditioning.kept)
    samples, numbers = healthy.excerpt()
    stream = Stream.of(samples[:, kept], numbers, healthy.joins)
    phases = [_figures(stream, period, phase) for phase in np.unique(np.arange(PHASES) * period // PHASES)]
    if (cycles := min(len(each["swing"]) for each in phases) + 2) < FEWEST_CYCLES:
        if not is_given:
            return (), {}
        raise InputError(
            f"--period {period} needs {FEWEST_CYCLES} whole cycles with no gap, and the recording has about "
            f"{cycles - 1}. Record for longer."
        )
    # The node drops a count's last bits from a long cycle's sum, and a coarse channel may move by a step.
    floors = np.ldexp(max(period / 32, 2), -np.array(noise.conditioning.scale))
    rests = np.median(np.abs(np.diff(stream.values, axis=0)), axis=0) == 0
    floors = np.maximum(floors, noise.structure.steps * rests)
    gauges, notes = [], {"period": period, "cycle": [], "swing": []}
    for mode in ("cycle", "swing"):
        figures = [each[mode] for each in phases]
        finest = np.maximum(floors, FINEST_SWING * np.median(figures[0], axis=0) * (mode == "swing"))
        steady = ~_wanders(figures[0], finest if mode == "swing" else 0 * floors)
        columns = np.flatnonzero(steady & [mode == "swing" or position not in ignored for position in kept])
        if len(columns):
            gauges.append(_gauge(mode, figures, finest, columns, noise, period))
            notes[mode] = [healthy.channels[kept[column]] for column in columns]
    return tuple(gauges), notes

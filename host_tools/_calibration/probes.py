"""Adds faults to the healthy recording, and finds the smallest of each kind that the profile catches."""

from __future__ import annotations

from bisect import bisect_left
from functools import partial
from typing import Any

import numpy as np

from edge_lrcd import Detector, Profile

from .gauges import LOUD, STEP
from .healthy import Healthy
from .rehearsal import Rehearsal

PLACES, PLACES_A_REGIME = 8, 3  # a size caught at all 8 is caught at 8 places in 9
HORIZON = 100  # samples in which a sudden fault must be caught
SHORT = 5  # samples that a short fault lasts
FIRST_BLOCK = 32  # samples; a large fault is caught within them
LEAD_IN = 2048  # twice the slowest running mean
MOST_CHANNELS = 12  # bounds the time, and the length of the report
# In standard deviations of the healthy readings.
SIZES = sorted({*(2 ** np.arange(-10, 8.1, 0.5)).tolist(), LOUD, STEP})


class Place:
    """A detector that has seen a recording up to some row, and the healthy rows that come next."""

    def __init__(self, detector: Detector, samples: np.ndarray, gaps: np.ndarray) -> None:
        self._detector, self._state, self._gaps = detector, detector._state(), gaps
        clean = detector.run(samples, gaps=gaps)
        self.quiet = int(np.append(clean.alarm, True).argmax())  # rows before any alarm
        self.samples, self.valid = samples, ~clean.invalid

    def first_alarm(self, faulty: np.ndarray, unseen: bool = False) -> int | None:
        """Its row, with these rows in place of the first ones. A failed reading stays one.

        An `unseen` fault came on during a gap, as one that creeps in is never seen to arrive.
        """
        rows = min(len(faulty), self.quiet)
        self._detector._set_state(self._state)
        if unseen:
            self._detector.gap()
        samples = np.where(self.valid[:rows, None], faulty[:rows], self.samples[:rows])
        start = 0
        while start < rows:  # in growing blocks, as a sample costs most during an event
            stop = min(2 * start + FIRST_BLOCK, rows)
            gaps = self._gaps[(self._gaps >= start) & (self._gaps < stop)] - start
            if (alarm := self._detector.run(samples[start:stop], gaps=gaps).alarm).any():
                return start + int(alarm.argmax())
            start = stop
        return None

    def catches(self, fault: np.ndarray, unseen: bool) -> bool:
        rows = min(len(fault), self.quiet)
        return self.first_alarm(self.samples[:rows] + fault[:rows], unseen) is not None


def _place_at(profile: Profile, healthy: Healthy, row: int, rows: int) -> Place:
    part = healthy.locate(row)[0]
    first, stop = max(healthy.starts[part], row - LEAD_IN), min(healthy.starts[part + 1], row + rows)
    samples = healthy.parts[part][first - healthy.starts[part] : stop - healthy.starts[part]]
    gaps = healthy.joins[(healthy.joins > first) & (healthy.joins < stop)] - row
    detector = Detector(profile)
    detector.run(samples[: row - first], gaps=gaps[gaps <= 0] + row - first)
    return Place(detector, samples[row - first :], gaps[gaps > 0])


def in_readings(profile: Profile, fault: np.ndarray) -> np.ndarray:
    """A fault of the kept channels, as what is added to each sample. A counter adds its fault up."""
    kept = list(profile.conditioning.kept if profile.conditioning else range(len(profile.channels)))
    roles = profile.views.roles if profile.views else ()
    whole = np.zeros((len(fault), len(profile.channels)))
    whole[:, kept] = fault
    summed = [position for position, role in zip(kept, roles, strict=False) if role.differenced]
    whole[:, summed] = whole[:, summed].cumsum(axis=0)
    return whole


def _rows_to_try(profile: Profile, healthy: Healthy, rehearsal: Rehearsal, horizon: int) -> list[int]:
    """Spread over the quiet time of each regime, where the windows are full if the recordings allow."""
    rows = np.arange(len(healthy))
    part = np.searchsorted(healthy.starts, rows, side="right") - 1
    ahead = np.minimum(rows + horizon, len(healthy)) - 1
    disturbed = np.cumsum(rehearsal.alarm | (np.diff(rehearsal.regime, prepend=0) != 0))
    free = (healthy.starts[part + 1] - rows >= horizon) & (disturbed[ahead] == disturbed) & ~rehearsal.alarm
    behind = rows - healthy.starts[part]
    free &= behind >= min(2 * profile.windows[-1].length, np.median(behind[free]) if free.any() else 0)
    count = max(PLACES // len(profile.regimes), PLACES_A_REGIME)
    chosen = []
    for regime in range(len(profile.regimes)):
        found = np.flatnonzero(free & (rehearsal.regime == regime))
        chosen += found[((np.arange(count) + 0.5) / count * len(found)).astype(int)[: len(found)]].tolist()
    return chosen


def smallest(
    places: list[Place], faults: list[np.ndarray], sizes: list[float], unseen: bool = False
) -> float | None:
    """The least of the sizes that is caught at every place."""

    def caught(place: Place, fault: np.ndarray, size: float) -> bool:
        return place.catches(size * fault, unseen)

    rung = 0
    for place, fault in zip(places, faults, strict=True):
        if not caught(place, fault, sizes[rung]):
            near = rung + 1 < len(sizes) and caught(place, fault, sizes[rung + 1])
            rung = rung + 1 if near else bisect_left(sizes, True, rung + 1, key=partial(caught, place, fault))
        if rung == len(sizes):
            return None
    return sizes[rung]


def probe(profile: Profile, healthy: Healthy, rehearsal: Rehearsal, spread: np.ndarray) -> dict[str, Any]:
    """`loud` is in standard deviations of the readings, and the others in each channel's own units. None
    stands for a fault that is missed at every size. Empty if the recording is never quiet for long enough."""
    assert profile.conditioning
    kept, roles = list(profile.conditioning.kept), profile.views.roles if profile.views else ()
    # With regimes or ignored levels, an alarm first waits to be explained.
    wait = max(regime.grace for regime in profile.views.regimes) if profile.views else 0
    horizon = min(HORIZON + wait, max(map(len, healthy.parts)) // 2)
    patient = max(horizon, 2 * profile.windows[-1].length)
    places = [
        _place_at(profile, healthy, row, patient)
        for row in _rows_to_try(profile, healthy, rehearsal, horizon)
        or _rows_to_try(profile, healthy, rehearsal, min(horizon, HORIZON))
    ]
    if not (places := [place for place in places if place.quiet >= min(horizon, HORIZON)]):
        return {}

    def smallest_offset(channel: int, lasting: int, rows: int, unseen: bool = False) -> float | None:
        fault = in_readings(profile, spread * np.outer(np.arange(rows) < lasting, np.eye(len(kept))[channel]))
        size = smallest(places, [fault * (-1) ** number for number in range(len(places))], SIZES, unseen)
        return size and float(f"{size * spread[channel]:.2g}")

    random = np.random.default_rng(0)
    noises = [in_readings(profile, spread * random.normal(size=(horizon, len(kept)))) for _ in places]
    loud = smallest(places, noises, SIZES)
    found: dict[str, Any] = {"places": len(places), "loud": loud, "step": {}, "short": {}, "slow": {}}
    for channel in np.unique(np.linspace(0, len(kept) - 1, MOST_CHANNELS).round().astype(int)):
        name = profile.channels[kept[channel]]
        if not (roles and roles[channel].ignore_level):
            found["step"][name] = smallest_offset(channel, horizon, horizon)
            found["short"][name] = smallest_offset(channel, SHORT, horizon)
            followed = profile.conditioning.drift[channel]
            found["slow"][name] = (
                None if followed else smallest_offset(channel, patient, patient, unseen=True)
            )
    return found

"""Adds faults of known sizes to healthy rows, and finds the smallest that each channel shows."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from edge_lrcd import Detector, Profile, Result
from host_tools._calibration.probes import PLACES, Place, in_readings, smallest
from host_tools._explain.normal import Normal
from host_tools._recording import Recording

HORIZON = 1000  # samples in which a fault must be caught; the tone view gathers over about as many
SHORTEST_HORIZON = 50
MOST_STARTS = 32  # kept to choose the places from
SIZES = (2 ** np.arange(-4, 20.1, 0.25)).tolist()  # in units of the channel's noise
TONES = (0.05, 0.45)  # cycles a sample: from above the lowest band to below half the rate


@dataclass(frozen=True)
class Smallest:
    """What was caught at every place, in the channel's units. None for a fault that no size shows."""

    channel: str
    #: The standard deviation of added noise.
    noise: float | None
    step: float | None
    #: The amplitude of a tone, which has another frequency at each place.
    tone: float | None
    #: For how many samples the channel must hold one value.
    stuck: int | None


@dataclass(frozen=True)
class AddedFaults:
    places: int
    #: The samples within which a fault had to be caught.
    within: int
    channels: list[Smallest]


@dataclass
class _Start:
    """A detector's state, and the quiet healthy rows that follow."""

    state: dict[str, Any]
    regime: str
    is_warm: bool
    samples: np.ndarray
    gaps: list[int] = field(default_factory=list)
    is_open: bool = True


class Starts:
    """Keeps starts that are evenly spread over the quiet healthy rows of a stream of any length."""

    def __init__(self, profile: Profile) -> None:
        self._profile, self._warm_up = profile, 2 * profile.windows[-1].length
        self._horizon = max(HORIZON, self._warm_up)
        self._kept: dict[int, _Start] = {}  # by how many quiet rows came before
        self._quiet, self._stride = 0, 8
        self.begin_recording()

    def begin_recording(self) -> None:
        self._detector = Detector(self._profile)
        for start in self._kept.values():
            start.is_open = False

    def add(self, part: Recording, result: Result, healthy: np.ndarray) -> None:
        """`healthy` is as labelled: missing readings do not end a stretch."""
        is_quiet = healthy & ~result.alarm
        quiet, gaps = np.flatnonzero(is_quiet), np.array(part.gaps, int)
        while self._quiet + len(quiet) > MOST_STARTS * self._stride:
            self._stride *= 2
            self._kept = {count: each for count, each in self._kept.items() if count % self._stride == 0}

        def extend(start: _Start, row: int) -> None:
            wanted = is_quiet[row : row + self._horizon - len(start.samples)]
            stop = row + int(np.append(wanted, False).argmin())
            start.gaps += (gaps[(gaps >= row) & (gaps < stop)] - row + len(start.samples)).tolist()
            start.samples = np.concatenate([start.samples, part.samples[row:stop]])
            start.is_open = stop == len(part)

        def run(row: int, stop: int) -> None:
            self._detector.run(part.samples[row:stop], gaps=gaps[(gaps >= row) & (gaps < stop)] - row)

        for start in self._kept.values():
            if start.is_open:
                extend(start, 0)
        done = 0
        for number in range(-self._quiet % self._stride, len(quiet), self._stride):
            run(done, row := int(quiet[number]))
            detector, done = self._detector, row
            start = _Start(
                detector._state(), detector.regime, detector.samples >= self._warm_up, part[:0].copy()
            )
            self._kept[self._quiet + number] = start
            extend(start, row)
        run(done, len(part))
        self._quiet += len(quiet)

    def places(self) -> tuple[list[Place], int]:
        """Some in each regime, with full windows if the recordings allow, and the rows that all have."""
        usable = [start for start in self._kept.values() if len(start.samples) >= SHORTEST_HORIZON]
        usable = [start for start in usable if start.is_warm] or usable[len(usable) // 2 :]
        if not usable:
            return [], 0
        horizon = sorted(len(start.samples) for start in usable)[len(usable) // 2]
        usable = [start for start in usable if len(start.samples) >= horizon]
        regimes, places = Counter(start.regime for start in usable), []
        for regime, count in regimes.items():
            own = [start for start in usable if start.regime == regime]
            for number in np.unique(np.linspace(0, count - 1, -(-PLACES // len(regimes))).round()):
                start, detector = own[int(number)], Detector(self._profile)
                detector._set_state(start.state)
                gaps = np.array([gap for gap in start.gaps if gap < horizon], int)
                places.append(Place(detector, start.samples[:horizon], gaps))
        return places, horizon


def _stuck(places: list[Place], position: int) -> int | None:
    delays = []
    for place in places:
        values = place.samples[:, position]
        held = next(iter(values[place.valid]), 0.0)
        row = place.first_alarm(np.where(np.arange(place.samples.shape[1]) == position, held, place.samples))
        if row is None:
            return None
        delays.append(row + 1)
    return max(delays)


def smallest_faults(profile: Profile, starts: Starts, tick: Callable[[int], Any]) -> AddedFaults | None:
    """None if the healthy rows are never quiet for long enough. `tick` counts the channels."""
    places, horizon = starts.places()
    if not places:
        return None
    normals = [Normal.of(profile, regime) for regime in profile.regimes]
    normal, units = normals[0], np.min([each.noise for each in normals], axis=0)
    random, numbers = np.random.default_rng(0), np.arange(len(places))
    pitches = TONES[0] + (numbers + 0.5) / len(places) * (TONES[1] - TONES[0])
    shapes = {
        "noise": random.normal(size=(len(places), horizon)),
        "step": np.outer((-1.0) ** numbers, np.ones(horizon)),
        "tone": np.sin(2 * np.pi * np.outer(random.permutation(pitches), np.arange(horizon))),
    }

    def size(channel: int, waves: np.ndarray) -> float | None:
        # More than half a turn of an angle is a smaller change the other way.
        sizes = [each * units[channel] for each in SIZES]
        sizes = [each for each in sizes if not normal.turn[channel] or each <= normal.turn[channel] / 2]
        faults = [in_readings(profile, np.outer(wave, np.eye(len(units))[channel])) for wave in waves]
        found = smallest(places, faults, sizes) if sizes else None
        return found and float(f"{found:.2g}")

    channels = []
    for channel, name in enumerate(normal.names):
        found = {kind: size(channel, waves) for kind, waves in shapes.items()}
        channels.append(Smallest(name, **found, stuck=_stuck(places, normal.kept[channel])))
        tick(1)
    return AddedFaults(len(places), horizon, channels)

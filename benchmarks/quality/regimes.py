"""Machines that switch or cycle, with default settings: python -m benchmarks.quality.regimes [PART ...]

The parts "fan", "cooling-fan" and "hydraulic-rig" read public recordings from the folder in LRCD_DATA.
"""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from edge_lrcd import Detector, Profile
from host_tools import calibrate, read_recording

from . import public
from .machines import Machine

# Kind, regimes, channels, and samples in a ramp.
MACHINES = (
    ("louder", 2, 3, 50),
    ("louder", 3, 6, 300),
    ("louder", 4, 4, 100),
    ("louder", 6, 3, 200),
    ("mixed", 2, 3, 50),
    ("mixed", 3, 6, 300),
    ("mixed", 4, 4, 100),
    ("mixed", 6, 3, 200),
    ("humming", 2, 3, 50),
    ("humming", 3, 4, 100),
    ("humming", 6, 3, 200),
)
HEALTHY_ROWS = 60_000
ONSET, STRENGTH = 1200, 4
SWITCHES, STRETCH = 40, 2000
AFTER_FAULT = 400  # rows in which an event is no false one


def false_events(machine: Machine, arl: float, expected: int = 30) -> tuple[int, float]:
    """The regimes that are found, and the events on healthy data over those asked for."""
    profile = calibrate(machine.draw(machine.schedule(HEALTHY_ROWS)), arl=arl)
    pieces = max(round(expected * arl / 500_000), 1)
    rows = round(expected * arl / pieces)
    events = sum(
        len(Detector(profile).run(machine.draw(machine.schedule(rows))).events) for _ in range(pieces)
    )
    return len(profile.regimes), events / expected


def delays(machine: Machine, trials: int = 60) -> Iterator[tuple[float, float]]:
    """For each regime, the median delay of a profile of all regimes, and that of one of this regime alone."""
    schedule = machine.schedule(HEALTHY_ROWS)
    together = calibrate(machine.draw(schedule))
    for regime in range(machine.regimes):
        alone = calibrate(machine.draw(np.full(np.count_nonzero(schedule == regime), regime)))
        runs = [machine.draw(np.full(2 * ONSET, regime), STRENGTH, ONSET) for _ in range(trials)]
        first, second = (
            float(
                np.median(
                    [np.append(Detector(each).run(run).alarm[ONSET:], True).argmax() + 1 for run in runs]
                )
            )
            for each in (together, alone)
        )
        yield first, second


def motor(seed: int, rattle: float = 0) -> np.ndarray:
    """An accelerometer on a motor that runs for 300 samples in 6,000, ten times."""
    random, time = np.random.default_rng(seed), np.arange(60_000)
    phase = 2 * np.pi * 0.243 * time[:, None] + [0, np.pi / 2, 1]
    shaking = [0.05, 0.03, 0.02] * np.sin(phase) + 0.015 * random.normal(size=phase.shape)
    shaking += rattle * random.normal(size=(len(time), 1)) * [0.7, 0.7, 0]
    return np.asarray(
        shaking * (time % 6000 < 300)[:, None] + 0.003 * random.normal(size=phase.shape) + [0, 0, 1]
    )


def idle() -> tuple[int, int]:
    """Faulty runs caught, of 10, and false events."""
    profile = calibrate(motor(0))
    alarm = Detector(profile).run(motor(2, rattle=0.06)).alarm.reshape(10, -1)
    caught = alarm[:, :300].any(axis=1) & ~np.append(False, alarm[:-1, -1])
    return int(caught.sum()), len(Detector(profile).run(motor(1)).events)


def ceiling_fan(folder: Path, tours: int = 10) -> tuple[list[float], list[int]]:
    """From the first half of each speed: the share of each weighted speed that is in alarm, and the events
    of each tour of 40 switches among stretches of the second halves."""
    off, medium, high, *weighted = (
        read_recording(folder / "fan" / f"{name}.csv").samples
        for name in ("off", "healthy", "high-healthy", "weighted", "high-weighted")
    )
    used, unused = zip(
        *(np.split(speed, [len(speed) // 400 * 200]) for speed in (off, medium, high)), strict=True
    )
    profile, random, events = calibrate(list(used)), np.random.default_rng(0), []
    for _ in range(tours):
        speeds = [unused[speed] for speed in np.cumsum(random.integers(1, 3, SWITCHES + 1)) % 3]
        stretches = [speed[random.integers(len(speed) - STRETCH) :][:STRETCH] for speed in speeds]
        events.append(len(Detector(profile).run(np.concatenate(stretches)).events))
    return [float(Detector(profile).run(each).alarm.mean()) for each in weighted], events


def _caught(profile: Profile, samples: np.ndarray, fault: np.ndarray) -> tuple[int, int]:
    result = Detector(profile).run(samples)
    healthy = (fault == 0) & (np.convolve(fault > 0, np.ones(AFTER_FAULT + 1))[: len(fault)] < 0.5)
    earned = [fault[event.start : event.end] for event in result.events if not healthy[event.start]]
    return len(set(np.concatenate([[0], *earned]).tolist()) - {0, -1}), len(result.events) - len(earned)


def field(folder: Path, name: str, starts: range = range(1)) -> tuple[int, int, int]:
    """Over these first rows of the watch: the fewest faults caught, the faults, and the most false events."""
    data = np.load(folder / "field" / f"{name}.npz")
    rows, samples, fault = int(data["healthy_rows"]), data["samples"], data["fault"]
    profile = calibrate(samples[:rows])
    caught, false = zip(
        *(_caught(profile, samples[rows + at :], fault[rows + at :]) for at in starts), strict=True
    )
    return min(caught), int(fault.max()), max(false)


def _machines() -> Iterator[tuple[str, Machine]]:
    for kind, regimes, channels, ramp in MACHINES:
        name = f"{kind}, {regimes} regimes, {channels} channels, ramp {ramp}"
        yield name, Machine(kind, regimes, channels, ramp)


def _print_rates() -> None:
    for name, machine in _machines():
        (found, often), (_, seldom) = false_events(machine, 3e4), false_events(machine, 1e6, 10)
        print(f"{name}: {found} found; false events over asked {often:.2f} at ARL 3e4, {seldom:.2f} at 1e6")


def _print_delays() -> None:
    for name, machine in _machines():
        pairs = list(delays(machine))
        ratio = np.mean([together / alone for together, alone in pairs])
        print(f"{name}: {ratio:.2f} times ({', '.join(f'{ours:.0f}/{alone:.0f}' for ours, alone in pairs)})")


FAULTS = "{} of {} faults caught, false events: {}"
PARTS: dict[str, Callable[[], None]] = {
    "idle": lambda: print("{} of 10 faulty runs caught, false events: {}".format(*idle())),
    "fan": lambda: print(
        "weighted speeds in alarm {}; events in each tour {}".format(*ceiling_fan(public.data_folder()))
    ),
    "cooling-fan": lambda: print(FAULTS.format(*field(public.data_folder(), "cooling-fan"))),
    "hydraulic-rig": lambda: print(FAULTS.format(*field(public.data_folder(), "hydraulic-rig", range(60)))),
    "rates": _print_rates,
    "delays": _print_delays,
}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    if unknown := set(sys.argv[1:]) - PARTS.keys():
        sys.exit(f"There is no part {unknown.pop()!r}. Choose from {', '.join(PARTS)}.")
    for part in sys.argv[1:] or PARTS:
        print(f"== {part}")
        PARTS[part]()

"""False events, delays and failed sensors on simulated streams, with Hotelling's T² as the baseline."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.stats import chi2

from edge_lrcd import Detector, Event, Profile
from edge_lrcd._detector import conditioned
from host_tools import calibrate

from .streams import Sensor

CALIBRATION_ROWS = 50_000
ARL = 20_000
BLOCK = 500_000
ONSET = 600
PATIENCE = 3000
FAILURES = ("stuck at its mean", "stuck 1σ off", "stuck at 0", "copied", "copied about its own mean")


def false_event_ratio(profile: Profile, sensor: Sensor, samples: int) -> float:
    """Events on fresh healthy data, over the number asked for."""
    events = sum(len(Detector(profile).run(sensor.draw(BLOCK)).events) for _ in range(samples // BLOCK))
    return events * (profile.arl or 0) / samples


def _first(flags: np.ndarray) -> int:
    return int(flags.argmax()) + 1 if flags.any() else len(flags)


def delays(profile: Profile, sensor: Sensor, strength: float, runs: int) -> np.ndarray:
    """Changed samples until an event starts; runs that are already in alarm are drawn again."""
    found: list[int] = []
    while len(found) < runs:
        alarm = Detector(profile).run(sensor.draw(ONSET + 400, strength, ONSET)).alarm
        if not alarm[ONSET - 1]:
            found.append(_first(alarm[ONSET:]))
    return np.array(found)


def hotelling_delays(profile: Profile, sensor: Sensor, strength: float, runs: int) -> np.ndarray:
    """The same for T² on the same filter and whitening, with its threshold set on ample fresh data."""
    assert profile.conditioning and profile.arl
    unguarded = replace(profile, conditioning=replace(profile.conditioning, clip=None, glitch=None))

    def statistic(samples: np.ndarray) -> np.ndarray:
        return np.sum(conditioned(unguarded, samples) ** 2, axis=1)

    threshold = np.nanquantile(statistic(sensor.draw(int(100 * profile.arl))), 1 - 1 / profile.arl)
    changed = (sensor.draw(ONSET + PATIENCE, strength, ONSET) for _ in range(runs))
    return np.array([_first(statistic(samples)[ONSET:] > threshold) for samples in changed])


def hotelling_white_delay(channels: int, arl: float, strength: float) -> float:
    """T² has no memory, so its delay is 1 over the chance that one changed sample passes."""
    along = np.linspace(0, 10, 20_001)
    weights = np.exp(-(along**2) / 2)
    rest = chi2.isf(1 / arl, channels) - (1 + strength) * along**2
    return 1 / float(np.average(chi2.sf(rest, channels - 1), weights=weights))


def failed(sensor: Sensor, healthy: np.ndarray, failure: str, channel: int) -> np.ndarray:
    """A fresh stream in which `channel` fails at ONSET."""
    samples = sensor.draw(ONSET + 1500)
    mean, source = healthy.mean(axis=0), (channel + 2) % sensor.channels
    samples[ONSET:, channel] = {
        "stuck at its mean": mean[channel],
        "stuck 1σ off": mean[channel] + healthy[:, channel].std(),
        "stuck at 0": 0,
        "copied": samples[ONSET:, source],
        "copied about its own mean": samples[ONSET:, source] - mean[source] + mean[channel],
    }[failure]
    return samples


def names_it_once(events: list[Event], channel: int) -> bool:
    return len(events) == 1 and events[0].start >= ONSET and f"ch{channel}" in events[0].channels[:2]


@dataclass
class Failures:
    named: dict[str, list[bool]]
    wild_events: list[int]


def sensor_failures(sensor: Sensor) -> Failures:
    """With default settings: each failure of each channel, and lone wild samples of 10σ to 1e10σ."""
    healthy = sensor.draw(CALIBRATION_ROWS)
    profile = calibrate(healthy)

    def events(samples: np.ndarray) -> list[Event]:
        return Detector(profile).run(samples).events

    channels = range(sensor.channels)
    named = {
        failure: [names_it_once(events(failed(sensor, healthy, failure, each)), each) for each in channels]
        for failure in FAILURES
    }
    wild_events = []
    for power in range(1, 11):
        samples, channel = sensor.draw(2 * ONSET), power % sensor.channels
        samples[ONSET, channel] += 10.0**power * healthy[:, channel].std()
        wild_events.append(len(events(samples)))
    return Failures(named, wild_events)

"""Learning on the node, on a remounted fan and on a fleet of simulated sensors.

python -m benchmarks.quality.learning [KIND...]
"""

from __future__ import annotations

import os
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from edge_lrcd import Detector, Profile
from host_tools import calibrate, calibrate_blank, read_recording

from .streams import KINDS, Sensor

FAN_SAMPLES, FLEET_SAMPLES, FLEET_ARL = 12_000, 20_000, 2e4
TRIALS, SETTLING, DEADLINE = 20, 400, 150


def learnt(profile: Profile, samples: np.ndarray, add: bool = False) -> Profile:
    detector = Detector(profile)
    detector.learn(len(samples), add)
    detector.run(samples)
    if detector.refusal:
        raise RuntimeError(detector.refusal)
    return detector.profile


def remounted(samples: np.ndarray, seed: int) -> np.ndarray:
    """Turned by 10° about some axis, with a gain of 1.2 and other offsets."""
    random = np.random.default_rng(seed)
    axis = random.normal(size=3)
    turned = Rotation.from_rotvec(np.radians(10) * axis / np.linalg.norm(axis)).apply(samples)
    return np.asarray(1.2 * turned + random.uniform(-0.2, 0.2, 3))


def fan(folder: Path, mountings: int) -> Iterator[tuple[str, float, float]]:
    """For each way and mounting, the shares in alarm of the healthy rest and of the weighted run."""
    healthy, weighted = (
        read_recording(folder / f"fan/{name}.csv").samples for name in ("healthy", "weighted")
    )
    ways = {"adapt": calibrate(healthy[: len(healthy) // 2]), "blank": calibrate_blank(3)}
    for way, profile in ways.items():
        for seed in range(mountings):
            own = remounted(np.roll(healthy, -FAN_SAMPLES * seed, axis=0), seed)
            result = learnt(profile, own[:FAN_SAMPLES])
            runs = (own[FAN_SAMPLES:], remounted(weighted, seed))
            rest, faulty = (float(Detector(result).run(run).alarm.mean()) for run in runs)
            yield way, rest, faulty


class Member(Sensor):
    """A sensor of a fleet: its mixing, offsets and gains are its own."""

    def __init__(self, kind: str, channels: int, seed: int) -> None:
        super().__init__(kind, channels, seed)
        self.gains = self.random.uniform(0.5, 2, channels)

    def draw(
        self, count: int, strength: float = 0, onset: int = 0, gain: np.ndarray | float = 1
    ) -> np.ndarray:
        return np.asarray(self.gains * super().draw(count, strength, onset, gain))


class Score(NamedTuple):
    false_events: float  # over those asked for
    slowest: float  # delay at θ = 4
    loud: float  # share caught within 100 samples


def _delay(profile: Profile, samples: np.ndarray) -> float:
    alarm = np.flatnonzero(Detector(profile).run(samples).over[SETTLING:])
    return float(alarm[0]) if len(alarm) else np.inf


def score(profile: Profile, sensor: Member, events: int) -> Score:
    healthy = sensor.draw(int(events * FLEET_ARL))
    spread = healthy[:FLEET_SAMPLES].std(axis=0)
    loud = [sensor.draw(SETTLING + 100) for _ in range(TRIALS)]
    for samples in loud:
        samples[SETTLING:] += 10 * spread * sensor.random.normal(size=(100, sensor.channels))
    return Score(
        len(Detector(profile).run(healthy).events) / events,
        max(_delay(profile, sensor.draw(SETTLING + 3 * DEADLINE, 4, SETTLING)) for _ in range(TRIALS)),
        float(np.mean([_delay(profile, samples) < np.inf for samples in loud])),
    )


def fleet(kind: str, channels: int = 3, sensors: int = 20, events: int = 50) -> dict[str, list[Score]]:
    like = calibrate(Member(kind, channels, 0).draw(3 * FLEET_SAMPLES), arl=FLEET_ARL)
    scores: dict[str, list[Score]] = {}
    for way, profile in (("adapt", like), ("blank", calibrate_blank(channels, arl=FLEET_ARL))):
        members = (Member(kind, channels, seed + 1) for seed in range(sensors))
        scores[way] = [score(learnt(profile, each.draw(FLEET_SAMPLES)), each, events) for each in members]
    return scores


def main() -> None:
    warnings.simplefilter("ignore")
    if "LRCD_DATA" in os.environ and not sys.argv[1:]:
        for way, rest, faulty in fan(Path(os.environ["LRCD_DATA"]), 8):
            print(f"fan, {way}: {rest:.2%} of the rest in alarm, and {faulty:.2%} of the weighted run")
    for kind in sys.argv[1:] or KINDS:
        for way, scores in fleet(kind).items():
            rates, delays, loud = np.transpose(scores)
            print(
                f"{kind}, {way}: false events {rates.min():.2f} to {rates.max():.2f} of those asked for, "
                f"median {np.median(rates):.2f}; θ = 4 within {delays.max():.0f}; "
                f"loud faults {loud.min():.0%}",
                flush=True,
            )


if __name__ == "__main__":
    main()

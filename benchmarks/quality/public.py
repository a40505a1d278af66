"""Public recordings, each by its own protocol, with default settings."""

from __future__ import annotations

import os
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from edge_lrcd import Detector, Profile
from host_tools import calibrate, read_recording

SKAB_FIT_ROWS = 400
TEP_ONSET = 160
TEP_FAULTS = 21


@dataclass
class Score:
    f1: float
    false_alarms: float
    missed: float


def data_folder() -> Path:
    if not os.path.isdir(os.environ.get("LRCD_DATA", "")):
        sys.exit("Set LRCD_DATA to the folder of public recordings: see docs/quality.md.")
    return Path(os.environ["LRCD_DATA"])


def skab_runs(folder: Path) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """For each run, alarms and labels after the rows that it was calibrated on."""
    runs = {}
    for group in ("valve1", "valve2", "other"):
        for path in sorted((folder / "skab" / group).glob("*.csv")):
            samples = read_recording(path).samples
            faulty = read_recording(path, columns=["anomaly"]).samples[:, 0] > 0
            alarm = Detector(calibrate(samples[:SKAB_FIT_ROWS])).run(samples).alarm
            runs[f"{group}/{path.stem}"] = alarm[SKAB_FIT_ROWS:], faulty[SKAB_FIT_ROWS:]
    return runs


def skab_score(runs: dict[str, tuple[np.ndarray, np.ndarray]], prefix: str = "") -> Score:
    alarm, faulty = np.concatenate([run for name, run in runs.items() if name.startswith(prefix)], axis=1)
    hits, wrong = np.sum(alarm & faulty), np.sum(alarm != faulty)
    return Score(hits / (hits + wrong / 2), alarm[~faulty].mean(), 1 - alarm[faulty].mean())


def second_half(path: Path) -> tuple[Profile, float, int]:
    """A profile from the first half of a healthy recording; the share in alarm, and events, in the rest."""
    samples = read_recording(path).samples
    profile = calibrate(samples[: len(samples) // 2])
    result = Detector(profile).run(samples[len(samples) // 2 :])
    return profile, float(result.alarm.mean()), len(result.events)


def fan(folder: Path) -> tuple[float, float, int]:
    """The share in alarm of the unused healthy half and of the weighted fan, and the events of the latter."""
    profile, healthy, _ = second_half(folder / "fan" / "healthy.csv")
    weighted = Detector(profile).run(read_recording(folder / "fan" / "weighted.csv").samples)
    return healthy, float(weighted.alarm.mean()), len(weighted.events)


def _nearness(profile: Profile, samples: np.ndarray) -> np.ndarray:
    """One statistic for the whole profile: the highest ratio of any window and side to its threshold."""
    result = Detector(profile).run(samples, trace=True)
    assert result.largest is not None and result.smallest is not None
    ratios = [np.zeros(len(samples))]
    for index, window in enumerate(profile.windows):
        if window.max_threshold:
            ratios.append(result.largest[:, index] / window.max_threshold)
        if window.min_threshold:
            ratios.append(1 / (np.maximum(result.smallest[:, index], 1e-12) * window.min_threshold))
    return np.fmax.reduce(ratios)


@dataclass
class Plant:
    missed: list[float]  # for each fault, with the protocol's threshold
    false_alarms: float  # the share of the healthy run over that threshold
    missed_as_calibrated: float
    false_alarms_as_calibrated: float


def tennessee_eastman(folder: Path) -> Plant:
    profile = calibrate(read_recording(folder / "tep" / "d00.dat", transpose=True).samples)
    healthy, *faults = (
        read_recording(folder / "tep" / f"d{number:02d}_te.dat").samples for number in range(TEP_FAULTS + 1)
    )
    threshold = np.sort(_nearness(profile, healthy))[-10]
    return Plant(
        [float(np.mean(_nearness(profile, run)[TEP_ONSET:] <= threshold)) for run in faults],
        float(np.mean(_nearness(profile, healthy) > threshold)),
        1 - float(np.mean([Detector(profile).run(run).alarm[TEP_ONSET:] for run in faults])),
        float(Detector(profile).run(healthy).alarm.mean()),
    )

"""Fits the constants of calibration that have no derivation, on simulated sensors alone.

`fit` finds the two that matter for short recordings. `sweep` halves and doubles each of the others, and
shows what that does to false events and to the delay.
"""

from __future__ import annotations

import argparse
from collections.abc import Callable, Iterator
from dataclasses import replace
from types import ModuleType
from unittest.mock import patch

import numpy as np

from edge_lrcd import Detector, Profile
from host_tools._calibration import channels, filters, held_out, structure, surrogate, tails, thresholds
from host_tools._calibration.healthy import gather
from host_tools._calibration.noise_view import fit_noise_view
from host_tools._calibration.settings import Settings

from .quality import simulated
from .quality.streams import KINDS, Sensor

ARL = 10_000
SHORT, LONG = (400, 1000, 3000), (20_000,)
# Sensors whose false events may be over three times those asked for, or whose events may linger.
TOLERATED = 0.1
SWEPT: dict[ModuleType, tuple[str, ...]] = {
    channels: ("WILD", "FLICKER"),
    filters: ("ROWS_PER_TAP", "TAP_PRICE", "FIRM"),
    held_out: ("CLIPPED_SHARE", "GLITCH_SHARE", "GLITCH_MARGIN"),
    structure: ("DULLED", "SHARP"),
    surrogate: ("ROWS_PER_LAG", "TONE_HEIGHT"),
    tails: ("SIGNIFICANT_IF_WHITE", "SIGNIFICANT_IF_COLOURED", "PRIOR_PEAKS", "SLOW_SCALE"),
    thresholds: ("REACHABLE", "HIGHEST_RELEASE", "COINCIDING_PEAKS"),
}


def _fitted(sizes: tuple[int, ...], seeds: int) -> Iterator[tuple[Profile, Sensor]]:
    for rows in sizes:
        for kind in KINDS:
            for seed in range(100, 100 + seeds):  # not the sensors that the quality is judged on
                sensor = Sensor(kind, channels=2 + seed % 3 * 3, seed=seed)
                healthy = gather(sensor.draw(rows), None)
                view = fit_noise_view(healthy, Settings(), ARL)
                profile = Profile(
                    healthy.channels, view.windows, conditioning=view.conditioning, centred=True
                )
                yield replace(profile, hold=view.hold, arl=ARL), sensor


def _false_ratio(profile: Profile, sensor: Sensor) -> float:
    return len(Detector(profile).run(sensor.draw(10 * ARL)).events) / 10


def _lingers(profile: Profile, sensor: Sensor) -> bool:
    """Whether an event outlasts its cause by more than its window, its hold and one window more."""
    longest = profile.windows[-1].length
    detector = Detector(profile)
    detector.run(sensor.draw(3 * longest, strength=100, onset=2 * longest))
    detector.gap()
    return bool(detector.run(sensor.draw(2 * longest + (profile.hold or 0))).alarm.all())


def _least(
    module: ModuleType, name: str, values: list[float], fails: Callable[[Profile, Sensor], bool]
) -> None:
    for value in values:
        with patch.object(module, name, value):
            share = np.mean([fails(*pair) for pair in _fitted(SHORT, seeds=3)])
        print(f"{name} = {value:g}: {share:.0%} of the sensors fail", flush=True)
        if share <= TOLERATED:
            break
    print(f"{name} is {getattr(module, name):g} in the source.\n")


def fit() -> None:
    _least(tails, "CAUTION", [0, 3, 5, 7, 10, 14], lambda *pair: _false_ratio(*pair) > 3)
    _least(thresholds, "DOUBTFUL_ROWS", [0, 40, 85, 170, 340, 680], _lingers)


def _trade() -> str:
    pairs = list(_fitted(SHORT[1:2] + LONG, seeds=1))
    ratios = [_false_ratio(*pair) for pair in pairs]
    delay = np.mean([np.median(simulated.delays(*pair, strength=4, runs=9)) for pair in pairs])
    return f"{np.median(ratios):.1f} | {max(ratios):.1f} | {delay:.0f}"


def sweep() -> None:
    print("| Constant | Value | False / asked: median | worst | Delay at θ = 4 |\n" + "| --- " * 5 + "|")
    print(f"| all as they are | | {_trade()} |", flush=True)
    for module, names in SWEPT.items():
        for name in names:
            usual = getattr(module, name)
            for value in (type(usual)(usual / 2), usual * 2):
                with patch.object(module, name, value):
                    print(f"| {name} | {value:g}, not {usual:g} | {_trade()} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.calibration_constants", description=__doc__)
    parser.add_argument("part", choices=["fit", "sweep"])
    {"fit": fit, "sweep": sweep}[parser.parse_args().part]()

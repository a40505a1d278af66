"""Fits the constants of calibration that have no derivation, on simulated sensors alone.

`fit` finds the caution for short recordings. `sweep` halves and doubles each of the others, and
shows what that does to false events and to the delay.
"""

from __future__ import annotations

import argparse
from itertools import product
from types import ModuleType
from unittest.mock import patch

import numpy as np
from scipy.signal import lfilter

from edge_lrcd import Detector, Profile
from host_tools._calibration import channels, filters, held_out, structure, surrogate, tails, thresholds
from host_tools._calibration.healthy import gather
from host_tools._calibration.noise_view import fit_noise_view
from host_tools._calibration.settings import Settings

from .quality import simulated
from .quality.streams import KINDS, Sensor

ARL = 10_000
SHORT = (400, 1000)
SEEDS = (100, 101, 102)  # not the sensors that the quality is judged on
SWELL, SWELL_SAMPLES = 0.1, 2000  # no real machine holds its noise to better than a tenth
# The share of sensors whose false events may be over three times those asked for.
TOLERATED = 0.1
SWEPT: dict[ModuleType, tuple[str, ...]] = {
    channels: ("WILD", "FLICKER"),
    filters: ("ROWS_PER_TAP", "TAP_PRICE", "FIRM"),
    held_out: ("CLIPPED_SHARE", "GLITCH_SHARE", "GLITCH_MARGIN"),
    structure: ("DULLED", "SHARP"),
    surrogate: ("ROWS_PER_LAG", "TONE_HEIGHT"),
    tails: ("SIGNIFICANT_IF_WHITE", "SIGNIFICANT_IF_COLOURED", "PRIOR_PEAKS", "SLOW_SCALE"),
    thresholds: ("REACHABLE", "HYSTERESIS", "COINCIDING_PEAKS"),
}


def _profile(samples: np.ndarray) -> Profile:
    healthy = gather(samples, None)
    view = fit_noise_view(healthy, Settings(), ARL)
    return Profile(
        healthy.channels, view.windows, conditioning=view.conditioning, centred=True, hold=view.hold
    )


def _false_ratio(profile: Profile, sensor: Sensor) -> float:
    return len(Detector(profile).run(sensor.draw(10 * ARL)).events) / 10


def _breathing(sensor: Sensor, rows: int) -> np.ndarray:
    """Samples whose noise swells and fades, more slowly than a short recording shows."""
    shocks = sensor.random.normal(size=(rows + 5 * SWELL_SAMPLES, sensor.channels))
    swell = lfilter([(2 / SWELL_SAMPLES) ** 0.5], [1, 1 / SWELL_SAMPLES - 1], shocks, axis=0)[-rows:]
    return sensor.draw(rows, gain=np.exp(SWELL * swell))


def _too_many_events(rows: int, kind: str, seed: int) -> bool:
    samples = _breathing(Sensor(kind, channels=2 + seed % 3 * 3, seed=seed), rows + 10 * ARL)
    return len(Detector(_profile(samples[:rows])).run(samples[rows:]).events) > 3 * 10


def fit() -> None:
    for caution in (0, 3, 5, 7, 10, 14, 20):
        with patch.object(tails, "CAUTION", caution):
            share = np.mean([_too_many_events(*case) for case in product(SHORT, KINDS, SEEDS)])
        print(
            f"CAUTION = {caution}: {share:.0%} of the sensors have over three times the false events",
            flush=True,
        )
        if share <= TOLERATED:
            break
    print(f"It is {tails.CAUTION:g} in the source.")


def _trade() -> str:
    sensors = [(Sensor(kind, channels=4, seed=SEEDS[0]), rows) for kind in KINDS for rows in (1000, 20_000)]
    pairs = [(_profile(sensor.draw(rows)), sensor) for sensor, rows in sensors]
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

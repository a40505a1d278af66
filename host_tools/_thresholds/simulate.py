"""Seeded simulation of run length and delay on the compiled detector."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from tqdm import tqdm

from edge_lrcd import Detector, InputError, Profile
from edge_lrcd._limits import finest_min_threshold
from host_tools._ranges import SIDES, check_choice, check_positive, check_whole

from .accurate import curve
from .white import shortest_min_window, white_profile

RUNS = 1000
_MOST_VALUES = 2e10  # samples times channels: several minutes' work
_LONGEST_DELAY = 5_000_000
_BLOCK_VALUES = 200_000


@dataclass(frozen=True)
class Estimate:
    """A simulated figure and its standard error."""

    mean: float
    standard_error: float


def _generator(seed: Any) -> np.random.Generator:
    return np.random.default_rng(check_whole("the seed", seed, 0))


def _average(draws: Iterator[int], runs: int, progress: bool) -> Estimate:
    # Even a disabled bar takes a lock, which an interrupted worker process would leak.
    counted = tqdm(range(runs), unit="run", delay=1, leave=False) if progress else range(runs)
    values = np.array([next(draws) for _ in counted], dtype=float)
    return Estimate(float(values.mean()), float(values.std(ddof=1) / math.sqrt(runs)))


def _size(profile: Profile) -> tuple[int, int]:
    """The number of channels and the longest window."""
    if not isinstance(profile, Profile) or profile.conditioning is not None:
        raise InputError(
            "simulation feeds the detector N(0, I) samples. Give a profile from calibrate_white."
        )
    return len(profile.channels), max(window.length for window in profile.windows)


def _rough_run_length(profile: Profile) -> float:
    channels = len(profile.channels)
    return min(
        curve(channels, window.length, side, profile.centred and side == "min").run_length(threshold)
        for window in profile.windows
        for side, threshold in zip(SIDES, (window.max_threshold, window.min_threshold), strict=True)
        if threshold is not None
    )


def _run_lengths(profile: Profile, rng: np.random.Generator) -> Iterator[int]:
    """Independent runs from one stream: each starts when the windows hold nothing from the last."""
    channels, longest = _size(profile)
    detector = Detector(profile)
    block = _BLOCK_VALUES // channels
    start = longest - 1  # of this run, counted from the start of the block
    while True:
        overs = np.flatnonzero(detector.run(rng.standard_normal((block, channels), np.float32)).over)
        while (index := np.searchsorted(overs, start)) < len(overs):
            yield int(overs[index]) - start + 1
            start = int(overs[index]) + longest
        start -= block


def simulate_arl(profile: Profile, *, runs: int = RUNS, seed: int = 0, progress: bool = False) -> Estimate:
    """Mean samples to the first alarm on N(0, I); the one that fills the longest window counts as 1."""
    channels, longest = _size(profile)
    runs = check_whole("the number of runs", runs, 2, 10**7)
    values_per_run = (_rough_run_length(profile) + longest) * channels
    if runs * values_per_run > _MOST_VALUES:
        affordable = int(_MOST_VALUES / values_per_run)
        fewer = f"at most {affordable} runs, " if affordable >= 10 else ""
        raise InputError(
            f"{runs} runs of this length would take too long to simulate. "
            f"Use {fewer}a shorter ARL or the accurate method."
        )
    return _average(_run_lengths(profile, _generator(seed)), runs, progress)


def _delays(profile: Profile, strength: float, change: str, rng: np.random.Generator) -> Iterator[int]:
    channels, longest = _size(profile)
    detector = Detector(profile)
    # The statistics ignore direction, but one along an axis would meet the detector's input limit sooner.
    direction = np.full(channels, channels**-0.5)
    while True:
        detector.reset()
        detector.run(rng.standard_normal((longest, channels)))
        elapsed, block = 0, 16
        while True:
            samples = math.sqrt(strength) * rng.standard_normal((block, 1)) * direction
            if change == "spike":
                samples += rng.standard_normal((block, channels))
            over = detector.run(samples).over
            if over.any():
                break
            elapsed, block = elapsed + block, min(block * 3 // 2, _BLOCK_VALUES // channels)
            if elapsed > _LONGEST_DELAY:
                raise InputError(
                    f"this profile missed the {change} for {_LONGEST_DELAY:,} samples. "
                    "Use a stronger change, a longer window or the other side."
                )
        yield elapsed + int(over.argmax()) + 1


def simulate_delay(
    profile: Profile,
    strength: float,
    *,
    change: str = "spike",
    runs: int = RUNS,
    seed: int = 0,
    progress: bool = False,
) -> Estimate:
    """Mean changed samples to the first alarm, when the change meets windows full of N(0, I).

    A "spike" turns the covariance into I + strength·uuᵀ, a "collapse" into strength·uuᵀ.
    """
    check_choice("the change", change, ("spike", "collapse"))
    delays = _delays(profile, check_positive("the strength", strength), change, _generator(seed))
    return _average(delays, check_whole("the number of runs", runs, 2, 10**7), progress)


def too_fine(channels: int, window: int, threshold: float, centred: bool) -> str | None:
    """Why the detector would refuse this min threshold, if it would."""
    if threshold <= finest_min_threshold(window):
        return None
    arl = min(curve(channels, window, "min", centred).run_length(threshold), 1e20)
    return (
        f"the detector resolves min thresholds up to {finest_min_threshold(window):g} in a window of "
        f"{window}. Use a window of at least {shortest_min_window(channels, arl, centred)}."
    )


def single_test_profile(channels: int, window: int, side: str, threshold: float, centred: bool) -> Profile:
    if centred and side == "max":
        raise InputError("the detector centres only the min side. Use the min side, or the accurate method.")
    if side == "min" and (reason := too_fine(channels, window, threshold, centred)):
        raise InputError(reason)
    return white_profile(channels, {(window, side): threshold}, centred=centred)


def simulate_threshold(
    channels: int, window: int, arl: float, side: str, centred: bool, **options: Any
) -> Estimate:
    """One Newton step from the accurate threshold: simulation gives the ARL, theory only its slope."""
    own = curve(channels, window, side, bool(centred))
    found = simulate_arl(single_test_profile(channels, window, side, own.threshold(arl), centred), **options)
    corrected = arl * arl / found.mean
    spread = math.exp(found.standard_error / found.mean)
    low, high = (own.threshold(max(corrected * factor, 2)) for factor in (1 / spread, spread))
    return Estimate(own.threshold(max(corrected, 2)), (high - low) / 2)

"""Accuracy and speed of thresholds, and delays of default windows: python -m benchmarks.thresholds [PART]"""

from __future__ import annotations

import argparse
import csv
import time
from itertools import pairwise
from pathlib import Path

import numpy as np

from host_tools._thresholds import calibrate_white, run_length, simulate_arl, simulate_delay, threshold
from host_tools._thresholds.accurate import curve
from host_tools._thresholds.delay import expected_delay
from host_tools._thresholds.simulate import Estimate
from host_tools._thresholds.white import white_profile

from .run_length_simulation import simulated_run_length

_REFERENCE = Path(__file__).parent.parent / "tests" / "thresholds" / "run-lengths.csv"


def _against(found: Estimate, asked: float) -> str:
    return f"{found.mean / asked - 1:+.1%} ± {found.standard_error / asked:.1%}"


def reference() -> None:
    """Computed ARL against the reference simulation"""
    for row in csv.DictReader(_REFERENCE.read_text().splitlines()):
        p, w, side, level = int(row["channels"]), int(row["window"]), row["side"], float(row["threshold"])
        error = run_length(p, w, level, side=side) / float(row["arl"]) - 1
        print(f"p={p} w={w} {side} {level:g}: {error:+.1%} ± {float(row['relative_standard_error']):.1%}")


def closer() -> None:
    """Computed ARL against long plain simulation, at the reference row where the two differ most"""
    found = simulate_arl(white_profile(10, {(200, "max"): 1.633}), runs=20_000)
    print(
        f"simulated {found.mean:.0f} ± {found.standard_error:.0f}, computed {run_length(10, 200, 1.633):.0f}"
    )


def corners() -> None:
    """Simulated ARL against the asked one, at sizes that no constant was set from"""
    cases = [
        (1, 1, "max", 100), (5, 2, "max", 100), (48, 7, "max", 1e3), (64, 16, "max", 1e12),
        (16, 16, "max", 1e3), (7, 50, "max", 1e3), (7, 50, "max", 1e7), (16, 512, "max", 1e8),
        (64, 128, "max", 100), (2, 4096, "max", 100), (6, 3000, "max", 1e3), (3, 4, "min", 100),
        (7, 8, "min", 1e12), (7, 16, "min", 300), (7, 50, "min", 1e3), (7, 50, "min", 1e7),
        (14, 300, "min", 1e12), (64, 128, "min", 100), (2, 4096, "min", 100),
    ]  # fmt: skip
    for seed, (p, w, side, arl) in enumerate(cases):
        effort = 4000 if p * min(p, w) > 200 else 20_000
        found = simulated_run_length(p, w, side, threshold(p, w, arl, side=side), arl, effort, seed)
        print(f"p={p} w={w} {side} ARL {arl:g}: {_against(found, arl)}")


def whole() -> None:
    """Simulated ARL of whole profiles against the asked one"""
    cases = [
        (10, None, "max", 5e3), (10, None, "both", 1e3), (1, None, "both", 100), (3, None, "both", 1e4),
        (64, None, "both", 100), (4, [30, 33, 36, 40], "max", 2e3), (4, [16, 32, 64], "min", 2e3),
        (12, [1, 2, 4, 8], "max", 1e3), (2, [8, 32], "both", 1e5), (4, [100, 400], "both", 100),
        (1, [1000], "both", 100), (1, [100, 400], "both", 100),
    ]  # fmt: skip
    for seed, (p, windows, side, arl) in enumerate(cases):
        profile = calibrate_white(p, arl=arl, windows=windows, side=side)
        found = simulate_arl(profile, runs=1500 if arl > 1e4 or p > 16 else 5000, seed=seed)
        print(f"p={p} w={[w.length for w in profile.windows]} {side} ARL {arl:g}: {_against(found, arl)}")


def delays() -> None:
    """Mean delay with the default windows of --white 10 --arl 5000 --side max, and the quick estimate"""
    profile = calibrate_white(10, arl=5000, side="max")
    levels = {window.length: window.max_threshold or 0.0 for window in profile.windows}
    for strength in (0.5, 1, 2, 5, 10):
        found = simulate_delay(profile, strength, runs=5000)
        quick = expected_delay(10, levels, strength)
        print(
            f"w={list(levels)} θ={strength}: {found.mean:.2f} ± {found.standard_error:.2f}; quick {quick:.2f}"
        )


def lookup() -> None:
    """ARL lost by a node's lookup halfway between powers of ten: the worst of several sizes"""
    sizes = [(1, 8), (3, 32), (10, 20), (10, 200), (16, 512)]
    for low, high in pairwise((1e2, 1e3, 1e4, 1e5, 1e6, 1e7)):
        errors = []
        for p, w in sizes:
            for side in ("max", "min"):
                ends = [threshold(p, w, arl, side=side) for arl in (low, high)]
                middle = np.mean(ends) if side == "max" else np.sqrt(np.prod(ends))
                errors.append(run_length(p, w, float(middle), side=side) / np.sqrt(low * high) - 1)
        print(f"{low:g} to {high:g}: {max(errors, key=abs):+.1%}")


def speed() -> None:
    """CPU time of one threshold, with nothing cached"""
    for p, w in ((3, 32), (10, 200), (16, 512), (64, 64), (64, 4096)):
        times = []
        for _ in range(5):
            curve.cache_clear()
            start = time.process_time()
            threshold(p, w, 1e12)
            times.append(time.process_time() - start)
        print(f"p={p} w={w}: {1000 * np.median(times):.1f} ms")


def main() -> None:
    parts = {part.__name__: part for part in (speed, reference, closer, lookup, delays, whole, corners)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=parts, help="default: all")
    chosen = parser.parse_args().part
    for part in [parts[chosen]] if chosen else parts.values():
        print(f"\n{part.__doc__}")
        part()


if __name__ == "__main__":
    main()

"""Derives NEAR_BULK_WEIGHTS from simulated white noise: python -m benchmarks.threshold_fit"""

from __future__ import annotations

import argparse
from itertools import product

import numpy as np
from scipy.optimize import least_squares
from tqdm import tqdm

from host_tools._thresholds.accurate import curve
from host_tools._thresholds.clumps import NEAR_BULK_WEIGHTS, run_lengths
from host_tools._thresholds.marginal import marginal

from .run_length_simulation import simulated_run_length

_MODEL_ERROR = 0.006  # keeps the most precisely simulated cases from ruling the fit


def _cases() -> list[tuple[int, int, str, float]]:
    sizes = [(p, w, "max") for p, w in product((1, 2, 4, 10, 24), (2, 4, 10, 24, 80, 400))]
    sizes += [(p, p + spare, "min") for p, spare in product((1, 2, 4, 10, 24), (4, 9, 24, 80, 400))]
    sizes += [(1, 4096, "max"), (1, 4096, "min"), (3, 2000, "max"), (3, 2000, "min")]
    return [
        (p, w, side, arl)
        for p, w, side in sizes
        for arl in (20, 100, 500, 2500, 2e5, 1e9)
        # A run of 20 in a window of 400 stands for a run of 200 in a window of 4096.
        if (arl >= 100 or w // 100 == 4) and (arl != 2500 or (w >= 80 and p <= 10)) and (arl < 1e5 or w < 500)
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--effort", type=int, default=20_000, help="runs for each case of one channel")
    effort = parser.parse_args().effort

    measured = []
    for seed, (p, w, side, arl) in enumerate(tqdm(_cases(), unit="case")):
        threshold = curve(p, w, side).threshold(arl)
        found = simulated_run_length(p, w, side, threshold, arl, int(effort / p**0.5), seed)
        measured.append((marginal(p, w, side), p, w, side, threshold, found))
    spreads = np.array([np.hypot(case[-1].standard_error / case[-1].mean, _MODEL_ERROR) for case in measured])

    def misfits(weights: np.ndarray) -> np.ndarray:
        errors = []
        for law, p, w, side, threshold, found in measured:
            levels = np.log(law.singular**2 / w) * (1 if side == "max" else -1)
            log_waits = np.log(run_lengths(law, p, w, side, tuple(weights)))
            errors.append(np.interp(np.log(threshold), levels, log_waits) - np.log(found.mean - 1))
        return np.array(errors) / spreads

    none = np.zeros(len(NEAR_BULK_WEIGHTS))
    fitted = least_squares(misfits, none).x
    print("fitted weights:", tuple(fitted.round(3).tolist()))
    for name, weights in (("none", none), ("in use", np.array(NEAR_BULK_WEIGHTS)), ("fitted", fitted)):
        errors = misfits(weights)
        print(
            f"{name:7} rms error {np.sqrt(np.mean((errors * spreads) ** 2)):.1%}, "
            f"or {np.sqrt(np.mean(errors**2)):.2f} times the allowed spread, over {len(errors)} cases"
        )


if __name__ == "__main__":
    main()

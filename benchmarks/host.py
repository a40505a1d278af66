"""Time for each sample on the host, beside NumPy and a peer: python -m benchmarks.host"""

from __future__ import annotations

import subprocess
import sys
import time
from collections.abc import Callable
from importlib.util import find_spec

import numpy as np

from edge_lrcd import Detector

from . import cases

_ROUNDS = 5


def best_seconds(work: Callable[[], object], rounds: int = _ROUNDS) -> float:
    times = []
    for _ in range(rounds):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def run_ns(case: cases.Case) -> float:
    return 1e9 * best_seconds(lambda: Detector(case.profile).run(case.samples).over) / len(case.samples)


def update_ns(case: cases.Case) -> float:
    samples = list(case.samples[:50_000])

    def work() -> None:
        update = Detector(case.profile).update
        for sample in samples:
            update(sample)

    return 1e9 * best_seconds(work) / len(samples)


def batched_eigvalsh_ns(case: cases.Case) -> float:
    """The solver alone: its covariance matrices are made beforehand."""
    length = case.profile.windows[-1].length
    windows = np.lib.stride_tricks.sliding_window_view(case.samples[: length + 3000], length, axis=0)
    covariances = windows @ windows.transpose(0, 2, 1) / length
    return 1e9 * best_seconds(lambda: np.linalg.eigvalsh(covariances)) / len(covariances)


def numpy_update_ns(case: cases.Case) -> float:
    length = case.profile.windows[-1].length
    samples = list(case.samples[: length + 3000])

    def work() -> None:
        sums = case.samples[:length].T @ case.samples[:length]
        for old, new in zip(samples, samples[length:], strict=False):
            sums += np.outer(new, new) - np.outer(old, old)
            np.linalg.eigvalsh(sums)

    return 1e9 * best_seconds(work) / (len(samples) - length)


def peer_ns(case: cases.Case) -> float:
    from changepoint_online import MDFocus, MDGaussian, get_2d_pruning_dimentions

    samples = list(case.samples[:2000])

    def work() -> None:
        pruning = get_2d_pruning_dimentions(len(samples[0]))
        detector = MDFocus(MDGaussian(), pruning_params=(2, 1), pruning_dimensions=pruning)
        for sample in samples:
            detector.update(sample)
            detector.statistic()

    return 1e9 * best_seconds(work, 1) / len(samples)


def show(case: cases.Case, baselines: bool) -> None:
    run, update = run_ns(case), update_ns(case)
    line = f"{case.name:<20}{run:>10,.1f}{update:>10,.0f}"
    if baselines:
        batched, single = batched_eigvalsh_ns(case), numpy_update_ns(case)
        line += f"{batched:>12,.0f} ({batched / run:3.0f}x){single:>12,.0f} ({single / update:3.0f}x)"
    print(line, flush=True)


def command_seconds(*arguments: str) -> float:
    return best_seconds(
        lambda: subprocess.run([sys.executable, *arguments], check=True, capture_output=True), 3
    )


def main() -> None:
    print(f"{'ns a sample':<20}{'run':>10}{'update':>10}{'batched eigvalsh':>19}{'NumPy update':>19}")
    reference = cases.white(500_000)
    for case in (reference, *cases.alarms(100_000)):
        show(case, True)
    for case in cases.calibrated(100_000):
        show(case, False)
    for channels, window in [(3, 200), (32, 200), (64, 200), (10, 50), (10, 4096)]:
        show(cases.white(1_000_000 // channels, channels, window), True)
    if find_spec("changepoint_online"):
        print(f"MDFocus, which looks for changes of the mean: {peer_ns(reference):,.0f} ns a sample")
    else:
        print("changepoint-online is not installed (extra `peer`), so MDFocus is left out.")
    print(f"import numpy: {command_seconds('-c', 'import numpy'):.2f} s")
    for arguments in ("--help", "demo"):
        print(f"edge-lrcd {arguments}: {command_seconds('-m', 'host_tools', arguments):.2f} s")


if __name__ == "__main__":
    main()

"""Time for each sample on the host, beside NumPy and a peer: python -m benchmarks.host"""

from __future__ import annotations

import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec

import numpy as np

from edge_lrcd import Detector
from edge_lrcd._detector import conditioned

from . import cases

_ROUNDS = 5
_MATRICES = 2000


def best_seconds(
    work: Callable[[], object], rounds: int = _ROUNDS, clock: Callable[[], float] = time.process_time
) -> float:
    """CPU time by default, which other work on the machine disturbs least."""
    times = []
    for _ in range(rounds):
        start = clock()
        work()
        times.append(clock() - start)
    return min(times)


def run_ns(case: cases.Case, count: int | None = None, *, trace: bool = False, score: bool = False) -> float:
    samples = case.samples[:count]
    seconds = best_seconds(lambda: Detector(case.profile).run(samples, trace=trace, score=score).over)
    return 1e9 * seconds / len(samples)


def update_ns(case: cases.Case) -> float:
    samples = list(case.samples[:50_000])

    def work() -> None:
        update = Detector(case.profile).update
        for sample in samples:
            update(sample)

    return 1e9 * best_seconds(work) / len(samples)


def batched_eigvalsh_ns(case: cases.Case) -> float:
    """The solver alone, for each of the profile's windows: its covariance matrices are made beforehand."""
    rows = np.nan_to_num(
        conditioned(case.profile, case.samples[: case.profile.windows[-1].length + _MATRICES])
    )
    total = 0.0
    for window in case.profile.windows:
        views = np.lib.stride_tricks.sliding_window_view(rows, window.length, axis=0)
        covariances = views @ views.transpose(0, 2, 1) / window.length
        total += best_seconds(partial(np.linalg.eigvalsh, covariances)) / len(covariances)
    return 1e9 * total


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


def show(case: cases.Case) -> None:
    batched, some = batched_eigvalsh_ns(case), 500_000 // case.samples.shape[1]
    ours = (run_ns(case), run_ns(case, some, trace=True), run_ns(case, some, score=True))
    line = "".join(f"{each:>9,.0f} ({batched / each:3.{int(batched < 10 * each)}f}x)" for each in ours)
    print(f"{case.name:<28}{batched:>10,.0f}{line}{update_ns(case):>9,.0f}", flush=True)


def command_seconds(*arguments: str) -> float:
    command = [sys.executable, *arguments]
    return best_seconds(
        lambda: subprocess.run(command, check=True, capture_output=True), 3, time.perf_counter
    )


def main() -> None:
    ways = "".join(f"{way:>16}" for way in ("run", "trace=True", "score=True"))
    print(f"{'ns of CPU time a sample':<28}{'eigvalsh':>10}{ways}{'update':>9}")
    reference = cases.white(300_000)
    for channels in (10, 3):
        show(cases.reference(300_000, channels))
        show(cases.drifting(100_000, channels))
        show(cases.four_regimes(100_000, channels))
    for case in (*cases.faults(50_000, 10), *cases.calibrated(100_000), reference):
        show(case)
    for channels, window in [(3, 200), (32, 200), (64, 200), (10, 50), (10, 4096)]:
        show(cases.white(1_000_000 // channels, channels, window))
    print(f"NumPy on each sample of {reference.name}: {numpy_update_ns(reference):,.0f} ns")
    if find_spec("changepoint_online"):
        print(f"MDFocus, which looks for changes of the mean: {peer_ns(reference):,.0f} ns a sample")
    else:
        print("changepoint-online is not installed (extra `peer`), so MDFocus is left out.")
    print(f"import numpy: {command_seconds('-c', 'import numpy'):.2f} s")
    for arguments in ("--help", "demo"):
        print(f"edge-lrcd {arguments}: {command_seconds('-m', 'host_tools', arguments):.2f} s")


if __name__ == "__main__":
    main()

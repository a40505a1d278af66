"""Agreement with LAPACK after 1e8 samples and 1e10 spikes: python -m benchmarks.endurance [SAMPLES]"""

from __future__ import annotations

import sys

import numpy as np

from edge_lrcd import Detector, Profile, Window

_BLOCK, _CHECKED, _LENGTH = 1_000_000, 50_000, 200
# Low thresholds, so that the check has thousands of close calls.
_MAX, _MIN = 1.62, 1.95
_PROFILE = Profile([f"ch{i}" for i in range(10)], [Window(_LENGTH, _MAX, _MIN)])


def main() -> None:
    total = int(float(sys.argv[1])) if len(sys.argv) > 1 else 10**8
    rng = np.random.default_rng(0)
    detector = Detector(_PROFILE)
    while detector.samples < total:
        block = rng.standard_normal((_BLOCK, 10))
        block[-1, rng.integers(10)] = 1e10
        detector.run(block)
    samples = rng.standard_normal((_CHECKED, 10))
    samples[10_000:20_000, 0] *= 1.25
    samples[30_000:40_000, 1] *= 0.75
    result = detector.run(samples, trace=True)
    assert result.largest is not None and result.smallest is not None

    windows = np.lib.stride_tricks.sliding_window_view(samples, _LENGTH, axis=0)
    expected = np.linalg.eigvalsh(windows @ windows.transpose(0, 2, 1) / _LENGTH)[:, [-1, 0]]
    traced = np.column_stack([result.largest, result.smallest])[_LENGTH - 1 :]
    furthest = np.maximum(expected[:, 0] / _MAX, 1 / expected[:, 1] / _MIN)
    distances = abs(furthest - 1)[result.over[_LENGTH - 1 :] != (furthest >= 1)]
    widest, error = distances.max(initial=0), abs(traced / expected - 1).max()
    print(
        f"After {detector.samples - _CHECKED:,} samples, from the moment that the last spike left the window:"
    )
    print(f"{len(distances)} of {len(expected):,} decisions differ, at most {widest:.4%} from a threshold")
    print(f"traced eigenvalues are within {error:.3%}")
    if widest > 0.005 or error > 0.01:
        raise SystemExit("the core disagrees with LAPACK")


if __name__ == "__main__":
    main()

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter1d

from host_tools._calibration.peaks import Peaks, Statistic


def every_window(samples, length, side):
    windows = sliding_window_view(samples, length, axis=0)
    if side == "min":
        windows = windows - windows.mean(axis=2, keepdims=True)
    singular = np.linalg.svd(windows, compute_uv=False) ** 2 / length
    return singular[:, 0] if side == "max" else 1 / singular[:, -1]


@pytest.mark.parametrize(
    ("channels", "length", "side"), [(1, 10, "max"), (8, 5, "max"), (3, 60, "max"), (3, 60, "min")]
)
def test_highest_peaks_match_a_search_of_every_window(channels, length, side):
    samples = np.random.default_rng(1).normal(size=(30_000, channels))
    values = every_window(samples, length, side)
    expected = np.sort(values[values == maximum_filter1d(values, 2 * length - 1)])[::-1]

    peaks = Peaks(Statistic(length, side), wanted=30)
    for block in np.split(np.arange(len(samples)), [3, 7001, 7002, 20_000]):
        peaks.add(samples[block], block, len(block) / len(samples))

    assert peaks.windows_seen == len(values)
    np.testing.assert_allclose(peaks.values[:15], expected[:15], rtol=0.02)
    assert peaks.places[0] == pytest.approx(values.argmax() + length - 1, abs=length / 4)
    lower = peaks.values[100]
    assert peaks.rates()[100] == pytest.approx(np.sum(expected >= lower) / len(values), rel=0.3)

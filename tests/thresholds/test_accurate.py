"""The accurate method against closed forms, LAPACK and simulation."""

import csv
import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from benchmarks.run_length_simulation import rare
from host_tools import run_length, threshold
from host_tools._thresholds.clumps import share_of_firsts
from host_tools._thresholds.marginal import marginal

REFERENCE = list(csv.DictReader(Path(__file__).with_name("run-lengths.csv").read_text().splitlines()))


@pytest.mark.parametrize("row", REFERENCE, ids=lambda row: "-".join(list(row.values())[:4]))
def test_reference_run_lengths(row):
    p, w, side, arl = int(row["channels"]), int(row["window"]), row["side"], float(row["arl"])
    allowed = 0.03 + 2 * float(row["relative_standard_error"])
    assert run_length(p, w, float(row["threshold"]), side=side) == pytest.approx(arl, rel=allowed)


@pytest.mark.parametrize("channels", [1, 7, 64])
@pytest.mark.parametrize("arl", [100, 1e6, 1e12])
def test_a_window_of_one_is_chi_squared(channels, arl):
    assert stats.chi2.sf(threshold(channels, 1, arl), channels) * arl == pytest.approx(1, rel=1e-3)


@pytest.mark.parametrize("channels", [2, 9, 64])
def test_smallest_eigenvalue_is_exponential_with_one_spare_sample(channels):
    law = marginal(channels, channels + 1, "min")
    inside = law.tail > 1e-25
    assert law.tail[inside] == pytest.approx(
        -np.expm1(-channels * law.singular[inside] ** 2 / 2), rel=2e-3, abs=0
    )


@pytest.mark.parametrize(("p", "w", "side"), [(5, 12, "max"), (5, 12, "min"), (20, 6, "max"), (8, 8, "min")])
def test_marginal_matches_lapack(p, w, side):
    values = np.linalg.svd(np.random.default_rng(1).standard_normal((20_000, w, p)), compute_uv=False)
    law = marginal(p, w, side)
    past = values[:, :1] > law.singular if side == "max" else values[:, -1:] < law.singular
    assert past.mean(axis=0) == pytest.approx(law.tail, abs=0.012)


def test_share_of_firsts_sums_spitzers_series():
    ratios, steps = np.array([1.3, 2.0, 10.0, 1000.0]), np.arange(1, 3000)[:, None]
    series = np.exp(-2 * np.sum(stats.f.sf(ratios, steps, steps) / steps, axis=0))
    assert share_of_firsts((ratios - 1) ** 2 / (2 * ratios)) == pytest.approx(series, rel=1e-6)


@pytest.mark.parametrize(
    ("p", "w", "side", "centred", "arl"),
    [
        (1, 2, "max", False, 100),
        (3, 4, "min", False, 100),
        (3, 4, "min", True, 100),
        (1, 2, "min", True, 100),
        (2, 12, "min", True, 150),
        (2, 12, "max", True, 150),
        (1, 4096, "max", False, 100),
    ],
)
def test_corners_match_plain_numpy(p, w, side, centred, arl):
    level = threshold(p, w, arl, side=side, centred=centred)
    samples = np.random.default_rng(2).standard_normal((12_000_000 if w > 100 else 500_000, p))

    def window_means(values):
        sums = np.cumsum(values, axis=0)
        return (sums[w:] - sums[:-w]) / w

    covariances = window_means(samples[:, :, None] * samples[:, None, :])
    if centred:
        means = window_means(samples)
        covariances -= means[:, :, None] * means[:, None, :]
    eigenvalues = np.linalg.eigvalsh(covariances) if p > 1 else covariances[:, 0]
    gaps = np.diff(
        np.flatnonzero(eigenvalues[:, -1] >= level if side == "max" else eigenvalues[:, 0] <= 1 / level)
    )
    assert gaps @ (gaps + 1) / 2 / gaps.sum() == pytest.approx(arl, rel=0.15 if w > 100 else 0.08)


@pytest.mark.parametrize(("p", "w", "side"), [(30, 6, "max"), (5, 40, "max"), (5, 40, "min"), (4, 5, "min")])
def test_a_run_of_1e12_matches_importance_sampling(p, w, side):
    found = rare(p, w, side, threshold(p, w, 1e12, side=side), draws=4000, seed=3)
    assert found.mean == pytest.approx(1e12, rel=0.05)


@given(
    st.integers(1, 64),
    st.integers(1, 4096) | st.integers(1, 6),
    st.sampled_from(["max", "min"]),
    st.booleans(),
)
def test_every_size_rises_with_arl_and_reverses(p, length, side, centred):
    w = min(length + (p if side == "min" else centred), 4096)
    arls = np.geomspace(100, 1e15, 60)
    levels = [threshold(p, w, arl, side=side, centred=centred) for arl in arls]
    assert np.all(np.diff(levels) > 0)
    assert [run_length(p, w, level, side=side, centred=centred) for level in levels] == pytest.approx(arls)


def test_threshold_is_smooth_in_log_arl():
    slopes = np.diff([threshold(10, 200, arl) for arl in np.geomspace(100, 1e12, 2000)])
    assert np.abs(np.diff(slopes) / slopes[1:]).max() < 0.01


def test_run_length_far_outside_the_usual_range():
    assert run_length(10, 200, 0.5) == 1
    assert run_length(10, 200, 50) == math.inf

"""The core against float64 LAPACK."""

import numpy as np
import pytest
from core.machines import machine_profile, troubled_machine
from core.streams import (
    MEMORY,
    MIXING,
    OFFSETS,
    eventful,
    lapack,
    lapack_decision,
    sensor,
    sensor_profile,
    troubled_sensor,
    unit,
    white,
)
from hypothesis import given
from hypothesis import strategies as st

from edge_lrcd import Detector, InputError
from edge_lrcd._detector import conditioned
from edge_lrcd._limits import finest_min_threshold

SIZES = [(1, 1), (1, 16), (2, 3), (3, 32), (5, 5), (10, 4), (10, 20), (10, 200), (17, 70), (64, 8), (64, 100)]
# Below this, the rounding of the samples is more than 1% of the eigenvalue.
RESOLVED_SUM = 0.02


def busy_profile(rng, p, length, centred):
    """Thresholds that healthy noise crosses often, so that close calls are common."""
    largest, smallest = lapack(rng.standard_normal((length + 400, p)), length, centred)
    min_threshold = None
    if length - centred > p:
        min_threshold = min(1 / np.nanquantile(smallest, 0.03), finest_min_threshold(length))
    return white(p, (length, np.nanquantile(largest, 0.97), min_threshold), centred=centred)


def assert_decides_as_lapack(profile, samples, result):
    expected, close = lapack_decision(samples, profile)
    np.testing.assert_array_equal(result.over[~close], expected[~close])


@pytest.mark.parametrize("centred", [False, True])
@pytest.mark.parametrize(("p", "length"), SIZES)
def test_decisions_and_trace(p, length, centred):
    rng = np.random.default_rng([p, length])
    profile = busy_profile(rng, p, length, centred)
    samples = eventful(rng, p, length + (30 if p == 64 else 250))
    result = Detector(profile).run(samples, trace=True)
    assert 0.1 < result.over.mean() < 0.9
    assert_decides_as_lapack(profile, samples, result)
    np.testing.assert_array_equal(Detector(profile).run(samples).over, result.over)

    largest, smallest = lapack(samples, length, centred)
    floor = 0.01 * RESOLVED_SUM / length
    np.testing.assert_allclose(result.largest[:, 0], largest, rtol=0.01, atol=floor)
    if profile.windows[0].min_threshold:
        # Samples past 8 are stored more coarsely, so the floor rises with the largest eigenvalue.
        allowed = np.maximum(0.01 * smallest, floor * np.maximum(1, largest))[length - 1 :]
        assert (abs(result.smallest[:, 0] - smallest)[length - 1 :] <= allowed).all()
    else:
        assert np.isnan(result.smallest).all()


@given(
    st.integers(1, 12),
    st.lists(st.integers(1, 150), min_size=1, max_size=4, unique=True),
    st.booleans(),
    st.integers(0, 99),
)
def test_several_windows(p, lengths, centred, seed):
    rng = np.random.default_rng(seed)
    windows = [busy_profile(rng, p, length, centred).windows[0] for length in lengths]
    profile = white(
        p, *[(w.length, w.max_threshold * 1.2, w.min_threshold) for w in windows], centred=centred
    )
    samples = eventful(rng, p, 170)
    assert_decides_as_lapack(profile, samples, Detector(profile).run(samples))


def test_the_largest_sizes_do_not_overflow():
    rng = np.random.default_rng(0)
    samples = 63.9 * rng.choice([-1.0, 1.0], (4096, 1)) * np.ones(64) - rng.random((4096, 64)) * 0.05
    detector = Detector(white(64, (4096, 1.3, 1.4), centred=True))
    assert detector.run(samples).over[-1]
    expected = np.linalg.eigvalsh(samples.T @ samples / 4096)[-1]
    assert detector.largest[0] == pytest.approx(expected, rel=0.002)


@pytest.mark.parametrize("size", [64.1, 129, 1e10])
def test_a_sample_out_of_range_counts_as_the_largest_in_range(size):
    detector = Detector(white(2, (1000, 3.0)))
    detector.run(np.r_[np.zeros((999, 2)), [[size, 0]]])
    assert detector.largest[0] == pytest.approx(64**2 / 1000, rel=0.002)


@pytest.mark.parametrize(("p", "length"), [(2, 80), (10, 1000), (32, 300)])
def test_the_finest_min_threshold_is_resolved(p, length):
    rng = np.random.default_rng(p)
    threshold, flat = finest_min_threshold(length), unit(rng, p)
    samples = rng.standard_normal((length + 2000, p))
    samples -= (1 - (threshold * (1 - p / length)) ** -0.5) * np.outer(samples @ flat, flat)
    profile = white(p, (length, None, threshold), centred=True)
    result = Detector(profile).run(samples)
    assert 0.02 < result.over[length:].mean() < 0.98
    assert_decides_as_lapack(profile, samples, result)


def test_the_longest_window():
    samples = np.random.default_rng(0).standard_normal((14000, 2))
    samples[5000:9000, 0] *= 1.08
    profile = white(2, (4096, 1.1, 1.1))
    result = Detector(profile).run(samples)
    assert result.over.any()
    assert_decides_as_lapack(profile, samples, result)


@pytest.mark.parametrize("factor", [10.0, 0.0])
def test_an_exactly_orthogonal_change_is_not_missed(factor):
    """Channels take turns, so the covariance is diagonal and an iteration alone would never turn."""
    samples = np.tile(np.diag([2.4, 2.0, 2.0, 1.6]), (200, 1))
    samples[200:400, 0] *= factor
    samples[400:, 2] *= factor
    profile = white(4, (40, 3.0, 4.0))
    result = Detector(profile).run(samples, trace=True)
    assert_decides_as_lapack(profile, samples, result)
    largest, smallest = lapack(samples, 40)
    np.testing.assert_allclose(result.largest[:, 0], largest, rtol=0.01)
    np.testing.assert_allclose(result.smallest[:, 0], smallest, rtol=0.01, atol=1e-6)


def test_sums_do_not_drift():
    rng = np.random.default_rng(1)
    profile = white(3, (50, 2.5, 4.0), centred=True)
    veteran, novice = Detector(profile), Detector(profile)
    veteran.run(rng.standard_normal((300_000, 3)) * np.exp(rng.standard_normal((300_000, 1))))
    fresh = rng.standard_normal((300, 3)) + 0.7 * rng.standard_normal((300, 1)) * unit(rng, 3)
    old, new = veteran.run(fresh, trace=True), novice.run(fresh, trace=True)
    np.testing.assert_array_equal(old.largest[49:], new.largest[49:])
    np.testing.assert_array_equal(old.smallest[49:], new.smallest[49:])
    np.testing.assert_array_equal(old.over[49:], new.over[49:])


def test_conditioning_is_the_float_formula():
    samples = sensor(np.random.default_rng(2), 3000)
    samples[2000:, 3] += np.random.default_rng(3).standard_normal(1000)
    centred = samples[:, [0, 1, 3, 4]] - OFFSETS
    expected = np.linalg.solve(MIXING, (centred[2:] - MEMORY * centred[1:-1]).T).T
    expected *= np.minimum(1, 4.5 / np.linalg.norm(expected, axis=1, keepdims=True))
    whitened = conditioned(sensor_profile(glitch=None), samples)
    assert np.isnan(whitened[:2]).all()
    np.testing.assert_allclose(whitened[2:], expected, atol=0.03)


def test_following_drift_removes_a_slow_ramp():
    samples = sensor(np.random.default_rng(4), 20_000)
    samples[:, 0] += np.linspace(0, 60, len(samples))
    assert Detector(sensor_profile()).run(samples).alarm[-1]
    assert not Detector(sensor_profile(drift=7)).run(samples).events


@pytest.mark.parametrize(
    ("p", "window", "centred", "message"),
    [
        (10, (10, None, 5.0), False, "longer than 10 .* Use 44 or more"),
        (64, (4096, None, 5000.0), False, "at most 4000"),
        (10, (11, None, 5.0), True, "longer than 11"),
        (10, (11, None, 1e9), False, "finer than the core resolves .* window of 44"),
    ],
)
def test_a_min_side_that_cannot_work_is_refused(p, window, centred, message):
    with pytest.raises(InputError, match=message):
        white(p, window, centred=centred)


def traced_cases():
    rng = np.random.default_rng(5)
    yield white(1, (1, 9.0), (40, 1.6, 1.9)), eventful(rng, 1, 60)
    yield white(10, (5, 9.0), (60, 2.4, 4.0)), eventful(rng, 10, 150)
    yield white(30, (50, 4.0, 30.0), centred=True), eventful(rng, 30, 40) + 0.3
    yield sensor_profile(), troubled_sensor(rng)
    yield machine_profile(), troubled_machine(rng)[0][:4000]


def test_a_block_traces_what_the_core_finds_sample_by_sample():
    for profile, samples in traced_cases():
        result, single = Detector(profile).run(samples, trace=True, score=True), Detector(profile)
        eigenvalues, scores = [], []
        for sample in samples:
            single.update(sample)
            eigenvalues.append(single._eigenvalues())
            scores.append(single.score)
        np.testing.assert_array_equal(np.stack([result.largest, result.smallest], axis=2), eigenvalues)
        np.testing.assert_array_equal(result.score, scores)

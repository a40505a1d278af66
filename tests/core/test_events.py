"""Events, and what bad samples do to them."""

import numpy as np
import pytest
from core.streams import sensor, sensor_profile, white

from edge_lrcd import Detector

REFERENCE = white(10, (200, 1.83, 2.3))


@pytest.mark.parametrize("strength", [1, 3, 100])
@pytest.mark.parametrize("seed", range(5))
def test_one_lasting_change_is_one_event(strength, seed):
    rng = np.random.default_rng(seed)
    samples = rng.standard_normal((8000, 10))
    samples[1000:6000, [7, 2]] += np.sqrt(strength) * rng.standard_normal((5000, 1)) * [0.8, -0.6]
    result = Detector(REFERENCE).run(samples)
    (event,) = result.events
    assert 1000 <= event.start == result.over.argmax() < 1500
    assert 6000 < event.end <= 6700
    assert (event.side, event.window, set(event.channels[:2])) == ("max", 200, {"ch7", "ch2"})
    assert 1 + strength < event.value < 1.6 * (1 + strength)
    np.testing.assert_array_equal(np.flatnonzero(result.alarm), np.arange(event.start, event.end))


def test_a_copied_channel_names_both():
    samples = np.random.default_rng(0).standard_normal((2000, 10))
    samples[1000:, 4] = samples[1000:, 8]
    (event,) = Detector(REFERENCE).run(samples).events
    assert (event.side, event.end, sorted(event.channels)) == ("min", None, ["ch4", "ch8"])
    assert np.isfinite(event.value)


def test_an_event_outlasts_its_cause_by_hold():
    samples = np.ones(100)
    samples[[20, 60]] = 5
    events = Detector(white(1, (4, 3.0), hold=7)).run(samples).events
    assert [(event.start, event.end) for event in events] == [(20, 31), (60, 71)]


@pytest.mark.parametrize("frozen_after", [0, 40])
@pytest.mark.parametrize("channel", [0, 1, 3, 4])
@pytest.mark.parametrize("sigmas", [0, 1, 1000])
def test_a_stuck_channel_is_named_first(channel, sigmas, frozen_after):
    samples = sensor(np.random.default_rng(channel), 2000)
    samples[1000:, channel] = samples[:, channel].mean() + sigmas * samples[:, channel].std()
    profile = sensor_profile(frozen_after=frozen_after)
    (event,) = Detector(profile).run(samples).events
    assert event.channels[0] == profile.channels[channel]
    assert event.start_time == event.start / 50


@pytest.mark.parametrize("size", [5, 30, 1e3, 1e10, -1e300])
def test_a_lone_wild_sample_is_no_event(size):
    samples = sensor(np.random.default_rng(0), 3000)
    samples[300::300, 3] += size
    result = Detector(sensor_profile()).run(samples)
    assert not result.events
    assert result.glitch[300::300].all()


@pytest.mark.parametrize("calibrated", [False, True])
@pytest.mark.parametrize(
    ("value", "count"),
    [(1e10, 1), (1e10, 300), (-1e308, 5), (0.0, 300), (np.nan, 1), (np.nan, 300), (np.inf, 3), (-np.inf, 3)],
)
def test_bad_samples_leave_no_trace(calibrated, value, count):
    rng = np.random.default_rng(5)
    profile = sensor_profile() if calibrated else white(5, (12, 6.0), (100, 2.2, 2.9))
    clean = sensor(rng, 1500) if calibrated else rng.standard_normal((1500, 5))
    spoiled = clean.copy()
    spoiled[400 : 400 + count, :2] = value
    expected, result = (Detector(profile).run(samples, trace=True) for samples in (clean, spoiled))
    passed = 400 + count + 100 + 4
    for name in ("largest", "smallest", "over"):
        np.testing.assert_array_equal(getattr(result, name)[passed:], getattr(expected, name)[passed:])
    assert result.invalid.sum() == (0 if np.isfinite(value) else count)
    assert not result.alarm[-1]


def test_scattered_gaps_are_counted_and_raise_nothing():
    rng = np.random.default_rng(6)
    samples = sensor(rng, 20_000)
    gaps = rng.random(len(samples)) < 0.05
    samples[gaps, 1] = np.nan
    samples[:, 2] = np.nan  # not kept
    detector = Detector(sensor_profile())
    result = detector.run(samples)
    assert not result.events
    assert detector.invalid_samples == gaps.sum()
    np.testing.assert_array_equal(result.invalid, gaps)


def test_a_channel_that_stays_invalid_is_an_event():
    samples = sensor(np.random.default_rng(7), 1500)
    samples[500:800, 3] = np.nan
    (event,) = Detector(sensor_profile()).run(samples).events
    assert (event.start, event.side, event.channels, event.value) == (563, "invalid", ["x"], 300)
    assert 800 < event.end < 1000


def test_counters_pass_32_bits():
    detector = Detector(white(1, (4, 3.0), hold=0))
    almost = 2**32 - 500
    detector._set_state(detector._state() | {"samples": almost, "invalid_samples": 2**32 - 1})
    samples = np.ones(1000)
    samples[300], samples[600] = np.nan, 9
    (event,) = detector.run(samples).events
    assert (event.start, event.end) == (almost + 600, almost + 604)
    assert (detector.samples, detector.invalid_samples) == (almost + 1000, 2**32)


@pytest.mark.parametrize("size", [10, 100, 1e4, 1e9])
def test_a_violent_vibration_is_not_taken_for_a_collapse(size):
    """Clipping it squeezes every other direction."""
    rng = np.random.default_rng(8)
    samples = sensor(rng, 3000)
    samples[500:2000, 3] += size * rng.standard_normal(1500)
    (event,) = Detector(sensor_profile(frozen_after=0)).run(samples).events
    assert (event.side, event.channels[0]) == ("max", "x")


def test_repeated_knocks_are_not_glitches():
    samples = sensor(np.random.default_rng(9), 4000)
    samples[1000:3000:25, 3] += 40
    (event,) = Detector(sensor_profile()).run(samples).events
    assert 1000 < event.start < 1400 and event.end > 3000
    assert event.channels[0] == "x"


def test_a_followed_mean_ignores_saturation():
    samples = sensor(np.random.default_rng(10), 4000)
    samples[2000:2050, 0] = 1e10
    (event,) = Detector(sensor_profile(drift=10)).run(samples).events
    assert event.end < 2400


def test_a_gap_does_not_hide_the_fault_around_it():
    samples = sensor(np.random.default_rng(11), 3000)
    samples[500:, 3] += 3 * np.random.default_rng(12).standard_normal(2500)
    samples[1000:1100, 1] = np.nan
    (event,) = Detector(sensor_profile()).run(samples).events
    assert (event.side, event.channels[0]) == ("max", "x")

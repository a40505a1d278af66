"""Calibrate on one stream, then count events on fresh data from the same sensor."""

import numpy as np
import pytest

from benchmarks.quality import simulated
from benchmarks.quality.streams import KINDS, Sensor
from edge_lrcd import Detector
from host_tools import calibrate, threshold
from host_tools._calibration.pipeline import NOISE_SHARE
from host_tools._calibration.surrogate import _tones


@pytest.mark.parametrize("kind", KINDS)
def test_false_events_come_as_asked_and_a_spike_is_still_caught(kind):
    sensor = Sensor(kind, seed=20)
    profile = calibrate(sensor.draw(50_000), arl=20_000)
    # The other views may leave their share of the rate unused.
    assert 0.5 * NOISE_SHARE < simulated.false_event_ratio(profile, sensor, 1_500_000) < 2
    assert simulated.delays(profile, sensor, strength=4, runs=20).max() <= 150
    assert not profile.notes["warnings"]


def test_a_change_along_a_hum_is_caught():
    random = np.random.default_rng(0)
    samples = random.normal(size=(11_000, 12))
    samples += np.sin(0.09 * np.arange(len(samples)))[:, None]
    profile = calibrate(samples[:10_000], arl=20_000, windows=[10, 45])
    assert not Detector(profile).run(samples[10_000:]).events
    for start in range(10_000, 11_000, 250):
        changed = samples[start : start + 250].copy()
        changed[100:] += (4 / 12) ** 0.5 * random.normal(size=(150, 1))
        assert Detector(profile).run(changed).events


def test_a_hum_that_the_filter_leaves_does_not_raise_the_thresholds():
    samples = np.random.default_rng(1).normal(size=(620_000, 4))
    samples += 0.7 * np.sin(0.03 * np.arange(len(samples)))[:, None]
    profile = calibrate(samples[:20_000], arl=10_000, order=0, windows=45, side="max")
    assert 1 / 3 < len(Detector(profile).run(samples[20_000:]).events) / 60 < 3


def test_a_tone_that_comes_and_goes_is_not_taken_for_a_steady_hum():
    samples = np.random.default_rng(0).normal(size=(20_000, 2))
    tone = np.sin(0.7 * np.arange(len(samples)))[:, None]
    assert np.std(_tones(samples + tone) - tone) < 0.1
    tone[2000:] = 0
    assert _tones(samples + 2 * tone) is None


@pytest.mark.parametrize("side", ["max", "min"])
def test_white_noise_gets_the_thresholds_of_theory_far_beyond_the_recording(side):
    profile = calibrate(np.random.default_rng(2).normal(size=(40_000, 4)), arl=1e8, windows=100, side=side)
    exact = threshold(channels=4, window=100, arl=1e8, side=side, centred=side == "min")
    assert getattr(profile.windows[0], f"{side}_threshold") == pytest.approx(exact, rel=0.07)


def test_a_shorter_recording_gets_more_caution():
    samples = np.random.default_rng(3).normal(size=(20_000, 3))
    short, medium, long = (
        calibrate(samples[:rows], windows=40, side="max").windows[0].max_threshold
        for rows in (200, 1000, 20_000)
    )
    assert short > medium > long


def test_bursts_that_are_part_of_health_are_tolerated():
    random = np.random.default_rng(4)
    loudness = np.repeat(np.exp(0.25 * random.normal(size=3000)), 100)
    samples = random.normal(size=(len(loudness), 3)) * loudness[:, None]
    profile = calibrate(samples[:30_000], arl=20_000)
    assert len(Detector(profile).run(samples[30_000:]).events) < 3 * 270_000 / 20_000


@pytest.mark.parametrize(
    ("channels", "rows"), [(1, 100), (2, 100), (10, 100), (64, 100), (1, 3000), (30, 600)]
)
def test_any_size_is_quiet_and_gives_one_event_for_a_strong_change(channels, rows):
    sensor = Sensor("ar 0.95", channels)
    detector = Detector(calibrate(sensor.draw(rows)))
    (event,) = detector.run(sensor.draw(4000, strength=1000, onset=3000)).events
    assert 3000 <= event.start < 3040
    assert event.end is None


@pytest.mark.parametrize(
    ("kind", "rows", "strength"), [("ar 0.95", 20_000, 1), ("student-t", 20_000, 1.5), ("hum", 2000, 3)]
)
def test_a_weak_lasting_change_is_one_event(kind, rows, strength):
    sensor = Sensor(kind, channels=4)
    detector = Detector(calibrate(sensor.draw(rows)))
    (event,) = detector.run(sensor.draw(100_000, strength, onset=1000)).events
    assert 1000 <= event.start < 3000
    assert event.end is None


def test_hotelling_baseline_agrees_with_plain_simulation():
    changed = np.random.default_rng(5).normal(size=(200_000, 10)) * np.sqrt([6] + [1] * 9)
    passed = np.mean(np.sum(changed**2, axis=1) > 33.796)  # chi-squared with 10 degrees, 1 in 5000
    assert simulated.hotelling_white_delay(10, 5000, 5) == pytest.approx(1 / passed, rel=0.03)

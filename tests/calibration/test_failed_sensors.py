import numpy as np
import pytest

from benchmarks.quality import simulated
from benchmarks.quality.streams import Sensor
from edge_lrcd import Detector
from host_tools import calibrate
from host_tools._calibration.report import report


@pytest.fixture(scope="module", params=["ar 0.99", "student-t", "hum", "adc"])
def calibrated(request):
    sensor = Sensor(request.param, seed=1)
    healthy = sensor.draw(6000)
    return request.param, healthy, calibrate(healthy)


@pytest.mark.parametrize("failure", simulated.FAILURES)
def test_a_failed_sensor_is_one_event_that_names_it(calibrated, failure):
    kind, healthy, profile = calibrated
    sensor = Sensor(kind, seed=1)
    for channel in range(6):
        (event,) = Detector(profile).run(simulated.failed(sensor, healthy, failure, channel)).events
        assert event.start >= simulated.ONSET
        assert f"ch{channel}" in event.channels[:2]


@pytest.mark.parametrize("louder", [5, 30, 100])
def test_a_quiet_channel_shorted_to_a_loud_one_is_named_and_no_bystander(louder):
    samples = np.random.default_rng(0).normal(size=(8000, 6)) * [1, 1, 1, 1, louder, 1]
    profile = calibrate(samples[:6000])
    samples[7000:, 1] = samples[7000:, 4]
    (event,) = Detector(profile).run(samples[6000:]).events
    assert {"ch1"} <= set(event.channels) <= {"ch1", "ch4"}


def test_a_wild_sample_of_any_size_is_no_event(calibrated):
    _, healthy, profile = calibrated
    for number, size in enumerate([5, 8, 20, -100, 1e4, 1e10]):
        samples = healthy[:1000].copy()
        samples[500 + number, number] += size * healthy[:, number].std()
        assert not Detector(profile).run(samples).events


def test_a_coarse_channel_may_rest_but_not_for_ever():
    samples = np.random.default_rng(6).normal(size=(60_000, 3))
    samples[:, 1] = np.round(0.45 * samples[:, 1])
    detector = Detector(calibrate(samples[:5000]))
    samples[58_000:, 1] = 0
    (event,) = detector.run(samples[5000:]).events
    assert event.start > 53_000
    assert event.channels[0] == "ch1"


def test_a_resting_channel_leaves_the_others_their_min_side():
    samples = np.random.default_rng(0).normal(size=(16_000, 3))
    samples[:, 0] = np.round(0.25 * samples[:, 0])
    profile = calibrate(samples[:12_000], arl=1e5)
    assert [window.length > 200 for window in profile.windows if window.min_threshold] == [True]
    samples[14_000:, 2] *= 0.2
    (event,) = Detector(profile).run(samples[12_000:]).events
    assert (event.start > 2000, event.side, event.channels[0]) == (True, "min", "ch2")


def test_a_channel_that_flickers_between_two_steps_does_not_blunt_the_others():
    samples = np.random.default_rng(0).normal(size=(12_000, 3))
    level = 1.2 * np.sin(np.arange(len(samples)) / 1500)
    samples[:, 0] = np.round(level + 0.1 * samples[:, 0])
    profile = calibrate(samples, arl=20_000, windows=100)
    assert profile.windows[0].max_threshold < 2
    assert not any("fault" in warning for warning in profile.notes["warnings"])
    samples[6000:, 0] += 3 * np.random.default_rng(1).integers(-1, 2, 6000)
    event = Detector(profile).run(samples).events[-1]
    assert (6000 <= event.start < 6050, event.channels[0]) == (True, "ch0")


def test_the_window_that_the_warning_offers_brings_the_min_side_back():
    samples = np.random.default_rng(0).normal(size=(12_000, 3))
    samples[:, :2] = np.round(0.28 * samples[:, :2])
    (warning,) = calibrate(samples, arl=1e5, windows=[10, 50]).notes["warnings"]
    assert "ch0, ch1 can hold one value" in warning
    windows = [int(length) for length in warning.removesuffix(".").split("--window ")[1].split(",")]
    assert calibrate(samples, arl=1e5, windows=windows).windows[-1].min_threshold


def test_the_report_says_which_channel_may_stick_unseen():
    samples = np.random.default_rng(0).normal(size=(3000, 2))
    samples[:, 1] = np.arange(3000) // 1000
    assert "; not in ch1, which may rest" in report(calibrate(samples, arl=2000))

import re

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from edge_lrcd import Detector, InputError
from edge_lrcd._detector import conditioned
from host_tools import calibrate
from host_tools._calibration import healthy as healthy_module
from host_tools._recording import Recording

pytestmark = pytest.mark.filterwarnings("error", "ignore::UserWarning")


def noise(rows=3000, channels=4, seed=0):
    return np.random.default_rng(seed).normal(size=(rows, channels))


def warning_about(profile, words):
    return next((text for text in profile.notes["warnings"] if words in text), None)


def test_recordings_whose_names_differ_only_in_case_keep_their_columns():
    first, second = (
        pd.DataFrame(noise(500, 2, seed) + np.array([0, 50]), columns=["a", "A"]) for seed in (0, 1)
    )
    assert calibrate([first, second[["A", "a"]]]) == calibrate([first, second])


def test_useless_channels_are_dropped_with_a_reason():
    a, b, c = noise(channels=3).T
    columns = {
        "a": a,
        "b": b,
        "flat": 0 * a + 7,
        "twin": 2 * a + 1,
        "sum": a + b + 1e-3 * c,
        "gone": a * np.nan,
    }
    frame = pd.DataFrame(columns)
    profile = calibrate(frame)
    dropped = profile.notes["dropped"]
    assert sorted(dropped.pop("sum").removeprefix("a combination of ").split(", ")) == ["a", "b"]
    assert dropped == {"flat": "constant", "twin": "a copy of a", "gone": "missing in 100% of the rows"}
    assert "twin (a copy of a)" in warning_about(profile, "not watched")
    assert profile.channels == tuple(columns)
    assert not Detector(profile).run(frame).events


def test_offsets_and_units_do_not_matter():
    samples = noise()
    odd = samples * [1, 1e-9, 1e9, 3] + [101_325, 0, 0, -1e7]
    plain, scaled = calibrate(samples), calibrate(odd)
    np.testing.assert_allclose(conditioned(scaled, odd), conditioned(plain, samples), atol=0.02)
    assert scaled.windows[-1].max_threshold == pytest.approx(plain.windows[-1].max_threshold, rel=0.02)


def test_the_filter_finds_a_known_resonance_and_white_noise_gets_none():
    profile = calibrate(lfilter([1], [1, -1.5, 0.8], noise(), axis=0))
    np.testing.assert_allclose(np.array(profile.conditioning.taps) / 4096, [[1.5, -0.8]] * 4, atol=0.03)
    assert calibrate(noise()).conditioning.order == 0


def test_a_strong_hum_does_not_offset_a_quiet_direction():
    quiet = noise(6000, 2) @ [[1, 1], [0, 0.01]]
    samples = quiet + 30 * np.sin(0.2 * np.arange(6000)[:, None] + [0, 2])
    profile = calibrate(samples[:2000], windows=20)
    assert np.nanmean(conditioned(profile, samples), axis=0) == pytest.approx(0, abs=0.2)


def test_a_nearly_collinear_channel_is_still_watched():
    samples = noise(4000, 2) @ [[1, 1], [0, 2e-3]]
    detector = Detector(calibrate(samples[:2000], windows=40))
    samples[3000:, 1] = samples[3000:, 0]
    (event,) = detector.run(samples[2000:]).events
    assert 1000 < event.start < 1050


def test_spikes_and_holes_in_the_recording_do_not_blunt_the_profile():
    clean = lfilter([1], [1, -0.9], noise(), axis=0)
    dirty = np.where(np.random.default_rng(1).random(clean.shape) < 0.005, np.nan, clean)
    dirty[[100, 900, 2000], [0, 1, 2]] = 1e10, np.inf, 15
    profile = calibrate(dirty)
    assert np.nanstd(conditioned(profile, clean), axis=0) == pytest.approx(1, abs=0.03)
    assert profile.windows[-1].max_threshold < 1.1 * calibrate(clean).windows[-1].max_threshold


def test_joins_between_recordings_are_not_signal():
    walks = [np.cumsum(noise(60, seed=seed), axis=0) for seed in range(40)]
    gapped = Recording(["a", "b", "c", "d"], np.concatenate(walks), gaps=list(range(60, 2400, 60)))
    for profile in (calibrate(walks), calibrate(gapped)):
        assert np.nanstd(conditioned(profile, np.concatenate(walks[:1])), axis=0) == pytest.approx(1, abs=0.3)
        assert profile.notes["used_samples"] == 40 * (60 - profile.conditioning.order)
        assert not warning_about(profile, "fault")


def test_recordings_are_matched_by_column_name():
    first, second = (
        pd.DataFrame(noise(500, 2, seed) + np.array([0, 50]), columns=["x", "y"]) for seed in (0, 1)
    )
    assert calibrate([first, second[["y", "x"]]]) == calibrate([first, second])
    assert calibrate(first, channels=["y"]).channels == ("y",)


def test_a_data_frame_is_read_as_a_file_is():
    frame = pd.DataFrame(noise(300, 2), columns=["x", "y"])
    logged = frame.assign(time_s=np.arange(300) / 50, note="ok", anomaly=0)
    indexed = frame.set_index(pd.date_range("2024-01-01", periods=300, freq="20ms", tz="UTC"))
    expected = calibrate(frame, rate_hz=50)
    for profile in (calibrate(logged), calibrate(logged, channels=["x", "y"]), calibrate(indexed)):
        assert (profile.channels, profile.rate_hz, profile.windows) == (("x", "y"), 50, expected.windows)
    assert warning_about(calibrate(logged), "ignored 'anomaly'")


def test_lists_integers_and_one_column_work():
    counts = np.round(30 * noise(300, 1))
    expected = calibrate(counts)
    assert (
        calibrate(counts.astype(np.int16))
        == calibrate(counts.tolist())
        == calibrate(counts[:, 0])
        == expected
    )


def test_a_drifting_channel_is_reported_and_may_keep_drifting():
    samples = noise(30_000)
    samples[:, 2] += np.arange(len(samples)) / 600
    profile = calibrate(samples[:3000])
    assert warning_about(profile, "drift in ch2:")
    assert not Detector(profile).run(samples).events


def test_a_mild_drift_of_level_or_noise_is_reported():
    ramp = np.linspace(0, 1, 3000)
    samples = noise()
    samples[:, 1] += 1.2 * ramp
    samples[:, 3] *= 1 + 0.7 * ramp
    profile = calibrate(samples, windows=50)
    assert warning_about(profile, "drift in ch1: the level does not settle")
    assert warning_about(profile, "drift in the noise of ch3:")


@pytest.mark.parametrize(
    ("rows", "words", "alarms"), [(1000, "will raise an alarm", True), (3000, "is ignored", False)]
)
def test_the_warning_about_a_mild_drift_tells_what_more_of_it_will_do(rows, words, alarms):
    samples = noise(10 * rows)
    samples[:, 1] += 1.2 * np.arange(len(samples)) / rows
    profile = calibrate(samples[:rows], windows=50)
    assert words in warning_about(profile, "drift in ch1:")
    assert bool(Detector(profile).run(samples).events) == alarms


def test_slow_noise_and_steps_between_recordings_are_not_called_drift():
    slow = calibrate(lfilter([1], [1, -0.99], noise(3000, 1), axis=0), windows=20)
    stepped = calibrate([noise(1000, 1), noise(1000, 1, seed=1) + 10], windows=20)
    assert warning_about(slow, "longer recording")
    assert warning_about(stepped, "differs between the recordings")
    assert not warning_about(slow, "drift")
    assert not warning_about(stepped, "drift")


@pytest.mark.parametrize(("threshold", "words"), [(500, "can never reach"), (1.5, "on the healthy data")])
def test_a_given_threshold_that_cannot_work_is_reported(threshold, words):
    assert warning_about(calibrate(noise(500), windows=20, max_threshold=threshold), words)


def test_following_drift_stays_quiet_yet_sees_a_step():
    samples = noise(30_000) + np.arange(30_000)[:, None] / 3000
    samples[29_000:, 1] += 4
    (event,) = Detector(calibrate(samples[:3000], drift=250)).run(samples).events
    assert 29_000 <= event.start < 29_030


@pytest.mark.parametrize("excerpt_rows", [120_000, 2000])
def test_a_fault_in_the_recording_is_located(monkeypatch, excerpt_rows):
    monkeypatch.setattr(healthy_module, "EXCERPT_ROWS", excerpt_rows)
    samples = noise(8000)
    samples[5100:5400, 1] *= 5
    message = warning_about(calibrate([noise(500, seed=1), samples]), "fault")
    first, last = map(int, re.search(r"rows (\d+) to (\d+) of recording 2", message).groups())
    assert 4900 < first < 5200 < 5300 < last < 5600


def test_a_short_recording_is_reported():
    with pytest.warns(UserWarning, match="too short") as issued:
        assert warning_about(calibrate(noise(300)), "too short")
    assert issued[0].filename == __file__
    assert calibrate(noise()).notes["warnings"] == []


def test_the_reported_smallest_change_is_caught_and_a_far_smaller_one_is_not():
    profile = calibrate(noise())
    smallest = profile.notes["sensitivity"][0]

    def caught(strength, seed):
        samples = noise(300 + 3 * smallest["delay"], seed=seed)
        samples[300:, 0] *= (1 + strength) ** 0.5
        return Detector(profile).run(samples).alarm.any()

    assert sum(caught(smallest["strength"], seed) for seed in range(1, 31)) >= 24
    assert sum(caught(smallest["strength"] / 4, seed) for seed in range(1, 31)) <= 6


def test_every_choice_can_be_overridden():
    profile = calibrate(
        noise(),
        windows=[50, 20],
        max_threshold=[3, 4],
        min_threshold=[9, 90],
        order=3,
        clip=7,
        glitch=0,
        drift=1000,
        hold=5,
        frozen_after=99,
    )
    assert [(w.length, w.max_threshold, w.min_threshold) for w in profile.windows] == [
        (20, 4, 90),
        (50, 3, 9),
    ]
    conditioning = profile.conditioning
    assert (conditioning.order, conditioning.clip, conditioning.glitch, profile.hold) == (3, 7, None, 5)
    assert (conditioning.drift, conditioning.frozen_after) == ((10,) * 4, (99,) * 4)
    assert profile.arl != 1e6


@pytest.mark.parametrize(
    ("healthy", "options", "words"),
    [
        (noise(20), {}, "too few"),
        (noise(4, 500), {}, "transpose=True"),
        (np.ones((200, 2)), {}, "constant"),
        (np.zeros((0, 3)), {}, "shape"),
        ("healthy.csv", {}, "No such file"),
        ([[1, 2], [3]], {}, "equal length"),
        ([noise(200, 2), noise(200, 3)], {}, "recording 2: the array has 3 columns"),
        (np.where(np.eye(4)[np.arange(200) % 4], np.nan, noise(200)), {}, "every channel"),
        ([Recording(["a"], noise(200, 1), rate) for rate in (10, 20)], {}, "different rates"),
        (noise(200), {"channels": ["a", "a", "b", "c"]}, "two channels"),
        (noise(200), {"arl": float("nan")}, "arl"),
        (noise(200), {"arl": 1e6, "false_alarm_every": "1d", "rate_hz": 1}, "one of them"),
        (noise(200), {"false_alarm_every": "30d"}, "rate_hz"),
        (noise(200), {"false_alarm_every": "soon", "rate_hz": 1}, "not a time"),
        (noise(200), {"side": "up"}, "max, min or both"),
        (noise(200), {"windows": 100}, "at least 300"),
        (noise(200), {"windows": [5, 5]}, "different lengths"),
        (noise(200), {"windows": 4, "side": "min"}, "longer than the number of channels"),
        (noise(200), {"max_threshold": 3}, "windows"),
        (noise(200), {"order": 1.5}, "whole"),
    ],
)
def test_bad_input_names_its_cause(healthy, options, words):
    with pytest.raises(InputError, match=words):
        calibrate(healthy, **options)

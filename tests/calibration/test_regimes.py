"""Calibrated profiles of machines that switch, or repeat a cycle."""

import json
from functools import cache

import numpy as np
import pandas as pd
import pytest

from benchmarks.quality import regimes
from benchmarks.quality.machines import Machine, press
from edge_lrcd import Detector, InputError, Profile
from host_tools import calibrate

AXES = ["x", "y", "z"]
RUNNING = np.arange(12_000)[:, None] // 2000 % 2


def white(rows, seed, channels=3):
    return np.random.default_rng(seed).normal(size=(rows, channels))


def motor(seed):
    return white(len(RUNNING), seed) * (1 + 4 * RUNNING)


@cache
def motor_profile():
    return calibrate(motor(0), channels=AXES)


def events(profile, samples):
    return Detector(profile).run(samples).events


def test_the_regime_is_followed_and_reported():
    result = Detector(motor_profile()).run(motor(1))
    assert not result.events
    assert np.mean(result.regime == np.where(RUNNING[:, 0], "2", "1")) > 0.98
    for note in motor_profile().notes["regimes"]:
        assert note["share"] == pytest.approx(0.5, abs=0.03) and note["sensitivity"][0]["strength"] <= 1.5


def test_a_steady_machine_pays_nothing():
    found, given = (calibrate(white(3000, 0), regimes=count) for count in ("auto", 1))
    assert found == given and found.regimes == ("1",) and not found.views.recovery


def stuck(channels):
    def change(samples):
        samples[2800:3600, channels] = samples[2800, channels]

    return change


def added(start, values):
    def change(samples):
        samples[start : start + len(values)] += values

    return change


def restless(samples):
    samples[500:1900] *= 1 + 4 * (np.arange(1400)[:, None] // 60 % 2)


FAULTS = {
    "one sensor sticks": (stuck([1]), 2800, 2850),
    "all sensors stick": (stuck([0, 1, 2]), 2800, 3100),
    "a rattle as loud as running": (added(1000, 8 * white(800, 2, 1) * [1, 0, 0]), 1000, 1040),
    "a loud fault while idle": (added(1000, 36 * white(800, 2)), 1000, 1020),
    "between two regimes": (added(1000, 2 * white(800, 2)), 1000, 1400),
    "a burst like running": (added(1000, 5 * white(40, 2)), 1000, 1400),
    "a rattle from the start of a run": (added(2000, 12 * white(2000, 2, 1) * [0.6, 0.8, 0]), 2000, 2250),
    "it never settles": (restless, 500, 1200),
}


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_does_not_hide_in_a_switch(name):
    samples, (change, first, last) = motor(1), FAULTS[name]
    change(samples)
    assert first <= events(motor_profile(), samples)[0].start < last


def test_the_fault_that_is_warned_of_does_pass_for_a_regime_unless_it_is_told():
    (lookalike,) = motor_profile().notes["lookalikes"]
    assert lookalike == {"regime": "1", "passes_for": "2", "times": pytest.approx(5, rel=0.05)}
    assert any("may pass for another regime" in warning for warning in motor_profile().notes["warnings"])
    samples = white(3000, 1) * np.where(np.arange(3000) < 1500, 1, lookalike["times"])[:, None]
    assert not events(motor_profile(), samples)
    told = Detector(motor_profile())
    told.set_regime("1")
    assert told.run(samples).alarm[1700:].all()


def test_separate_recordings_allow_sudden_switches_and_ramps():
    machine = Machine("mixed", 3, channels=3, ramp=200)
    profile = calibrate([machine.draw(np.full(5000, regime)) for regime in (2, 0, 1)])
    assert len(profile.regimes) == 3 and not profile.notes["switches"]
    for machine.ramp in (1, 200):
        assert len(events(profile, machine.draw(machine.schedule(100_000)))) <= 1


def test_a_slow_switch_can_be_allowed_for():
    machine = Machine("louder", 2, channels=3, ramp=1200, ratio=6)
    recordings = [machine.draw(np.full(4000, regime)) for regime in (0, 1)]
    samples = machine.draw(np.arange(24_000) // 3000 % 2)
    assert events(calibrate(recordings), samples) and not events(calibrate(recordings, ramp=1200), samples)


def test_a_start_up_like_those_recorded_is_no_event():
    inrush = 1 + RUNNING * (4 + 30 * np.exp(-(np.arange(len(RUNNING))[:, None] % 2000) / 40))
    profile = calibrate(white(len(RUNNING), 0) * inrush)
    assert len(profile.regimes) == 2 and not events(profile, white(len(RUNNING), 1) * inrush)
    assert profile.notes["regimes"][1]["sensitivity"][0]["strength"] <= 1.5


@pytest.mark.parametrize("off", [0, 1e-6])
def test_a_sensor_may_stand_still_while_the_machine_is_off_but_not_while_it_runs(off):
    def stream(seed):
        return 5 * RUNNING + white(len(RUNNING), seed) * (off + RUNNING)

    profile, samples = calibrate(stream(0)), stream(1)
    assert not events(profile, np.r_[samples, np.tile(samples[:2000], (20, 1))])
    stuck([1])(samples)
    assert [event.kind for event in events(profile, samples)] == ["stuck"]


def test_a_stretch_too_short_to_fit_is_named_and_left_out():
    samples = white(8000, 0)
    samples[5024:5344] *= 5
    profile = calibrate(samples)
    assert profile.regimes == ("1",) and profile.notes["sensitivity"][0]["strength"] <= 1
    assert any(
        "rows 5024 to 5343" in text and "too short to fit" in text for text in profile.notes["warnings"]
    )


def logged(seed):
    frame = pd.DataFrame(motor(seed), columns=AXES)
    frame.insert(1, "mode", np.where(RUNNING[:, 0], 'run "fast"', "idle"))
    return frame


def test_a_column_of_text_tells_the_regime(cli, tmp_path):
    later = logged(1)
    later.loc[3000:3600, "mode"], later.loc[9000:9100, "mode"] = "idle", "reverse"
    logged(0).to_csv(tmp_path / "healthy.csv", index=False)
    later.to_csv(tmp_path / "later.csv", index=False)
    made = cli(
        "calibrate",
        tmp_path / "healthy.csv",
        "--regime-column",
        "mode",
        "-o",
        tmp_path / "p.json",
        "--plot",
        tmp_path / "p.png",
    )
    assert (
        "told by mode" in made.out
        and "idle (a node is given 0)" in made.out
        and (tmp_path / "p.png").exists()
    )
    found = json.loads(cli("detect", tmp_path / "p.json", tmp_path / "later.csv", "--json").out)["events"]
    assert [(event["kind"], event["regime"]) for event in found] == [("noise", "idle"), ("range", "unknown")]
    profile = Profile.load(tmp_path / "p.json")
    assert [event.start for event in events(profile, later)] == [event["start"] for event in found]
    detector = Detector(profile)
    detector.update({"x": 0, "y": 0, "z": 0, "mode": 'run "fast"'})
    assert detector.regime == 'run "fast"'
    assert not events(profile, motor(1))  # with no column, it follows


def test_a_column_of_numbers_names_the_regimes():
    setting = 2.5 * (1 - RUNNING)
    setting[:20] = 7
    profile = calibrate(np.c_[setting, motor(0)], channels=["valve", *AXES], regime_column="valve")
    assert profile.regimes == ("2.5", "0") and not profile.notes["dropped"]
    assert any("regime '7' is too short to fit (rows " in warning for warning in profile.notes["warnings"])
    assert [event.regime for event in events(profile, np.c_[setting, motor(1)])] == ["unknown"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"regime_column": "speed"}, "'speed', which is no column"),
        ({"regime_column": "x"}, "Name a column of a few settings"),
        ({"regime_column": "x", "regimes": 2}, "Leave out `regimes`"),
        ({"period": 1000}, "needs 12 whole cycles"),
    ],
)
def test_bad_options_name_their_cure(options, message):
    with pytest.raises(InputError, match=message):
        calibrate(white(2000, 0), channels=AXES, **options)


def test_a_changed_cycle_is_caught_from_any_phase():
    profile = calibrate(press(8000, 100), channels=["force", "travel", "warmth"])
    assert profile.notes["cycle"]["period"] == 100 and "warmth" not in profile.notes["cycle"]["cycle"]
    blind = calibrate(press(8000, 100), period=0)
    for phase in range(0, 100, 13):
        assert not events(profile, press(20_000, 100, phase + 1, phase))
        for change, channel in (({"stroke": 0.8}, "travel"), ({"load": -5}, "force")):
            samples = press(1000, 100, 1, phase, **change)
            assert events(profile, samples)[0].channels[0] == channel and not events(blind, samples)


def test_a_motor_that_seldom_runs_hides_no_fault():
    assert regimes.idle() == (10, 0)


@pytest.mark.parametrize(("kind", "count"), [("louder", 2), ("mixed", 4), ("humming", 3)])
def test_switching_keeps_the_false_alarm_rate(kind, count):
    found, ratio = regimes.false_events(Machine(kind, count, channels=3), arl=3e4)
    assert found == count and 1 / 3 < ratio < 3


def test_a_settled_regime_is_nearly_as_quick_as_a_profile_of_its_own():
    together, alone = np.sum(list(regimes.delays(Machine("louder", 3))), axis=0)
    assert together <= 1.5 * alone


def test_the_ceiling_fan_is_watched_at_every_speed(data_dir):
    in_alarm, tours = regimes.ceiling_fan(data_dir)
    assert min(in_alarm) >= 0.95 and np.mean(tours) <= 1


def test_the_cooling_fan_and_the_hydraulic_rig(data_dir):
    caught, _, false = regimes.field(data_dir, "cooling-fan")
    assert caught >= 23 and false <= 1
    assert regimes.field(data_dir, "hydraulic-rig", range(0, 60, 7)) == (4, 4, 0)

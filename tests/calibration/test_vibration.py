"""The tone view and --ignore-level, as `calibrate` sets them up."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.signal import lfilter, welch

from benchmarks.quality import tones
from benchmarks.quality.tones import ONSET, Fan, motor, tilted, with_tone
from edge_lrcd import Detector, InputError, Profile, Window
from edge_lrcd._detector import inspected
from edge_lrcd._views import Regime, Views
from host_tools import calibrate
from host_tools._calibration import bands
from host_tools._calibration.healthy import gather
from host_tools._calibration.tones import _innovations, fit_tones
from host_tools._plots.spectrum import ToneSpectra

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
AXES = ["x", "y", "z"]


def white(rows, channels, seed=0):
    return np.random.default_rng(seed).normal(size=(rows, channels))


def running(rows, seed=1):
    return motor(np.random.default_rng(seed), rows)


@cache
def white_profile(channels):
    return calibrate(white(20_000, channels))


@cache
def motor_profile(ignore_level=True):
    return calibrate(running(10_000, seed=0), channels=AXES, rate_hz=100, ignore_level=ignore_level)


def events(profile, samples):
    return Detector(profile).run(samples).events


def tones_alone(profile, healthy, arl):
    fitted = fit_tones(profile.conditioning, gather(healthy, None), arl)
    views = Views(profile.views.roles, regimes=(Regime(tones=fitted),))
    return replace(profile, windows=[Window(1, 1e4)], views=views)


@pytest.mark.parametrize("channels", [1, 3])
def test_a_faint_tone_is_caught_and_its_pitch_told(channels):
    profile = white_profile(channels)
    for power, least in ((0.25, 0.95), (0.1, 0.7)):
        runs = tones.tone_trials(channels, power, 100)
        assert np.mean([tones.is_caught(Detector(profile).run(run).alarm) for _, run in runs]) >= least
    errors = tones.pitch_errors(profile, 0.25, 100)
    assert len(errors) > 90 and max(errors) <= tones.PITCH_TOLERANCE


@pytest.mark.parametrize("power", [0.5, 30, 3000])
def test_a_tone_of_any_pitch_and_loudness_is_one_event_on_its_channel(power):
    for seed, pitch in enumerate(np.linspace(0.015, 0.499, 40)):
        (event,) = events(white_profile(3), with_tone(white(2500, 3, seed + 1), power, pitch, 1))
        assert (event.kind, event.channels) == ("tone", ["ch0"])
        assert event.frequency == pytest.approx(pitch, abs=tones.PITCH_TOLERANCE)


def test_the_floats_of_calibration_follow_the_core():
    profile, samples = white_profile(1), with_tone(white(6400, 1, seed=5), 0.03, 0.2)
    (tone,) = profile.views.regimes[0].tones
    (innovations,) = _innovations(profile.conditioning, gather(samples, None))
    heights, _ = bands.spectra(np.clip(innovations[:, 0] / 2**tone.shift, -tone.limit, tone.limit))
    ours = bands.running_mean(bands.steps(heights, np.array(tone.mean), np.array(tone.weight) / 256))
    seen = inspected(profile, samples)
    cores = seen["tones"][63::64, 0] / bands.MEMORY
    np.testing.assert_allclose(ours.max(axis=1), cores, atol=8)  # the core rounds each block's mean


@pytest.mark.parametrize("rows", [3000, 20_000])
def test_the_view_keeps_its_own_false_alarm_rate(rows):
    healthy = white(rows, 3)
    profile = tones_alone(white_profile(3), healthy, arl=20_000)
    assert 50 / 4 < len(events(profile, white(1_000_000, 3, seed=1))) < 50 * 2


@pytest.mark.parametrize(("pitch", "amplitude"), [(0.06, 20), (0.37, 4)])
def test_a_hum_that_wanders_keeps_the_promise_and_leaves_it_able_to_hear(pitch, amplitude):
    def hum(rows):
        return tones.wandering_hum(rng, rows, pitch, amplitude)

    rng = np.random.default_rng(0)
    profile = calibrate(hum(20_000), arl=100_000)
    assert len(events(profile, hum(1_000_000))) <= 3 * 10
    assert [event.kind for event in events(profile, with_tone(hum(2500), 0.25, 0.2))] == ["tone"]


def test_the_view_is_off_where_the_recording_does_not_support_it():
    gusts = np.exp(np.repeat(white(40, 1, seed=2), 200, axis=0) / 2) * white(8000, 1)
    weather = lfilter([1], [1, -0.99], gusts, axis=0)
    assert list(calibrate(np.hstack([weather, white(8000, 1, seed=3)]), regimes=1).notes["tones"]) == ["ch1"]
    assert not calibrate(white(1500, 2)).views.has_tones


def test_the_fan_is_caught_by_its_sound_and_may_be_tilted(data_dir):
    fan = Fan.read(data_dir)
    profile = calibrate(fan.calibration, ignore_level=True)
    weighted = Detector(profile).run(fan.weighted)
    assert weighted.alarm.mean() >= 0.95 and weighted.events[0].kind == "tone"
    assert not events(profile, tilted(fan.healthy, 3))


@pytest.mark.parametrize("ramp", [1, 20, 200, 2000])
def test_a_move_of_an_ignored_level_is_no_event(ramp):
    share = np.clip((np.arange(4000)[:, None] - 1000) / ramp, 0, 1)
    for seed, size in enumerate([0.01, 0.03, 0.1, 0.3]):
        moved = running(4000, seed + 1) + share * size * np.array([1, -0.5, 0.2])
        assert not events(motor_profile(), moved)
    assert [event.kind for event in events(motor_profile(False), moved)] == ["level"]


def test_a_single_channel_may_step():
    profile, samples = calibrate(running(5000)[:, 2:], ignore_level=True), running(3000, seed=2)[:, 2:]
    samples[1000:] += 1
    assert not events(profile, samples)


def test_only_the_named_levels_are_ignored():
    for channel, count in ((0, 0), (1, 1)):
        samples = running(3000)
        samples[1000:, channel] += 0.1
        assert len(events(motor_profile(("x", "z")), samples)) == count


FAULTS = {
    "stuck": lambda rows: rows * [1, 0, 1],
    "stuck far off": lambda rows: rows * [1, 0, 1] + [0, 2, 0],
    "rattle": lambda rows: rows + 0.03 * white(len(rows), 1) * [1, 1, 0],
    "rumble": lambda rows: rows + 0.03 * lfilter([1], [1, -0.8], white(len(rows), 3), axis=0),
    "loud": lambda rows: rows + 0.4 * white(len(rows), 3),
    "loud and tilted": lambda rows: rows + 0.4 * white(len(rows), 3) + 1,
    "slow swing": lambda rows: rows + np.sin(2 * np.pi * 0.005 * np.arange(len(rows)))[:, None],
}


@pytest.mark.parametrize("fault", FAULTS)
def test_faults_are_caught_though_levels_are_ignored(fault):
    samples = running(4000)
    samples[1000:] = FAULTS[fault](samples[1000:])
    (event,) = events(motor_profile(), samples)
    assert 1000 <= event.start < (2200 if fault in ("rumble", "slow swing") else 1150) and event.end is None


def test_levels_are_ignored_in_every_regime():
    def machine(rows, seed):
        on = np.arange(rows)[:, None] // 2000 % 2
        return np.where(on, running(rows, seed), [0, 0, 1] + 0.003 * white(rows, 3, seed))

    profile, later = calibrate(machine(16_000, 1), ignore_level=True), machine(12_000, 2)
    assert len(profile.regimes) == 2
    assert not events(profile, later + 0.05 * ((np.arange(12_000)[:, None] + 1000) // 2000 % 2))
    later[7000:7500] += 0.4 * white(500, 3)
    assert len(events(profile, later)) == 1


def test_an_unknown_name_is_refused():
    with pytest.raises(InputError, match="names 'w', which is no channel"):
        calibrate(running(500), channels=AXES, ignore_level="w")


def test_the_command_suggests_the_option_and_takes_it_anywhere(cli, tmp_path):
    healthy, profile = tmp_path / "healthy.csv", tmp_path / "p.json"
    np.savetxt(healthy, running(3000), delimiter=",", header="a,b,c", comments="")
    plain = cli("calibrate", healthy, "-o", profile).out
    assert "add --ignore-level" in plain and "496 bytes" in plain
    for options, ignored in (
        (["--ignore-level", healthy], ["a", "b", "c"]),
        ([healthy, "--ignore-level", "c,a"], ["a", "c"]),
    ):
        assert json.loads(cli("calibrate", *options, "-o", profile, "--json").out)["ignore_level"] == ignored
    assert not white_profile(3).notes["vibrating"]


def test_the_plot_shows_the_tone_beside_the_healthy_spectrum(cli, tmp_path):
    samples = with_tone(running(6000), 2e-4, 0.125)
    motor_profile().save(tmp_path / "p.json")
    np.savetxt(tmp_path / "later.csv", samples, delimiter=",", header="x,y,z", comments="")
    done = cli("detect", tmp_path / "p.json", tmp_path / "later.csv", "--plot", tmp_path / "p.svg")
    assert done.status == 0 and "during the event" in (tmp_path / "p.svg").read_text()

    profile = Profile.load(tmp_path / "p.json")
    detector, spectra = Detector(profile), ToneSpectra(profile, 100, first_sample=0)
    for part in np.array_split(samples, 37):
        spectra.add(part, detector.run(part))
    assert spectra.shown([detector.event]) == [(detector.event, "x")]
    for drawn, source in (
        (spectra._of(detector.event).amplitudes(0), samples[2 * ONSET :]),
        (profile.notes["spectra"]["1"]["x"], running(10_000, seed=0)),
    ):
        expected = (2 * welch(source[:, 0], nperseg=256, scaling="spectrum")[1]) ** 0.5
        np.testing.assert_allclose(drawn[2:-1], expected[2:-1], rtol=0.35)


@pytest.mark.parametrize("poles", [[1, -0.9], [1, -1.2, 0.8]])
def test_loud_white_noise_on_a_coloured_machine_is_mostly_called_noise(poles):
    def machine(rows, seed):
        return lfilter([1], poles, white(rows, 3, seed), axis=0)

    profile = calibrate(machine(6000, 0))
    hiss = [events(profile, machine(1000, seed) + 30 * white(1000, 3, 100 + seed)) for seed in range(20)]
    assert sum(found[0].kind == "noise" for found in hiss) > 12
    for pitch in (0.05, 0.2, 0.45):
        whine = machine(1000, 1)
        whine[200:, 0] += 30 * np.sin(2 * np.pi * pitch * np.arange(800))
        assert [event.kind for event in events(profile, whine)] == ["tone"]

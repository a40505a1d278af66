"""The layer round the noise view, on profiles made by hand."""

import copy
from dataclasses import replace

import numpy as np
import pytest
from core.machines import FAILED, machine_profile, machine_profiles, running, troubled_machine
from core.streams import sensor_profile, troubled_sensor

from edge_lrcd import Detector, InputError, Profile


def idle(count, seed=0):
    return running(np.random.default_rng(seed), np.zeros(count, int))


def events(profile, samples, **options):
    return Detector(profile).run(samples, **options).events


def test_switches_are_followed_and_are_no_event():
    regimes = np.arange(40_000) // 500 % 2
    result = Detector(machine_profile()).run(running(np.random.default_rng(0), 1 - regimes))
    assert not result.events
    assert np.mean(result.regime == np.where(regimes, "idle", "run")) > 0.96


def added(channel, values):
    def change(samples):
        samples[1000:2000, channel] += values

    return change


def replaced(channel, value):
    def change(samples):
        samples[1000:2000, channel] = value

    return change


TIME = np.arange(1000)
FAULTS = {
    "noise": (added(1, 20 * np.random.default_rng(1).normal(size=1000)), "y"),
    "level": (added(1, 20), "y"),
    "tone": (added(0, 0.08 * np.sin(2 * np.pi * 0.31 * TIME)), "x"),
    "stuck": (replaced(1, -2.0), "y"),
    "invalid": (replaced(2, FAILED), "heading"),
    "range": (replaced(0, 1e9), "x"),
}


@pytest.mark.parametrize("kind", FAULTS)
def test_each_fault_is_one_event_of_its_kind(kind):
    samples, (change, channel) = idle(4000), FAULTS[kind]
    change(samples)
    (event,) = events(machine_profile(regimes=1, cycles=False), samples)
    assert (event.kind, event.channels[0]) == (kind, channel)
    assert 1000 <= event.start < 1600 and 2000 <= event.end < 2800
    assert event.frequency == (pytest.approx(31, abs=1) if kind == "tone" else None)


def test_a_counter_may_pass_any_range_and_skip_a_gap():
    samples = idle(3000)
    samples[:, 3] += 2**40
    samples[1500:, 3] += 1e5
    result = Detector(machine_profile()).run(samples, gaps=[1500])
    assert not result.events and not result.glitch[1490:1510].any()


def test_a_machine_that_never_settles_is_an_event():
    restless = np.r_[np.zeros(500, int), np.arange(2000) // 25 % 2]
    (event,) = events(machine_profile(), running(np.random.default_rng(0), restless))
    assert event.start < 1300 and event.end is None


def test_a_burst_that_passes_for_a_switch_is_an_event():
    regimes = np.zeros(2000, int)
    regimes[1000:1030] = 1
    assert len(events(machine_profile(), running(np.random.default_rng(0), regimes))) == 1


def test_running_unlike_the_told_regime_is_an_event():
    detector = Detector(machine_profile())
    detector.set_regime("idle")
    assert not detector.run(idle(500)).events
    assert detector.run(running(np.random.default_rng(1), np.ones(200, int))).alarm[60:].all()
    detector.set_regime(None)
    assert not detector.run(running(np.random.default_rng(2), np.ones(500, int))).alarm[-1]
    assert detector.regime == "run"


def test_a_regime_never_recorded_is_an_event():
    samples = idle(1000)
    samples[400:500, 4] = 7
    (event,) = events(machine_profile(told=True), samples)
    assert (event.start, event.kind, event.regime, event.channels) == (400, "range", "unknown", ["relay"])
    detector = Detector(machine_profile())
    detector.set_regime("reverse")
    assert detector.run(samples[:5]).alarm[-1] and detector.event.regime == detector.regime == "unknown"


def test_an_ignored_level_is_no_event_but_another_is():
    profile = machine_profile(regimes=1, roles=False, ignore_level=True)
    for channel, count in ((0, 0), (1, 1)):
        samples = idle(3000)
        samples[1000:, channel] += 3
        assert len(events(profile, samples)) == count


@pytest.mark.parametrize("profile", [*machine_profiles(), sensor_profile()])
def test_splitting_scoring_and_saving_change_nothing(profile, tmp_path):
    rng = np.random.default_rng(0)
    samples, gaps = troubled_machine(rng) if profile.views else (troubled_sensor(rng), [700])
    whole = Detector(profile).run(samples, gaps=gaps)
    profile.save(tmp_path / "p.json")
    detector, parts = Detector(Profile.load(tmp_path / "p.json")), []
    edges = sorted({0, *gaps, *range(0, len(samples), 331)})
    for start, part in zip(edges, np.split(samples, edges[1:]), strict=True):
        if start in gaps:
            detector.gap()
        parts.append(detector.run(part, score=True))
        detector = copy.deepcopy(detector)
    for name in ("_flags", "regime"):
        np.testing.assert_array_equal(
            np.concatenate([getattr(part, name) for part in parts]), getattr(whole, name)
        )
    assert list({event.start: event for part in parts for event in part.events}.values()) == whole.events
    score = np.concatenate([part.score for part in parts])
    assert (score[whole.over] >= 1).all() and (score[~whole.alarm] < 1).all()
    assert detector.score == score[-1]


def test_the_score_is_the_highest_ratio_to_a_threshold():
    profile = sensor_profile()
    result = Detector(profile).run(troubled_sensor(np.random.default_rng(0)), trace=True, score=True)
    limits = np.array([[w.max_threshold or np.nan, w.min_threshold or np.nan] for w in profile.windows])
    with np.errstate(divide="ignore"):
        ratios = np.column_stack([result.largest / limits[:, 0], 1 / result.smallest / limits[:, 1]])
    highest = np.nan_to_num(ratios).max(axis=1)
    np.testing.assert_allclose(result.score[~result.alarm], highest[~result.alarm], rtol=2e-3)


def test_events_take_their_times_from_the_clock():
    samples, detector = idle(3000), Detector(machine_profile(regimes=1))
    samples[1000:1100, 1] += 20
    times = 7 + np.arange(3000.0) ** 2
    detector.run(samples[:1050], times=times[:1050])
    (event,) = detector.run(samples[1050:], times=times[1050:]).events
    assert (event.start_time, event.end_time) == (times[event.start], times[event.end])
    assert detector.event == event


@pytest.mark.parametrize("change", [{"frozen_after": (5, 5, 5, 5)}, {"glitch": 9.0}])
def test_a_state_saved_under_other_guards_is_refused(change, tmp_path):
    profile = machine_profile(regimes=1)
    Detector(profile).save_state(tmp_path / "state.json")
    other = replace(profile, conditioning=replace(profile.conditioning, **change))
    with pytest.raises(InputError, match="saved with a profile of other"):
        Detector(other).load_state(tmp_path / "state.json")


def _resting_profiles():
    """Without roles or cycles, the host takes whole runs of samples through the views at once."""
    yield machine_profile(roles=False, cycles=False)
    yield machine_profile(roles=False, cycles=False, regimes=1)
    yield machine_profile(roles=False, cycles=False, ignore_level=True)


@pytest.mark.parametrize("profile", [*machine_profiles(), *_resting_profiles()])
def test_leaps_leave_the_state_that_single_samples_do(profile):
    rng = np.random.default_rng(1)
    calm = running(rng, np.repeat([0, 1, 0], 3000))
    calm[7000:, 0] += 0.06 * np.sin(2 * np.pi * 0.2 * np.arange(2000))
    samples = np.r_[calm, troubled_machine(rng)[0]]
    block, single = Detector(profile), Detector(profile)
    for part in np.array_split(samples, 23):
        assert block.run(part).alarm.tolist() == [single.update(sample) for sample in part]
        assert block._state() == single._state()

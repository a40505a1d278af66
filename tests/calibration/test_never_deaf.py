"""Whatever the healthy stream was like, large faults are caught, and the report says truly which."""

import itertools

import numpy as np
import pytest
from scipy.signal import lfilter

from edge_lrcd import Detector, Profile
from host_tools import calibrate
from host_tools._calibration.deviations import running_median
from host_tools._calibration.report import report

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

TRAITS = ("bursts", "regimes", "drift", "coarse")


def machine(rng, rows, channels, traits):
    samples = lfilter([1], [1, -rng.uniform(0, 0.95)], rng.normal(size=(rows, channels)), axis=0)
    if "bursts" in traits:
        samples *= np.repeat(np.where(rng.random(rows // 20) < 0.04, rng.uniform(3, 8), 1), 20)[:, None]
    if "regimes" in traits:
        running = np.arange(rows) // 700 % 2 > 0
        samples[running] = rng.uniform(2, 20) * samples[running] + rng.uniform(0, 30, channels)
    if "drift" in traits:
        samples += np.cumsum(rng.uniform(0.05, 0.5) * rng.normal(size=samples.shape), axis=0)
    samples = samples @ (np.eye(channels) + 0.3 * rng.normal(size=(channels, channels)))
    if "coarse" in traits:
        samples[:, 0] = np.round(samples[:, 0] / samples[:, 0].std() * 1.5)
    return samples


def faults(rng, channels, rows=100):
    one = np.eye(channels)[rng.integers(channels)]
    yield "loud", rng.normal(size=(rows, channels))
    yield "two directions", rng.normal(size=(rows, 2)) @ rng.normal(size=(2, channels))
    yield "step", np.outer(np.ones(rows), one)
    yield "short", np.outer(np.arange(rows) < 5, one)


@pytest.mark.parametrize("seed", range(16))
def test_a_fault_ten_times_larger_is_never_lost(seed):
    rng = np.random.default_rng(seed)
    traits = [trait for bit, trait in enumerate(TRAITS) if seed >> bit & 1]
    channels = int(rng.choice([1, 2, 3, 6]))
    healthy, later = np.split(machine(rng, 6000, channels, traits), [4200])
    detector, spread = Detector(calibrate(healthy)), healthy.std(axis=0)
    # A fault that lands on another healthy regime passes for it, so the larger one must lie beyond them all.
    sizes = (0.03, 0.1, 0.3, 1, 3, 10, 30, 100, 300, 1e3, 3e3, 1e4, 1e5)[
        3 * (len(detector.profile.regimes) > 1) :
    ]

    def catches(state, rows):
        detector._set_state(state)
        return detector.run(rows).alarm.any()

    for start in (500, 1100, 1700):
        detector.reset()
        detector.run(later[:start])
        state = detector._state()
        for name, fault in faults(rng, channels):
            caught = {
                size: catches(state, later[start : start + 100] + size * spread * fault) for size in sizes
            }
            lost = [size for size in sizes if caught[size] and not caught.get(round(10 * size, 1), True)]
            assert not lost, (traits, name, caught)
            assert caught[10 if name == "loud" else 100], (traits, name, caught)


def test_the_reported_sizes_are_caught_on_fresh_data_and_far_smaller_ones_are_not():
    samples = lfilter([1], [1, -0.97], np.random.default_rng(0).normal(size=(16_000, 2)), axis=0) * [1, 0.001]
    profile = calibrate(samples[:6000], channels=["big", "small"])
    tried = profile.notes["probes"]
    assert f"small by {tried['step']['small']:g}" in report(profile)

    def caught(size, lasting):
        count = 0
        for start in range(6000, 16_000, 500):
            rows = samples[start : start + 500].copy()
            rows[400 : 400 + lasting, 1] += size
            count += Detector(profile).run(rows).alarm.any()
        return count

    for kind, lasting in (("step", 100), ("short", 5)):
        assert caught(tried[kind]["small"], lasting) >= 15
        assert caught(tried[kind]["small"] / 4, lasting) <= 2


def test_a_deaf_profile_says_so_before_it_is_written(cli, tmp_path, monkeypatch, capsys):
    samples = np.random.default_rng(0).normal(size=(3000, 3))
    np.savetxt(tmp_path / "healthy.csv", samples, delimiter=",")
    said = []
    monkeypatch.setattr(Profile, "save", lambda *_: said.append(capsys.readouterr().err))
    for side in ("min", "both"):
        cli("calibrate", tmp_path / "healthy.csv", "-o", tmp_path / "p.json", "--side", side, "--clip", "0")
    assert ["MISSES LOUD FAULTS" in text for text in said] == [True, False]


def test_an_event_ends_with_its_cause_though_the_machine_drifted_meanwhile():
    rng = np.random.default_rng(1)
    samples = rng.normal(size=(24_000, 3)) + np.cumsum(0.1 * rng.normal(size=(24_000, 3)), axis=0)
    profile = calibrate(samples[:8000])
    samples[10_000:20_000] += 20 * rng.normal(size=(10_000, 3))
    samples[10_000:] += np.minimum(np.arange(14_000) / 200, 50)[:, None]
    (event,) = Detector(profile).run(samples).events
    assert 10_000 <= event.start < 10_010
    assert 20_000 < event.end < 20_000 + 3 * profile.windows[-1].length


def test_an_event_ends_when_a_stuck_channel_comes_back_far_from_where_it_stuck():
    rng = np.random.default_rng(1)
    samples = rng.normal(size=(20_000, 3)) + np.cumsum(0.1 * rng.normal(size=(20_000, 3)), axis=0)
    profile = calibrate(samples[:8000])
    samples[13_000:, 0] += 30
    samples[9000:13_000, 0] = samples[9000, 0]
    (event,) = Detector(profile).run(samples).events
    assert event.kind == "stuck"
    assert 13_000 < event.end < 13_000 + 4 * profile.windows[-1].length


@pytest.mark.parametrize("kind", ["walk", "ramp"])
def test_a_level_that_drifts_by_less_than_its_noise_is_no_event_later_and_a_step_is(kind):
    rng = np.random.default_rng(0)
    noise = rng.normal(size=(100_000, 3))
    moves = 0.01 * rng.normal(size=noise.shape) if kind == "walk" else np.full(noise.shape, 1e-4)
    healthy, later = np.split(noise + moves.cumsum(axis=0), [10_000])
    profile = calibrate(healthy, arl=1e6)
    later[80_000:, 1] += 15
    assert [event.start // 10 for event in Detector(profile).run(later).events] == [8000]


def test_an_event_ends_though_the_noise_stays_a_little_higher():
    samples = np.random.default_rng(2).normal(size=(20_000, 3))
    profile = calibrate(samples[:10_000])
    samples[11_000:11_500] *= 4
    samples[11_500:] *= 1.08
    event = Detector(profile).run(samples).events[0]
    assert 11_500 < event.end < 13_000


@pytest.mark.parametrize("memory", [0, 1])
def test_a_step_of_any_size_names_its_own_channel(memory):
    rng = np.random.default_rng(4)
    samples = lfilter([1], [1, -memory], rng.normal(size=(4000, 4)), axis=0) @ (
        np.eye(4) + rng.normal(size=(4, 4))
    )
    profile = calibrate(samples[:3500])
    for channel, size in itertools.product(range(4), (30, 300, 3e3, 1e6)):
        later = samples[3500:].copy()
        later[300:, channel] += size * samples[:3500, channel].std()
        assert Detector(profile).run(later).events[0].channels[0] == f"ch{channel}"


def test_the_running_median_is_numpys():
    values = np.random.default_rng(3).integers(5, size=(300, 2))
    windows = np.lib.stride_tricks.sliding_window_view(values, 5, axis=0)
    np.testing.assert_array_equal(running_median(values)[2:-2], np.median(windows, axis=2))

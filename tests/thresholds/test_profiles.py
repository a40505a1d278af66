"""Thresholds, white-noise profiles and plans, run through the compiled detector."""

import re

import numpy as np
import pytest

from edge_lrcd import Detector, InputError, Profile, Window
from host_tools import calibrate_white, plan, simulate_arl, simulate_delay, threshold
from host_tools._thresholds.delay import expected_delay


@pytest.mark.parametrize(
    ("channels", "windows", "side", "arl", "runs"),
    [
        (5, [60], "max", 1e3, 3000),
        (5, [60], "min", 1e3, 3000),
        (12, [5], "max", 1e3, 3000),
        (1, [16], "max", 1e5, 600),
        (2, [16], "min", 1e5, 400),
        (10, None, "max", 5e3, 1500),
        (3, None, "both", 2e3, 3000),
        (4, [30, 33, 36, 40], "max", 1e3, 3000),
        (4, [16, 24, 64], "min", 1e3, 3000),
        (1, [1000], "both", 1e3, 2000),
    ],
)
def test_the_detector_delivers_the_asked_arl(channels, windows, side, arl, runs):
    found = simulate_arl(calibrate_white(channels, arl=arl, windows=windows, side=side), runs=runs)
    assert found.standard_error == pytest.approx(arl / runs**0.5, rel=0.25)
    assert abs(found.mean - arl) < 0.03 * arl + 2.5 * found.standard_error


@pytest.mark.parametrize(("channels", "windows"), [(1, [1000]), (4, [100, 400])])
def test_the_arl_is_roughly_kept_when_far_shorter_than_the_windows(channels, windows):
    found = simulate_arl(calibrate_white(channels, arl=100, windows=windows), runs=2000)
    assert found.mean == pytest.approx(100, rel=0.15)


def test_the_centred_min_side_delivers_the_asked_arl():
    window = Window(20, min_threshold=threshold(3, 20, 1e3, side="min", centred=True))
    assert simulate_arl(Profile(list("abc"), [window], centred=True), runs=3000).mean == pytest.approx(
        1e3, rel=0.07
    )


def test_simulated_runs_count_from_the_first_full_window():
    always = Profile(["a"], [Window(50, max_threshold=0.05)])
    assert simulate_arl(always, runs=20).mean == simulate_delay(always, 1, runs=20).mean == 1


def test_simulation_follows_its_seed():
    profile = calibrate_white(2, arl=200, windows=[10])
    for simulate in (simulate_arl, lambda profile, **options: simulate_delay(profile, 3, **options)):
        first, again, other = (simulate(profile, runs=50, seed=seed) for seed in (1, 1, 2))
        assert first == again != other


def test_simulated_threshold_of_one_sample_is_the_chi_squared_quantile():
    assert threshold(3, 1, 1000, method="simulate") == pytest.approx(16.266, abs=0.2)


def test_simulated_delay_matches_known_values():
    profile = Profile(list("abcdefghij"), [Window(20, max_threshold=6)])
    assert simulate_delay(profile, 10).mean == pytest.approx(10.8, abs=0.5)


def test_a_collapse_is_caught_by_the_min_side_alone():
    assert (
        simulate_delay(calibrate_white(4, windows=[40], side="min"), 1, change="collapse", runs=50).mean < 40
    )
    with pytest.raises(InputError, match="missed the collapse"):
        simulate_delay(calibrate_white(1, windows=[40], side="max"), 0.1, change="collapse")


@pytest.mark.parametrize(("strength", "limit"), [(0.5, 270), (1, 95), (2, 36), (5, 12), (10, 6)])
def test_default_windows_are_quick_at_every_strength(strength, limit):
    profile = calibrate_white(10, arl=5000, side="max")
    found = simulate_delay(profile, strength, runs=2000)
    assert found.mean <= limit
    quick = expected_delay(10, {window.length: window.max_threshold for window in profile.windows}, strength)
    assert quick == pytest.approx(found.mean, rel=0.15)


@pytest.mark.parametrize("channels", [1, 2, 17, 64])
@pytest.mark.parametrize("arl", [100, 1e6, 1e12])
def test_defaults_watch_both_sides_at_every_size(channels, arl):
    profile = calibrate_white(channels, arl=arl)
    assert all(window.max_threshold for window in profile.windows)
    noise = np.random.default_rng(0).standard_normal((profile.windows[-1].length, channels))
    noise[:, 0] = 0
    assert Detector(profile).run(noise).over[-1]
    assert all(window.min_threshold for window in calibrate_white(channels, arl=arl, side="min").windows)


@pytest.mark.parametrize("side", ["min", "both"])
@pytest.mark.parametrize("window", [5, 10, 11])
def test_a_min_side_that_cannot_work_is_refused_with_a_window_that_can(side, window):
    with pytest.raises(InputError, match="side='max'") as refusal:
        calibrate_white(10, windows=[window], side=side)
    suggested = int(re.search(r"at least (\d+)", str(refusal.value))[1])
    assert calibrate_white(10, windows=[suggested], side=side).windows[0].min_threshold


def test_both_sides_skip_windows_too_short_for_min():
    windows = calibrate_white(10, windows=[200, 4, 11]).windows
    assert [(window.length, window.min_threshold is not None) for window in windows] == [
        (4, False),
        (11, False),
        (200, True),
    ]


@pytest.mark.parametrize(("channels", "strength", "arl"), [(10, 1, 5e3), (3, 8, 1e8), (1, 0.7, 1e5)])
def test_the_plan_holds_and_beats_other_windows(channels, strength, arl):
    def simulated(windows):
        return simulate_delay(calibrate_white(channels, arl=arl, windows=windows, side="max"), strength).mean

    best = plan(channels, strength, arl)[0]
    delay = simulated(best.windows)
    assert best.delay == pytest.approx(delay, rel=0.15)
    assert delay < min(simulated([best.windows[0] // 3]), simulated([best.windows[0] * 3]))
    assert best.ram_bytes == calibrate_white(channels, windows=best.windows, side="max").node_ram_bytes

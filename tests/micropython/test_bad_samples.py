"""Each kind of bad sample, in MicroPython."""

from dataclasses import replace

import numpy as np
import pytest

from edge_lrcd import Conditioning
from edge_lrcd._result import INVALID

from .runtimes import run_core, run_port
from .streams import WHITE, noise

FILTERED = replace(
    WHITE, centred=True, conditioning=Conditioning.quantise([0] * 4, [1] * 4, [[0.1, -0.1]] * 4, np.eye(4))
)

pytestmark = pytest.mark.parametrize("runtime", ["viper", "no emitter"])
both_profiles = pytest.mark.parametrize("profile", [WHITE, FILTERED], ids=["white", "filtered"])


@both_profiles
@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf, None])
def test_an_invalid_value_is_counted_and_poisons_nothing(runtime, profile, bad, tmp_path):
    clean = noise(200)
    rows = clean.tolist()
    rows[70][1] = bad
    outcome = run_port(runtime, tmp_path, profile, rows, stride=10)
    assert outcome == run_core(profile, rows, stride=10)
    assert outcome["flags"][70] == INVALID
    assert outcome["counts"] == [200, 1]
    assert outcome["eigenvalues"][13:] == run_core(profile, clean, stride=10)["eigenvalues"][13:]


def test_a_missing_count_is_invalid_and_its_neighbour_is_not(runtime, tmp_path):
    rows = [[0, -(2**31), 0, 0], [0, 1 - 2**31, 0, 2**31 - 1]]
    assert run_port(runtime, tmp_path, WHITE, rows, method="update_counts")["flags"] == [INVALID, 0]


@both_profiles
def test_a_channel_that_stays_invalid_is_an_event(runtime, profile, tmp_path):
    samples = noise(200)
    samples[60:120, 2] = np.nan
    [(start, end, _, side, _, channels, *_)] = run_port(runtime, tmp_path, profile, samples)["events"]
    assert (start, side, channels) == (60 + profile.invalid_after - 1, "invalid", ["c"])
    assert end >= 120


@both_profiles
@pytest.mark.parametrize(
    ("length", "value"), [(1, 1e10), (60, -3e38), (60, 0.0)], ids=["spike", "saturation", "zeros"]
)
def test_once_it_has_passed_the_detector_is_as_it_would_have_been(runtime, profile, length, value, tmp_path):
    clean = noise(400)
    hit = clean.copy()
    hit[100 : 100 + length] = value
    outcome, undisturbed = (
        run_port(runtime, tmp_path, profile, hit, stride=10),
        run_core(profile, clean, stride=10),
    )
    assert outcome["events"] != undisturbed["events"]
    assert outcome["eigenvalues"][21:] == undisturbed["eigenvalues"][21:]
    assert outcome["flags"][300:] == undisturbed["flags"][300:]


@pytest.mark.parametrize("boundary", [2**30, 2**31, 2**32])
def test_counters_survive_passing(runtime, boundary, tmp_path):
    samples = noise(300)
    samples[80:120, 0] *= 4
    first = boundary - 100
    outcome = run_port(runtime, tmp_path, WHITE, samples, first=first)
    [(start, end, *_)] = run_core(WHITE, samples)["events"]
    assert start < 100 < end
    assert [event[:2] for event in outcome["events"]] == [[first + start, first + end]]
    assert outcome["counts"][0] == first + 300

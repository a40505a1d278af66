"""A block gives what its samples give one by one."""

from array import array
from dataclasses import replace

import numpy as np
import pytest
from core.machines import machine_profile, troubled_machine

from edge_lrcd import Conditioning, _image
from host_tools import calibrate, read_recording

from .runtimes import on_cpython, run_core, run_port
from .streams import WHITE, conditioned_case, disturbed, noise, singles

SAMPLES, _ = troubled_machine(np.random.default_rng(1))
BLOCK = 20
CASES = {
    "regimes": (machine_profile(roles=False, cycles=False), SAMPLES),
    "levels ignored": (machine_profile(regimes=1, roles=False, ignore_level=True, cycles=False), SAMPLES),
    "tones": (machine_profile(regimes=1, roles=False, cycles=False), SAMPLES),
    "roles and cycles": (machine_profile(), SAMPLES[:2000]),
    "white": (WHITE, singles(disturbed(noise(1800), np.random.default_rng(1)))),
    **{f"version 1, seed {seed}": conditioned_case(seed, 3000) for seed in range(4)},
}


def assert_agrees(runtime, folder, profile, samples, first=0, array="f"):
    options = dict(stride=5 * BLOCK, gaps=[300, 1440, 2000, 4200, 4220])
    expected = run_core(profile, samples, **options)
    outcome = run_port(
        runtime,
        folder,
        profile,
        samples,
        method="update_block",
        block=BLOCK,
        first=first,
        array=array,
        **options,
    )
    for name in ("flags", "eigenvalues", "scores"):
        assert outcome[name] == expected[name]
    assert outcome["counts"] == [first + len(samples), expected["counts"][1]]
    assert outcome["events"] and (
        first or all(event in expected["events"] for event in outcome["events"] if event[1])
    )


@pytest.mark.parametrize("case", CASES)
def test_through_every_kind_of_trouble(case, tmp_path):
    assert_agrees("viper", tmp_path, *CASES[case])


@pytest.mark.parametrize("runtime", ["no emitter", "32 bits", "flashed", "flashed lean"])
def test_on_the_other_runtimes(runtime, tmp_path):
    assert_agrees(runtime, tmp_path, CASES["tones"][0], SAMPLES[1100:1700])


@pytest.mark.parametrize("array", [None, "d"])
def test_lists_and_doubles(array, tmp_path):
    assert_agrees("viper", tmp_path, *CASES["version 1, seed 1"], array=array)


@pytest.mark.parametrize("runtime", ["viper", "32 bits"])
def test_samples_that_are_often_clipped(runtime, tmp_path):
    conditioning = Conditioning.quantise(
        [0] * 4, [1] * 4, [[0.1]] * 4, np.eye(4), clip=2.6, glitch=9, drift=4
    )
    samples = noise(700)
    samples[300:340] *= 2
    samples[500:600, 0] /= 8
    assert_agrees(runtime, tmp_path, replace(WHITE, conditioning=conditioning), samples)


def test_a_fan_that_gets_a_weight(data_dir, tmp_path):
    """Its healthy samples are often clipped, and pass a gauge's release."""
    healthy, weighted = (
        read_recording(data_dir / f"fan/{name}.csv").samples for name in ("healthy", "weighted")
    )
    samples = singles(np.r_[healthy[-5000:], weighted[:400], healthy[:1000]])
    assert_agrees("viper", tmp_path, calibrate(healthy[:20000]), samples)


@pytest.mark.parametrize("case", ["regimes", "white"])
def test_the_count_of_samples_passes_a_small_integer(case, tmp_path):
    assert_agrees("viper", tmp_path, CASES[case][0], CASES[case][1][:1600], first=2**30 - 144)


def test_a_block_of_the_wrong_size_is_refused_and_not_counted():
    detector = on_cpython().Detector(_image.encode(WHITE))
    with pytest.raises(ValueError, match="4 values for each sample"):
        detector.update_block(array("h", range(9)))
    with pytest.raises(ValueError, match="room for 1"):
        detector.update_block(array("h", range(8)), bytearray(1))
    assert (detector.update_block([]), detector.samples) == (0, 0)

"""A detector that is saved to bytes and restored decides as one that stayed awake."""

import struct
import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from core.machines import machine_profiles, troubled_machine

from edge_lrcd import Detector, _image

from .runtimes import on_cpython, run_core, run_port
from .streams import WHITE, conditioned_case, noise

SAMPLES, _ = troubled_machine(np.random.default_rng(2))
PROFILES = list(machine_profiles())
CASES = {
    "regimes and roles": (PROFILES[0], SAMPLES[:5500]),
    "told": (PROFILES[1], SAMPLES[7400:]),
    "levels ignored": (PROFILES[2], SAMPLES[1200:4000]),
    "version 1": conditioned_case(1, 1500),
}
WAVE = [[(7 * t + 3 * i) % 11 / 3 - 1.7 for i in range(4)] for t in range(100)]


def assert_sleeps_well(runtime, folder, profile, samples):
    gaps = list(range(0, len(samples), 8))
    expected = run_core(profile, samples, gaps=gaps)
    assert expected["events"]
    assert run_port(runtime, folder, profile, samples, gaps=gaps, sleep_every=8) == expected


@pytest.mark.parametrize("case", CASES)
def test_sleeping_after_every_8_samples(case, tmp_path):
    assert_sleeps_well("viper", tmp_path, *CASES[case])


def test_the_same_on_32_bits(tmp_path):
    assert_sleeps_well("flashed webassembly", tmp_path, PROFILES[0], SAMPLES[1000:1600])


def test_a_changed_threshold_is_kept(tmp_path):
    options = dict(thresholds=[[0, "max", 1.75]])
    awake = run_port("viper", tmp_path, WHITE, noise(600), **options)
    assert (
        awake["events"] and run_port("viper", tmp_path, WHITE, noise(600), sleep_every=8, **options) == awake
    )


@pytest.fixture
def detector():
    detector = on_cpython().Detector(_image.encode(WHITE))
    for sample in WAVE[:70]:
        detector.update(sample)
    return detector


def test_a_damaged_copy_starts_afresh_and_says_so(detector):
    saved = detector.save()
    later = saved[:8] + b"\x02" + saved[9:-4]
    other = type(detector)(_image.encode(replace(WHITE, hold=21))).save()
    copies = [(b"", "empty"), (bytes(2048), "empty"), (saved[:-1], "cut short"), (other, "another profile")]
    copies.append((later + struct.pack("<I", zlib.crc32(later)), "another version"))
    copies += [
        (saved[:at] + bytes([saved[at] ^ 4]) + saved[at + 1 :], "damaged") for at in range(4, len(saved), 9)
    ]
    for copy, reason in copies:
        detector.restore(saved + bytes(7))  # as from a memory that is larger
        assert detector.samples == 70
        with pytest.raises(ValueError, match=f"{reason}.* starts afresh"):
            detector.restore(copy)
        assert (detector.samples, detector.event) == (0, None)


def test_a_copy_of_version_1_opens():
    detector = on_cpython().Detector(_image.encode(WHITE))
    detector.restore(Path(__file__).with_name("saved-1.bin").read_bytes())
    expected = Detector(WHITE).run(WAVE, score=True)
    assert [detector.update(sample) for sample in WAVE[70:]] == expected._flags[70:].tolist()
    assert (detector.samples, detector.score) == (100, expected.score[-1])

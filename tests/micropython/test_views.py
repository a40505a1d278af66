"""The port follows the C core through every view of a version 2 profile, bit for bit."""

import struct
import zlib

import numpy as np
import pytest
from core.machines import CHANNELS, FAILED, machine_profiles, running, troubled_machine

from benchmarks.quality.tones import motor
from edge_lrcd import Detector, _image
from edge_lrcd._detector import counts
from host_tools import calibrate

from . import narrow
from .runtimes import FLASHED, PORT, run_core, run_port

PROFILES = list(machine_profiles())
SAMPLES, GAPS = troubled_machine(np.random.default_rng(0))


@pytest.mark.parametrize(
    ("runtime", "number"),
    [*(("viper", number) for number in range(len(PROFILES))), *zip(FLASHED, (0, 0, 2), strict=True)],
)
def test_switches_gaps_and_every_kind_of_fault(runtime, number, tmp_path):
    expected = run_core(PROFILES[number], SAMPLES, gaps=GAPS)
    assert len({event[2] for event in expected["events"]}) >= 3
    assert run_port(runtime, tmp_path, PROFILES[number], SAMPLES, gaps=GAPS) == expected


@pytest.mark.parametrize("runtime", ["no emitter", "32 bits", "webassembly"])
def test_the_same_without_an_emitter_and_within_a_boards_words(runtime, tmp_path):
    samples = np.r_[SAMPLES[300:700], SAMPLES[1300:1900], SAMPLES[2900:3500], SAMPLES[5250:5450]]
    expected = run_core(PROFILES[0], samples, gaps=GAPS)
    assert len(expected["switches"]) > 2
    assert run_port(runtime, tmp_path, PROFILES[0], samples, gaps=GAPS) == expected


def test_telling_the_regime(tmp_path):
    told = [(500, "run"), (1100, "idle"), (1300, "sprint"), (1600, None), (2000, 3.5), (2100, "idle")]
    expected = run_core(PROFILES[0], SAMPLES[:3000], told=told)
    assert {name for _, name in expected["switches"]} == {"idle", "run", "unknown"}
    assert run_port("viper", tmp_path, PROFILES[0], SAMPLES[:3000], told=told) == expected


def test_counts_give_what_their_samples_give(tmp_path):
    given = counts(PROFILES[0], SAMPLES)
    outcome = run_port("viper", tmp_path, PROFILES[0], given, gaps=GAPS, method="update_counts")
    assert outcome == run_core(PROFILES[0], SAMPLES, gaps=GAPS)


def test_a_reset_in_the_second_regime_makes_it_as_new(tmp_path):
    outcome = run_port("viper", tmp_path, PROFILES[0], np.r_[SAMPLES[:970], SAMPLES[:2000]], reset_at=970)
    expected = run_core(PROFILES[0], SAMPLES[:2000])
    assert (outcome["flags"][970:], outcome["scores"][10:]) == (expected["flags"], expected["scores"])


def test_a_calibrated_profile_hears_tones_and_ignores_levels_alike(tmp_path):
    rng = np.random.default_rng(0)
    profile, samples = calibrate(motor(rng, 4000), ignore_level=True), motor(rng, 5000)
    samples[300:] += np.minimum(np.arange(4700) / 200, 1)[:, None] * [0.15, 0, 0]
    samples[700:] += 0.5
    samples[1000:1800, 1] += 0.02 * np.sin(np.arange(800))
    samples[3000:] += np.sin(np.arange(2000) / 30)[:, None]
    samples = samples.astype(np.float32)
    found = Detector(profile).run(samples).events
    assert [event.start // 1000 for event in found] == [1, 3] and found[0].kind == "tone"
    assert run_port("viper", tmp_path, profile, samples) == run_core(profile, samples)


def test_a_calibrated_profile_follows_switches_alike(tmp_path):
    rng, sizes = np.random.default_rng(0), 1 + 4 * (np.arange(8000)[:, None] // 1000 % 2)
    profile = calibrate(rng.normal(size=(8000, 3)) * sizes)
    samples = (rng.normal(size=(5000, 3)) * sizes[:5000]).astype(np.float32)
    samples[400:500, 0] *= 10
    samples[1500:1600, 1] = samples[1500, 1]
    samples[2500:2540] *= 5
    expected = run_core(profile, samples)
    assert len(expected["switches"]) >= 6 and len(expected["events"]) >= 3
    assert run_port("viper", tmp_path, profile, samples) == expected


def test_a_stuck_channel_that_comes_back_elsewhere_ends_its_event_alike(tmp_path):
    rng = np.random.default_rng(1)
    walk = rng.normal(size=(12_000, 3)) + np.cumsum(0.1 * rng.normal(size=(12_000, 3)), axis=0)
    profile, samples = calibrate(walk[:8000]), walk[8000:].astype(np.float32)
    samples[2000:, 0] += 30
    samples[1000:2000, 0] = samples[1000, 0]
    expected = run_core(profile, samples)
    assert len(expected["events"]) == 1
    assert run_port("viper", tmp_path, profile, samples) == expected


def test_what_calibrate_makes_of_regimes_an_angle_a_counter_and_a_code(tmp_path):
    healthy = running(np.random.default_rng(3), np.arange(12_000) // 1500 % 2)[:, :4]
    profile = calibrate(healthy, channels=CHANNELS[:4], missing=[FAILED], angle="heading", arl=1e5)
    assert len(profile.regimes) == 2 and sum(role.period > 0 for role in profile.views.roles) == 2
    expected = run_core(profile, SAMPLES[:, :4], gaps=GAPS)
    assert len(expected["switches"]) > 4 and len(expected["events"]) > 4
    assert run_port("viper", tmp_path, profile, SAMPLES[:, :4], gaps=GAPS) == expected


def test_an_edited_image_is_refused_or_stays_inside_its_buffers():
    """Viper checks no index, so the 32-bit runtime does."""
    lrcd, image = narrow.load(PORT), _image.encode(PROFILES[0])
    views = len(_image.encode(PROFILES[0]._noise_view()))
    random, accepted = np.random.default_rng(0), 0
    for _ in range(60):
        body = bytearray(image[:-4])
        body[random.integers(views, views + random.choice([48, len(body) - views]))] = random.choice(
            [0, 1, 128, 255]
        )
        try:
            detector = lrcd.Detector(bytes(body) + struct.pack("<I", zlib.crc32(body)))
        except ValueError:
            continue
        accepted += 1
        for sample in SAMPLES[:6].tolist():
            detector.update(sample)
    assert 10 < accepted < 60

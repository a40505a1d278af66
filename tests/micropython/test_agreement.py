"""The port gives the C core's flags, events and eigenvalues, bit for bit, on every runtime."""

from dataclasses import replace

import numpy as np
import pytest

from edge_lrcd import Conditioning, Detector, Profile, Window
from edge_lrcd._detector import counts
from host_tools import calibrate, read_recording

from . import narrow
from .runtimes import PORT, RUNTIMES, run_core, run_port
from .streams import WHITE, conditioned_case, disturbed, noise, singles

every_runtime = pytest.mark.parametrize("runtime", RUNTIMES)


def assert_agrees(runtime, folder, profile, samples, **options):
    expected = run_core(profile, samples, **options)
    assert expected["events"]
    assert run_port(runtime, folder, profile, samples, **options) == expected


@pytest.mark.parametrize(
    ("runtime", "seed"),
    [(runtime, seed) for runtime in RUNTIMES for seed in range(3 if runtime == "webassembly" else 8)],
)
def test_conditioned_profiles_through_every_kind_of_trouble(runtime, seed, tmp_path):
    assert_agrees(runtime, tmp_path, *conditioned_case(seed), stride=13)


@pytest.mark.parametrize("seed", range(8, 40))
def test_more_of_them_in_viper(seed, tmp_path):
    assert_agrees("viper", tmp_path, *conditioned_case(seed, 1500), stride=5)


@pytest.mark.parametrize("runtime", [*RUNTIMES, "flashed lean"])
@pytest.mark.parametrize("centred", [False, True])
def test_white_profiles(runtime, centred, tmp_path):
    samples = singles(disturbed(noise(900), np.random.default_rng(1)))
    assert_agrees(runtime, tmp_path, replace(WHITE, centred=centred), samples, stride=11)


@pytest.mark.parametrize("runtime", ["viper", "32 bits"])
def test_a_deeper_collapse_names_channels_of_less_weight(runtime, tmp_path):
    conditioning = Conditioning.quantise([0] * 5, [1] * 5, [[]] * 5, np.eye(5))
    profile = Profile(list("abcde"), [Window(40, min_threshold=9)], conditioning=conditioning, hold=0)
    samples = noise(200 * 12, 5)
    for number, span in enumerate(np.split(samples, 12)):
        span[40:120, 0] = span[40:120, 1:] @ [1 / 22, 1 / 45, 1 / 90, 0] + span[40:120, 0] * 0.6**number / 20
    named = [len(event.channels) for event in Detector(profile).run(singles(samples)).events]
    assert named == sorted(named) and set(named) == {1, 2, 3, 4}
    assert_agrees(runtime, tmp_path, profile, singles(samples))


@pytest.mark.parametrize("runtime", ["viper", "32 bits"])
def test_glitches_that_keep_coming_turn_into_knocks(runtime, tmp_path):
    conditioning = Conditioning.quantise([0] * 4, [1] * 4, [[0.1]] * 4, np.eye(4), clip=9, glitch=7, drift=4)
    samples = noise(1200)
    samples[100:700:25, 2] = samples[1100, 2] = 30
    assert_agrees(runtime, tmp_path, replace(WHITE, conditioning=conditioning), samples)


@pytest.mark.parametrize("runtime", ["viper", "no emitter"])
@pytest.mark.parametrize("channels", [2, 10, 13])
def test_a_stream_that_keeps_grazing_both_thresholds(runtime, channels, tmp_path):
    """Here a screen that proved too much would show."""
    samples = noise(4000, channels)
    loose = Profile([f"c{i}" for i in range(channels)], [Window(60, 99, 99)], centred=channels == 10, hold=0)
    trace = Detector(loose).run(samples, trace=True)
    window = Window(60, np.nanquantile(trace.largest, 0.95), np.nanquantile(1 / trace.smallest, 0.95))
    assert_agrees(runtime, tmp_path, replace(loose, windows=[window]), samples)


@pytest.mark.parametrize("runtime", ["viper", "32 bits"])
def test_the_longest_window_full_of_the_largest_samples(runtime, tmp_path):
    profile = Profile(["a", "b"], [Window(4096, 2, 2)], centred=True)
    samples = np.tile([1e9, -1e9], (4200, 1))
    samples[4100::3, 0] *= -1
    assert_agrees(runtime, tmp_path, profile, samples, stride=50)


@pytest.mark.parametrize("runtime", ["viper", "32 bits"])
def test_the_most_channels_all_saturated(runtime, tmp_path):
    profile = Profile([f"c{i}" for i in range(64)], [Window(3, max_threshold=60)])
    samples = np.r_[noise(4, 64), np.full((4, 64), -1e9)]
    assert_agrees(runtime, tmp_path, profile, samples, stride=8)


def test_many_conditioned_channels(tmp_path):
    assert_agrees("viper", tmp_path, *conditioned_case(1, 700, channels=40))


@every_runtime
def test_integers_and_counts_give_what_floats_give(runtime, tmp_path):
    random = np.random.default_rng(2)
    readings = np.rint(random.normal(size=(3000, 3)) * [4, 3000, 5e6] + [-2000, 2**25, 2**40])
    profile = calibrate(readings, windows=[30], arl=1e4)
    readings = readings[:300]
    readings[150:200, 0] = readings[150:200, 0] * 3 + 4000
    expected = run_core(profile, readings)
    assert expected["events"]
    assert run_port(runtime, tmp_path, profile, readings.astype(int)) == expected
    assert run_port(runtime, tmp_path, profile, counts(profile, readings), method="update_counts") == expected


@pytest.mark.parametrize("runtime", ["viper", "no emitter"])
def test_doubles_round_as_on_the_host(runtime, tmp_path):
    halves = (np.random.default_rng(3).integers(-9, 9, (200, 4)) + 0.5) / 4096
    samples = np.r_[halves, np.nextafter(halves, 0), np.full((1, 4), 5e-324), np.full((1, 4), -1.7e308)]
    assert_agrees(runtime, tmp_path, WHITE, samples, stride=3)


@pytest.mark.parametrize("runtime", ["viper", "no emitter"])
def test_a_skab_run(runtime, data_dir, tmp_path):
    samples = read_recording(data_dir / "skab/valve1/1.csv").samples
    assert_agrees(runtime, tmp_path, calibrate(samples[:400]), samples)


@pytest.mark.parametrize("runtime", ["viper", "no emitter"])
def test_a_fan_that_gets_a_weight(runtime, data_dir, tmp_path):
    healthy = read_recording(data_dir / "fan/healthy.csv").samples
    weighted = read_recording(data_dir / "fan/weighted.csv").samples
    assert_agrees(runtime, tmp_path, calibrate(healthy[:20000]), np.r_[healthy[-1000:], weighted[:1000]])


@pytest.mark.parametrize(
    "line",
    ["return 0x3FFFFFFF * 4", "return 1 << 32", "return words[2]", "return words[0 - 1]", "return 0.5"],
)
def test_the_32_bit_runtime_notices_what_a_board_cannot_do(line, tmp_path):
    (tmp_path / "_math.py").write_bytes((PORT / "_math.py").read_bytes())
    kernel = f"@micropython.viper\ndef kernel(words: ptr32) -> int:\n    {line}\nkernel(bytes(8))"
    (tmp_path / "__init__.py").write_text(f"from ._math import micropython, ptr32\n{kernel}")
    with pytest.raises((AssertionError, IndexError)):
        narrow.load(tmp_path)

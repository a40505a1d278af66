"""The port's API, and what it does with memory."""

import json
import struct
import zlib
from dataclasses import replace

import numpy as np
import pytest

from edge_lrcd import Window, _image
from host_tools import calibrate, calibrate_white
from host_tools._micropython import tools
from host_tools._micropython.export import library_files

from . import narrow
from .runtimes import PORT, micropython, on_cpython, run_core, run_port
from .streams import WHITE, conditioned_case, noise

IMAGE = _image.encode(WHITE)


def sealed(body):
    return bytes(body) + struct.pack("<I", zlib.crc32(body))


def test_after_a_reset_it_is_as_new(tmp_path):
    profile, samples = conditioned_case(1)
    outcome = run_port("viper", tmp_path, profile, np.r_[samples[:300], samples], stride=10, reset_at=300)
    expected = run_core(profile, samples, stride=10)
    assert outcome["flags"][300:] == expected["flags"]
    assert outcome["eigenvalues"][30:] == expected["eigenvalues"]
    assert outcome["counts"] == expected["counts"]


@pytest.mark.parametrize("runtime", ["viper", "32 bits"])
def test_a_new_threshold_acts_like_a_profile_that_has_it(runtime, tmp_path):
    samples = noise(600)
    old = WHITE.windows[0]
    tighter = replace(WHITE, windows=[Window(old.length, 1.75, 2.0, old.max_release, old.min_release)])
    outcome = run_port(runtime, tmp_path, WHITE, samples, thresholds=[[0, "max", 1.75], [0, "min", 2.0]])
    assert outcome == run_core(tighter, samples) != run_core(WHITE, samples)


@pytest.mark.parametrize(
    "setting",
    [
        (1, "max", 2),
        (-1, "max", 2),
        (0, "both", 2),
        (0, "max", 0),
        (0, "max", np.nan),
        (0, "min", 1e5),
        (0, "max", 1e99),
    ],
)
def test_a_bad_threshold_is_refused(setting):
    with pytest.raises(ValueError, match=r"out of range|no such"):
        on_cpython().Detector(IMAGE).set_threshold(*setting)


def test_a_sample_of_the_wrong_kind_is_refused_and_not_counted(tmp_path):
    tools.write_files(tmp_path, library_files(WHITE))
    script = """if 1:
        import lrcd, lrcd_profile
        detector = lrcd.Detector(lrcd_profile.IMAGE)
        for update in (detector.update, detector.update_counts):
            for sample in ([1, 2, 3], [1] * 5, [1, 2, 3, "x"], 7):
                try:
                    update(sample)
                except (TypeError, ValueError) as error:
                    print(type(error).__name__)
        print(detector.samples)
    """
    assert micropython(tmp_path, "-c", script).split() == [*["ValueError"] * 2, *["TypeError"] * 2] * 2 + [
        "0"
    ]


def test_a_damaged_image_is_refused():
    detector = on_cpython().Detector
    for image in (b"", IMAGE[:-1], IMAGE[:40] + b"\xff" + IMAGE[41:]):
        with pytest.raises(ValueError, match="damaged"):
            detector(image)
    with pytest.raises(NotImplementedError, match="later format"):
        detector(sealed(IMAGE[:4] + b"\x03" + IMAGE[5:-4]))


def test_an_edited_image_is_refused_or_stays_inside_its_buffers():
    """Viper checks no index, so the 32-bit runtime does."""
    lrcd = narrow.load(PORT)
    profile, samples = conditioned_case(1, channels=2)
    random, accepted = np.random.default_rng(0), 0
    for _ in range(80):
        body = bytearray(_image.encode(profile)[:-4])
        body[random.integers(6, len(body))] = random.choice([0, 1, 0x7F, 0x80, 0xFF])
        try:
            detector = lrcd.Detector(sealed(body))
        except ValueError:
            continue
        accepted += 1
        for sample in samples[:45]:
            detector.update(np.resize(sample, len(detector.channels)).tolist())
    assert 10 < accepted < 80


@pytest.fixture(scope="module")
def adc():
    readings = np.rint(np.random.default_rng(0).normal(30000, 150, (6000, 6)))
    return calibrate(readings, windows=[128]), readings[:1500].astype(int).tolist()


def test_healthy_integers_make_nothing_that_a_board_would_allocate(adc):
    profile, readings = adc
    lrcd = narrow.load(PORT)
    detector = lrcd.Detector(_image.encode(profile))
    lrcd.boxed.clear()
    assert not any(detector.update(sample) for sample in readings[:600])
    assert lrcd.boxed == []


SOAK = """
import gc, json, micropython, random
import lrcd, lrcd_profile
from array import array

detector = lrcd.Detector(lrcd_profile.IMAGE, lrcd_profile.CHANNELS)
sample = [0] * 6
bits = random.getrandbits

def run(count, gain):
    seen = 0
    for _ in range(count):
        for i in range(6):
            noise = bits(8) + bits(8) + bits(8) + bits(8) - 510
            sample[i] = CENTRE + noise * (gain if i == 2 else 1) * UNIT
        seen |= detector.update(sample)
    return seen

block = array("H", range(6 * 32))

def run_blocks(count):
    for _ in range(count):
        for i in range(len(block)):
            block[i] = CENTRE + bits(8) + bits(8) + bits(8) + bits(8) - 510
        detector.update_block(block)

def in_use():
    gc.collect()
    return gc.mem_alloc()

random.seed(1)
def main():
    run(500, 1), run(300, 3), run(300, 0), run(1000, 1)
    before = in_use()
    seen = 0
    for _ in range(20):
        seen |= run(4400, 1) | run(300, 3) | run(300, 0)
        assert detector.event.channels
    growth = in_use() - before
    if UNIT == 1:
        run(1000, 1)
        run_blocks(1)
        micropython.heap_lock()
        run(5000, 1)
        run_blocks(100)
        micropython.heap_unlock()
    print(json.dumps([lrcd.VIPER, seen, growth, detector.samples]))

main()
"""


@pytest.mark.parametrize("kind", ["white floats", "calibrated integers"])
def test_compiled_it_runs_in_96_kB_and_does_not_grow(kind, adc, tmp_path):
    profile, constants = adc[0], "CENTRE, UNIT = 30000, 1"
    if kind == "white floats":
        profile, constants = calibrate_white(6, windows=128), "CENTRE, UNIT = 0, 1 / 148"
    mpy = int(micropython(tmp_path, "-c", "import sys; print(sys.implementation._mpy)"))
    sources = library_files(profile) | {"soak.py": (constants + SOAK).encode()}
    tools.write_files(tmp_path, tools.compiled(sources, mpy))
    viper, seen, growth, samples = json.loads(
        micropython(tmp_path, "-X", "heapsize=96000", "-c", "import soak")
    )
    assert viper
    assert seen & 15 == 15  # events started and ended
    assert samples > 100_000
    assert growth <= 0

"""The node program and the profile decoder under AddressSanitizer and UndefinedBehaviorSanitizer.

LRCD_FUZZ_ROUNDS lengthens the fuzzing.
"""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from core.machines import machine_profile, machine_profiles, troubled_machine
from node.rigs import STRICT, WHITE, calibrated, eventful, run
from support import ROOT

from edge_lrcd import Detector, Window
from edge_lrcd._event import KINDS, SIDES
from edge_lrcd._image import encode
from host_tools._label import label

HERE = Path(__file__).parent
ROUNDS = int(os.environ.get("LRCD_FUZZ_ROUNDS", 1500))
FLAGS = ["-std=c99", "-O1", "-g1", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
FLAGS += [f"-I{ROOT}/firmware/core", f"-I{ROOT}/firmware/node"]
# Nothing under test allocates, and the leak check cannot run in every container.
QUIET = os.environ | {"ASAN_OPTIONS": "detect_leaks=0:handle_abort=1", "UBSAN_OPTIONS": "abort_on_error=1"}


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sanitized")
    firmware = [*ROOT.glob("firmware/core/*.c"), *ROOT.glob("firmware/node/*.c")]
    run("gcc", *FLAGS, "-c", *firmware, HERE / "c/bench.c", cwd=folder)
    for program in ("fuzz", "power_cut", "silence", "sleep"):
        run("gcc", *FLAGS, *STRICT, HERE / f"c/{program}.c", *folder.glob("*.o"), "-o", folder / program)
    return folder


@pytest.fixture(scope="module")
def images(built):
    profiles = (WHITE, replace(calibrated(), views=None), calibrated(7), machine_profile(told=True))
    paths = [built / f"{k}.image" for k in range(len(profiles))]
    for path, profile in zip(paths, profiles, strict=True):
        path.write_bytes(encode(profile))
    return paths


@pytest.mark.parametrize(("decoder", "rounds"), [("frames", ROUNDS // 5), ("profiles", ROUNDS * 2)])
def test_fuzzing_finds_nothing(built, images, decoder, rounds):
    printed = run(built / "fuzz", decoder, 0, rounds, *images, env=QUIET)
    assert int(printed.split()[0]) > rounds / 10, (
        "too little got past the checks to test what lies behind them"
    )


@pytest.mark.parametrize("storage", [1, 2, 3], ids=["flash", "EEPROM", "EEPROM and shared memory"])
def test_a_power_cut_at_any_write_leaves_the_old_profile_or_the_new(built, images, storage):
    booted = run(built / "power_cut", storage, *images[:2], env=QUIET).split()
    assert booted.count("old") > 20 and booted[-1] == "new"


@pytest.mark.parametrize(
    ("rate_hz", "allowed", "seconds"),
    [(1000.0, 0, 2), (2.5, 0, 4), (None, 0, 10), (1 / 60, 0, 600), (1.25e-3, 0, 8000), (1000.0, 90, 90)],
)
def test_a_sensor_that_gives_nothing_is_one_event_until_it_is_back(
    built, tmp_path, rate_hz, allowed, seconds
):
    windows = [Window(4, max_threshold=1e4)]
    profile = replace(WHITE, channels=["a:1", "b", "c"], windows=windows, rate_hz=rate_hz, invalid_after=10)
    (tmp_path / "image").write_bytes(encode(profile))
    waited, side = run(
        built / "silence", tmp_path / "image", label(profile).decode(), allowed, env=QUIET
    ).split()
    assert seconds <= float(waited) < 1.1 * seconds + 2 and SIDES[int(side)] == "invalid"


def test_gaps_that_leave_the_filter_no_time_to_refill_are_an_event(built, tmp_path):
    windows = [Window(4, max_threshold=1e4)]
    profile = replace(calibrated(), windows=windows, views=None, hold=4)
    assert profile.conditioning.order
    (tmp_path / "image").write_bytes(encode(profile))
    run(built / "silence", tmp_path / "image", label(profile).decode(), 0, env=QUIET)


def sleepers():
    samples = troubled_machine(np.random.default_rng(1))[0]
    yield from ((profile, samples) for profile in machine_profiles())
    yield WHITE, eventful(600).astype(np.float32) * np.where(np.arange(600) % 97, 1, 30)[:, None].astype("f")


@pytest.mark.parametrize(("profile", "samples"), list(sleepers()))
def test_sleeping_after_every_8_samples_is_staying_awake_with_the_same_gaps(
    built, tmp_path, profile, samples
):
    paths = [tmp_path / name for name in ("image", "other", "samples")]
    for path, content in zip(
        paths, (encode(profile), encode(replace(profile, hold=1)), samples.tobytes()), strict=True
    ):
        path.write_bytes(content)
    table = np.loadtxt(run(built / "sleep", *paths, 8, env=QUIET).splitlines())
    awake = Detector(profile).run(samples, gaps=range(8, len(samples), 8), score=True)
    assert np.array_equal(table[:, 0], awake._flags)
    assert np.array_equal(
        np.array([*profile.regimes, *["unknown"] * 256])[table[:, 1].astype(int)], awake.regime
    )
    assert np.array_equal(table[:, 2].astype(np.float32), awake.score)
    assert len(awake.events) > 2
    for event in awake.events:
        start, kind, value = table[event.end or -1, 3:]
        assert (start, KINDS[int(kind)], np.float32(value)) == (event.start, event.kind, event.value)

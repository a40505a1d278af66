"""The node program and the profile decoder under AddressSanitizer and UndefinedBehaviorSanitizer.

LRCD_FUZZ_ROUNDS lengthens the fuzzing.
"""

import os
from pathlib import Path

import pytest
from node.rigs import STRICT, WHITE, calibrated, run
from support import ROOT

from edge_lrcd._image import encode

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
    for program in ("fuzz", "power_cut"):
        run("gcc", *FLAGS, *STRICT, HERE / f"c/{program}.c", *folder.glob("*.o"), "-o", folder / program)
    return folder


@pytest.fixture(scope="module")
def images(built):
    paths = [built / f"{k}.image" for k in range(3)]
    for path, profile in zip(paths, (WHITE, calibrated(), calibrated(7)), strict=True):
        path.write_bytes(encode(profile))
    return paths


@pytest.mark.parametrize(("decoder", "rounds"), [("frames", ROUNDS // 5), ("profiles", ROUNDS * 2)])
def test_fuzzing_finds_nothing(built, images, decoder, rounds):
    printed = run(built / "fuzz", decoder, 0, rounds, *images, env=QUIET)
    assert int(printed.split()[0]) > rounds / 10, (
        "too little got past the checks to test what lies behind them"
    )


def test_a_power_cut_at_any_flash_write_leaves_the_old_profile_or_the_new(built, images):
    booted = run(built / "power_cut", *images[:2], env=QUIET).split()
    assert (
        len(booted) > 20 and set(booted[:-2]) == {"old"} and booted[-2] != "neither" and booted[-1] == "new"
    )

"""Every build of the C core, under AddressSanitizer and UBSan, against the wheel's."""

import io
import re
import subprocess
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from core.machines import machine_profile, machine_profiles, troubled_machine
from core.streams import eventful, sensor_profile, troubled_sensor, white
from support import ROOT, need_tool

from edge_lrcd import Detector, _image
from edge_lrcd._views import Role

HERE = Path(__file__).parent
CORE, NATIVE = ROOT / "firmware/core", ROOT / "edge_lrcd/_native"
STRICT = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Wconversion", "-Wshadow", "-Werror"]
SANITIZED = [
    "-O1",
    "-DLRCD_ASSERTS=1",
    "-fsanitize=address,undefined,float-cast-overflow",
    "-fno-sanitize-recover=all",
]
BUILDS = {
    "float screen": (),
    "integer screen": ("-DLRCD_FLOAT_SCREEN=0",),
    "small": ("-DLRCD_SMALL=1",),
    "four channels": ("-DLRCD_FIXED_CHANNELS=4",),
}
MISSING = -(2**31)


def wild(rng, p, count):
    """Scales from 1e-6 to 1e6 in bursts, with singular and saturated stretches."""
    scales = np.repeat(10.0 ** rng.choice([-6, -3, -1, 0, 0, 0, 0, 1, 2, 6], (count // 50, p)), 50, axis=0)
    samples = rng.standard_normal((count, p)) * scales
    samples[count // 2 : count // 2 + 200] = 1e30
    return samples


def cases():
    rng = np.random.default_rng(0)
    yield white(4, (3, 9.0), (30, 2.4, 4.0), (200, 1.45, 1.5)), eventful(rng, 4, 900)
    yield white(4, (8, 5.0, 300.0), (60, 1.9, 2.3), centred=True), eventful(rng, 4, 900) + 0.2
    yield white(4, (6, 2e5, 300.0), (90, 300.0, 4000.0), centred=True), wild(rng, 4, 3000)
    yield sensor_profile(), troubled_sensor(rng)
    yield sensor_profile(drift=5, clip=None, glitch=None), wild(rng, 5, 3000)
    for profile in machine_profiles():
        yield profile, troubled_machine(rng)[0].astype(float)
    yield machine_profile(), wild(rng, 5, 2000)
    yield white(1, (1, 9.0), (40, 1.6, 1.9)), eventful(rng, 1, 500)
    yield white(2, (4096, 1.06, 1.06), centred=True), eventful(rng, 2, 4200)[:9000]
    yield white(24, (150, 2.05, 3.0), centred=True), eventful(rng, 24, 200)
    yield white(64, (100, 3.4, 30.0)), wild(rng, 64, 400)


@pytest.fixture(scope="module")
def build(tmp_path_factory):
    @cache
    def compiled(main, options=()):
        program = tmp_path_factory.mktemp("c") / "program"
        sources = [HERE / main, *CORE.glob("*.c"), *NATIVE.glob("*.c")]
        includes = [f"-I{CORE}", f"-I{NATIVE}"]
        subprocess.run(
            [need_tool("gcc"), *STRICT, *SANITIZED, *options, *includes, *sources, "-lm", "-o", program],
            check=True,
        )
        return program

    return compiled


def drive(program, folder, profile, samples, mode):
    (folder / "image").write_bytes(_image.encode(profile))
    samples.tofile(folder / "samples")
    output = subprocess.check_output([program, folder / "image", folder / "samples", mode], text=True)
    return np.loadtxt(io.StringIO(output), ndmin=2)


def assert_same(rows, profile, samples):
    expected = Detector(profile).run(samples, trace=True)
    np.testing.assert_array_equal(rows[:, 0], expected._flags)
    traced = np.stack([expected.largest, expected.smallest], axis=2).reshape(len(samples), -1)
    np.testing.assert_array_equal(rows[::97, 3:].astype(np.float32), traced[::97])
    for event in expected.events:
        _, value, channel = rows[event.end or -1, :3]
        assert (np.float32(value), profile.channels[int(channel)]) == (event.value, event.channels[0])


@pytest.mark.parametrize("name", BUILDS)
def test_builds_agree_bit_for_bit(build, tmp_path, name):
    program = build("driver.c", BUILDS[name])
    for profile, samples in cases():
        if name == "four channels" and profile._kept_count != 4:
            continue
        floats = samples.astype(np.float32)
        assert_same(drive(program, tmp_path, profile, floats, "float"), profile, floats)
        leapt = drive(program, tmp_path, profile, samples, "block")
        np.testing.assert_array_equal(leapt[:, 0], Detector(profile).run(samples)._flags)
        if profile._kept_count == 4:
            whole = np.clip(np.nan_to_num(samples.round(), nan=MISSING), MISSING, -MISSING - 1)
            rows = drive(program, tmp_path, profile, whole.astype(np.int32), "int")
            assert_same(rows, profile, np.where(whole == MISSING, np.nan, whole))


def fifo_cases():
    """Without roles or regimes, a build for four channels looks ahead."""
    rng = np.random.default_rng(1)
    yield from (case for case in cases() if case[0]._kept_count == 4)
    layered = machine_profile(regimes=1)
    plain = replace(layered.views, roles=(Role(),) * 4, missing=())
    samples = troubled_machine(rng)[0].astype(float)
    samples[:, 2:4] = [0, 5] + rng.normal(size=(len(samples), 2)) * [2, 1]
    yield replace(layered, views=plain), samples
    yield sensor_profile(drift=6, clip=3.2), troubled_sensor(rng)
    yield white(4, (9, 7.0), (24, 3.0, 9.0), (70, 1.8, 2.2), centred=True), rng.standard_normal((20_000, 4))
    yield white(4, (40, 30.0, 0.2)), 2.9 * rng.standard_normal((3000, 4))


def test_blocks_give_what_single_samples_do(build, tmp_path):
    program = build("driver.c", BUILDS["four channels"])
    for profile, samples in fifo_cases():
        floats = samples.astype(np.float32)
        blocks, singles = (drive(program, tmp_path, profile, floats, mode) for mode in ("fifo", "float"))
        np.testing.assert_array_equal(blocks[:, 0], singles[:, 0])
        ends, scored = ~np.isnan(blocks[:, 1]), blocks[:, 3] >= 0
        np.testing.assert_array_equal(blocks[ends, :3], singles[ends, :3])
        scores = Detector(profile).run(floats, score=True).score
        np.testing.assert_array_equal(blocks[scored, 3].astype(np.float32), scores[scored])


def test_api_and_arithmetic(build):
    assert subprocess.run([build("unit.c")]).returncode == 0


@pytest.mark.parametrize(
    "target",
    [
        ("arm-none-eabi-gcc", "-mcpu=cortex-m0"),
        ("arm-none-eabi-gcc", "-mcpu=cortex-m4", "-mfpu=fpv4-sp-d16", "-mfloat-abi=hard"),
        ("avr-gcc", "-mmcu=atmega2560"),
    ],
    ids=lambda target: target[1],
)
def test_no_warning_heap_io_or_global_state(tmp_path, target):
    compiler, *options = target
    command = [need_tool(compiler), *options, *STRICT, "-Os", "-fno-common", "-c", *CORE.glob("*.c")]
    subprocess.run(command, check=True, cwd=tmp_path)
    listing = subprocess.check_output([compiler.replace("gcc", "nm"), *tmp_path.glob("*.o")], text=True)
    symbols = re.findall(r" (\w) (\S+)$", listing, re.MULTILINE)
    needed = {name for kind, name in symbols if kind == "U" and not name.startswith(("__", "lrcd_"))}
    assert "memset" in needed and needed <= {"memcpy", "memmove", "memset", "memcmp"}
    assert not [name for kind, name in symbols if kind in "BbDd"]

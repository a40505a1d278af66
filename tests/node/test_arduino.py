"""Arduino boards: an emulated Mega behind its own boot loader, and the exported library."""

import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import serial
from node.rigs import STRICT, WHITE, calibrated, eventful, need_emulator, run, with_threshold
from support import AWKWARD_NAMES, ROOT

import host_tools
from edge_lrcd import Detector, Window
from host_tools import _sizes
from host_tools._node.client import connect
from host_tools._node.emulator import mega_board
from host_tools._node.wire import FrameReader, Request, encode_frame

MODELS = Path(__file__).parent / "c/arduino"
AVR_STACK_BYTES = 360  # a little over the deepest that the emulated Uno shows
MEGA = "mega:cpu=atmega2560"


def build_sketch(folder, profile, sketch, board, **options):
    """What arduino-builder printed. The program is in build/."""
    need_emulator("arduino-mega")
    library = folder / "libraries/pump"
    host_tools.export(profile, library, target="arduino", node=sketch == "Node", learn=sketch == "Learn")
    (folder / "build").mkdir()
    return run(
        "arduino-builder",
        *("-compile", "-hardware", "/usr/share/arduino/hardware", "-hardware", "/usr/share/arduino-builder"),
        *("-tools", "/usr/bin", "-libraries", library.parent, "-build-path", folder / "build"),
        *("-fqbn", f"arduino:avr:{board}", "-warnings", "all"),
        # Debian 12's Arduino core uses this macro, which its avr-gcc does not give to C++.
        *("-prefs", "compiler.cpp.extra_flags=-DDECIMAL_DIG=__DECIMAL_DIG__"),
        library / f"examples/{sketch}/{sketch}.ino",
        **options,
    )


def test_requests_alone_keep_a_mega_in_its_boot_loader_and_the_host_gets_past_it(mega):
    with serial.Serial(mega.port, timeout=0.25) as line:
        heard = b""
        for _ in range(8):
            line.write(encode_frame(Request.IDENTIFY, 1))
            heard += line.read(100)
    assert FrameReader().feed(heard) == []
    with connect(mega.port, timeout=15) as node:
        assert "Mega" in node.identity.board


def test_opening_the_port_resets_a_mega_which_keeps_only_a_stored_profile(mega):
    for stored in (WHITE, calibrated(), with_threshold(WHITE, 1.5)):
        with connect(mega.port, timeout=15) as node:
            assert node.load(stored, store=True)
            assert not node.load(with_threshold(WHITE, 2))
        with connect(mega.port, timeout=15) as node:
            assert node.identity.runs(stored) and node.label().channels == list(stored.channels)


@pytest.mark.parametrize("whole_numbers", [False, True])
def test_where_int_has_16_bits_the_results_are_the_hosts(mega, whole_numbers):
    profile, samples = calibrated(5), 100 + 5 * eventful(channels=5)
    samples[20, 0], samples[120:123, 1], samples[150:170] = np.nan, 1e9, samples[149]
    samples = np.rint(samples) if whole_numbers else samples
    report = host_tools.replay(profile, samples, port=mega.port, load=True, stride=20, timeout=15)
    assert report and report.eigenvalues_compared > 20, str(report)
    assert report.events == Detector(profile).run(samples).events != []


def test_the_sketch_that_learns_builds_for_a_mega(tmp_path):
    printed = build_sketch(tmp_path, host_tools.calibrate_blank(3), "Learn", MEGA)
    assert "Sketch uses" in printed and "pump/" not in printed, printed


def test_the_firmware_compiles_for_an_avr_without_a_warning():
    sources = [*ROOT.glob("firmware/core/*.c"), *ROOT.glob("firmware/node/*.c")]
    run(
        "avr-gcc",
        "-std=c99",
        "-mmcu=atmega2560",
        f"-I{ROOT}/firmware/core",
        *STRICT,
        "-fsyntax-only",
        *sources,
    )


def test_export_warns_of_a_profile_that_the_node_program_cannot_hold_on_a_mega(tmp_path):
    profile = replace(calibrated(), windows=[Window(800, max_threshold=4.0)])
    assert "for a Mega" in host_tools.export(profile, tmp_path, target="arduino", node=True).warnings[0]
    assert not host_tools.export(calibrated(), tmp_path, target="arduino", node=True).warnings


def test_the_example_node_records_replays_and_keeps_what_is_flashed(cli, tmp_path):
    built_in = replace(calibrated(), channels=AWKWARD_NAMES[:3], rate_hz=50.0)
    assert not re.search(r"/pump/.*warning", build_sketch(tmp_path, built_in, "Node", MEGA))
    WHITE.save(tmp_path / "p.json")
    with mega_board((tmp_path / "build/Node.ino.elf").read_bytes()) as board:
        link = ["--port", board.port, "--timeout", 20]
        assert host_tools.replay(built_in, 100 + 5 * eventful(), port=board.port, timeout=20)
        assert cli("record", *link, "-o", tmp_path / "r.csv", "--samples", 10).status == 0
        assert "stored and running" in cli("flash", tmp_path / "p.json", *link).out
        assert host_tools.replay(WHITE, eventful(), port=board.port, timeout=20)
    # The simulator holds the pins near half of the supply.
    assert np.abs(host_tools.read_recording(tmp_path / "r.csv").samples - 512).max() < 50


def counts(length, seed):
    """An accelerometer on a machine with a hum."""
    noise = np.random.default_rng(seed).standard_normal((length + 1, 3))
    hum = 150 * np.sin(0.9 * np.arange(length))[:, None]
    return np.rint([100, -300, 8192] + hum + 50 * (noise[1:] + 0.4 * noise[:-1]))


@pytest.fixture(scope="module")
def uno(tmp_path_factory):
    need_emulator("arduino-mega")
    program = tmp_path_factory.mktemp("uno") / "uno"
    run("gcc", "-O2", MODELS.parent / "uno.c", "-lsimavr", "-o", program)

    def lines(sketch, samples, *outage):
        samples.astype("<i2").tofile(program.with_name("samples"))
        printed = run(program, sketch, program.with_name("samples"), *outage)
        *said, (_, spare) = re.findall(r"^(\d+) (.*)", printed, re.MULTILINE)
        assert int(spare.split()[0]) > 0, "the stack has run into the variables"
        return [(int(sample), text) for sample, text in said]

    return lines


def test_on_an_uno_the_accelerometer_example_decides_as_the_host_and_misses_its_chip(tmp_path, uno):
    profile = host_tools.calibrate(counts(4000, 1), ram=1500, rate_hz=250.0)
    assert not re.search(r"/pump/.*warning", build_sketch(tmp_path, profile, "Accelerometer", "uno"))
    samples = counts(650, 2)
    samples[100:130, 1] += 2000 * (-1) ** np.arange(30)
    (event,) = Detector(profile).run(samples).events
    said = uno(tmp_path / "build/Accelerometer.ino.elf", samples, 350, 500)
    assert said[:3] == [(0, "watching"), (event.start + 1, "alarm on ch1"), (event.end + 1, "calm")]
    assert [text for _, text in said[3:]] == ["alarm on ch0", "calm"] and said[3][0] <= 350


def test_what_calibrate_makes_for_an_uno_fits_a_nano_too(tmp_path):
    running = counts(6000, 1)
    running[3000:] *= 4
    profile = host_tools.calibrate(running, ram=2048)
    assert profile.views and "regimes" in profile.notes["given_up"][0]
    assert not host_tools.export(profile, tmp_path / "other", target="arduino").warnings
    printed = build_sketch(tmp_path, profile, "Detect", "nano:cpu=atmega328")
    assert not re.search(r"/pump/.*warning", printed), printed
    flash, variables = (int(re.search(rf"{words} (\d+)", printed)[1]) for words in ("uses", "variables use"))
    assert flash == pytest.approx(_sizes.code_bytes(profile, "uno") + _sizes.SKETCH_CODE_BYTES, rel=0.08)
    assert variables + AVR_STACK_BYTES < _sizes.avr_ram_bytes(profile) <= 2048
    library = tmp_path / "libraries/pump"
    properties = dict(
        line.split("=", 1) for line in (library / "library.properties").read_text().splitlines()
    )
    assert json.loads((library / "library.json").read_text())["version"] == properties["version"]


def test_a_profile_too_large_for_an_uno_stops_the_build_with_the_cure(tmp_path):
    profile = replace(calibrated(), windows=[Window(200, max_threshold=4.0)])
    assert (
        "calibrate --ram 2048" in host_tools.export(profile, tmp_path / "other", target="arduino").warnings[0]
    )
    assert "calibrate --ram 2048" in build_sketch(tmp_path, profile, "Detect", "uno", fails=True)


@pytest.mark.parametrize(
    ("core", "pins"),
    [
        ("-DESP32 -DCONFIG_IDF_TARGET_ESP32", "36 39 32 33 34 35 "),
        ("-DESP32 -DCONFIG_IDF_TARGET_ESP32C3", "0 1 2 3 4 "),
        ("-DESP32 -DCONFIG_IDF_TARGET_ESP32S3", "1 2 3 4 5 "),
        ("-DUSE_TINYUSB", "4 5 30 "),
    ],
)
def test_other_cores_get_their_own_analogue_pins_and_serial_port(tmp_path, core, pins):
    """On a model of the core in which, as on an ESP32 or an nRF52840, A0 + 2 is not A2."""
    includes = [MODELS, *(ROOT / "firmware" / folder for folder in ("core", "node", "boards/arduino"))]
    options = [*core.split(), *(f"-I{folder}" for folder in includes)]
    run("g++", "-std=c++11", *STRICT, *options, MODELS / "pins.cpp", "-o", tmp_path / "pins")
    assert run(tmp_path / "pins") == pins

"""Ways in which real boards differ from the unix port. A boot.py makes the emulated board differ likewise."""

import json

import pytest
from support import ROOT

import host_tools
from host_tools._micropython import tools
from host_tools._micropython.export import firmware_file, library_files
from host_tools._node.client import Health, Node

from .boards import SAMPLES, board
from .streams import WHITE

FLOATS_OF_22_BITS = """
import struct, sys
def cut(value):
    if not isinstance(value, float):
        return value
    return struct.unpack("<f", struct.pack("<I", struct.unpack("<I", struct.pack("<f", value))[0] & ~3))[0]
class Struct:
    calcsize = struct.calcsize
    pack = lambda layout, *values: struct.pack(layout, *map(cut, values))
    pack_into = lambda layout, *rest: struct.pack_into(layout, *map(cut, rest))
    unpack = lambda *given: tuple(map(cut, struct.unpack(*given)))
    unpack_from = lambda *given: tuple(map(cut, struct.unpack_from(*given)))
sys.modules["struct"] = Struct
"""
HEAP_OF_38_KB = """
import gc
ballast = []
while (gc.collect(), gc.mem_free())[1] > 38_000:
    ballast.append(bytearray(max(min(gc.mem_free() // 8, gc.mem_free() - 38_000), 64)))
"""
STORAGE_OF_20_KB = """
import os, sys
names = {name: getattr(os, name) for name in dir(os)} | {"statvfs": lambda _: (512, 512, 40, 40, 40)}
sys.modules["os"] = type("os", (), names)
"""


@pytest.mark.parametrize(
    ("boot", "reasons"),
    [
        (HEAP_OF_38_KB, ["the program alone needs", "No profile can help"]),
        ("import sys; sys.modules['select'] = sys", ["it lacks a way to poll its port", "Use the C node"]),
    ],
    ids=["ESP8266", "nRF52"],
)
def test_a_board_that_cannot_work_is_refused_before_anything_is_written(boot, reasons, cli, tmp_path):
    (tmp_path / "boot.py").write_text(boot)
    with board(root=tmp_path) as node:
        outcome = cli("flash", "--no-profile", "--port", node.port, "--timeout", 0.2)
    assert outcome.status == 2 and all(reason in outcome.err for reason in reasons), outcome.err
    assert [path.name for path in tmp_path.iterdir()] == ["boot.py"]


def test_a_board_with_storage_for_one_copy_is_told_how_to_make_room(cli, tmp_path):
    old = {"lrcd_a/ready": b"1 1 ready", "lrcd_a/lrcd/old.mpy": bytes(200_000)}
    tools.write_files(tmp_path, old | {"boot.py": STORAGE_OF_20_KB.encode()})
    with board(root=tmp_path) as node:
        outcome = cli("flash", "--no-profile", "--port", node.port, "--timeout", 0.2)
    assert outcome.status == 2 and "too little storage" in outcome.err
    assert "mpremote rm -r :lrcd_a" in outcome.err


def test_replay_allows_for_floats_of_22_bits_and_says_so(tmp_path, monkeypatch):
    startup = {"boot.py": FLOATS_OF_22_BITS.encode(), "main.py": firmware_file("main.py")}
    tools.write_files(tmp_path, library_files(WHITE) | startup)
    with board(root=tmp_path) as node:
        report = host_tools.replay(WHITE, SAMPLES, port=node.port)
        assert report.matches_host and report.events and "floats keep 22 bits" in report.warnings[-1]
        monkeypatch.setattr(Node, "health", lambda _: Health())
        assert not host_tools.replay(WHITE, SAMPLES, port=node.port).matches_host


def test_after_a_firmware_upgrade_the_cause_is_named_and_flash_mends_it(cli, tmp_path):
    older = {"lrcd_a/lrcd/__init__.mpy": b"M\x05\x00\x1f", "lrcd_a/ready": b"1 1 ready"}
    tools.write_files(tmp_path, older | {name: firmware_file(name) for name in ("main.py", "lrcd_boot.py")})
    with board(root=tmp_path) as node:
        outcome = cli("monitor", "--port", node.port, "--timeout", 2)
        assert outcome.status == 2 and "another version of MicroPython" in outcome.err
        assert "edge-lrcd flash" in outcome.err
        outcome = cli("flash", "--no-profile", "--port", node.port, "--timeout", 0.2)
        assert "stored and running" in outcome.out, outcome.err


def test_a_new_pyboard_takes_several_files_and_a_missing_one_is_shown(cli, tmp_path):
    factory = b"# main.py -- put your code here!\r\n"
    tools.write_files(
        tmp_path,
        {
            "board/main.py": factory,
            "probe.py": b"import driver\nRATE_HZ = 50\nread = driver.measure\n",
            "driver.py": b"measure = lambda: [1, 2]\n",
        },
    )
    with board(root=tmp_path / "board") as node:
        flash = ("flash", "--no-profile", "--port", node.port, "--timeout", 0.2, "--sensor")
        outcome = cli(*flash, tmp_path / "probe.py")
        assert outcome.status == 2 and "Give --sensor each file" in outcome.err
        assert '"sensor.py", line 1' in outcome.err and "no module named 'driver'" in outcome.err
        assert (node.root / "main.py").read_bytes() == factory

        outcome = cli(*flash, tmp_path / "driver.py", tmp_path / "probe.py")
        assert (outcome.status, outcome.err) == (0, "") and "stored and running" in outcome.out
        outcome = cli("record", "--port", node.port, "--samples", 3, "-o", tmp_path / "r.csv", "--json")
    assert json.loads(outcome.out)["repeated"] == 2 and "2 samples repeat the one before" in outcome.err


def test_a_chip_on_other_pins_than_those_given_is_an_error(cli, tmp_path):
    with board(root=tmp_path) as node:
        options = ("--sensor", "LIS3DH", "--sda", 6, "--scl", 7, "--rate", 50, "--range", 8)
        outcome = cli("flash", "--no-profile", "--port", node.port, "--timeout", 0.2, *options)
    assert outcome.status == 2 and "no LIS3DH answers on I2C" in outcome.err
    assert "LIS3DH(sda=6, scl=7, rate_hz=50, range_g=8)" in (tmp_path / "sensor.py").read_text()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--sensor", "mpu6050", "--sda", 4], "both --sda and --scl"),
        (["--sensor", "mpu6050", "lis3dh"], "one chip, or files"),
        (["--rate", 100], "go with --sensor"),
        (["--sensor", "bmi160"], "mpu6050|lis3dh|adxl345"),
        (["--sensor", *(ROOT / "firmware/micropython" / f for f in ("sensor.py", "main.py"))], "is taken"),
    ],
)
def test_sensor_options_that_make_no_sense_are_refused_before_the_port_is_opened(options, words, cli):
    outcome = cli("flash", "--no-profile", "--port", "no-such-port", *options)
    assert outcome.status == 2 and words in outcome.err

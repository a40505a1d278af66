"""A node with nobody there: line noise, a sensor that goes quiet, a hang, and a loop of the user's own."""

import pytest
import serial

import host_tools
from host_tools._micropython import tools
from host_tools._micropython.export import firmware_file, library_files
from host_tools._node.client import connect

from .boards import SAMPLES, board, mpremote, wait_for
from .streams import WHITE

#: It gives nothing while the file `unplugged` exists, and hangs once if `hang` does.
SENSOR = """
import os, random, time
RATE_HZ, TIMEOUT_S = 100, 0.3
def read():
    names = os.listdir()
    if "hang" in names:
        os.remove("hang")
        time.sleep(1000)
    if "unplugged" not in names:
        return [random.uniform(-1.7, 1.7) for _ in range(4)]
"""
MAINS = {
    "ours": firmware_file("main.py"),
    "polled": b"""
import time
from lrcd.node import Node
node = Node()
def main():
    while True:
        time.sleep_ms(node.poll())
node.run(main)
""",
    "asyncio": b"""
import asyncio
from lrcd.node import Node
node = Node()
node.run(lambda: asyncio.new_event_loop().run_until_complete(node.serve()))
""",
}


def node_in(folder, main="ours", **files):
    library = {f"lib/{name}": content for name, content in library_files(WHITE).items()}
    tools.write_files(folder, library | {"main.py": MAINS[main], "sensor.py": SENSOR.encode()} | files)
    return board(root=folder)


def samples_after(port, count):
    with connect(port, timeout=15) as client:
        return wait_for(lambda: (seen := client.status().samples) > count and seen)


@pytest.mark.parametrize("main", MAINS)
def test_a_stray_ctrl_c_does_not_stop_it_but_mpremote_does(main, tmp_path):
    with node_in(tmp_path, main) as node:
        before = samples_after(node.port, 0)
        with serial.Serial(node.port, timeout=15) as line:
            line.write(b"\xf0\x03")
            assert line.read_until(b"twice").endswith(b"twice")
            line.write(b"\xfe")
        samples_after(node.port, before + 10)
        assert mpremote(node.port, "eval", "6 * 7").strip() == "42"


def test_monitor_says_that_a_node_is_blind_and_then_that_it_watches_again(cli, tmp_path):
    with node_in(tmp_path, unplugged=b"") as node:
        outcome = cli("monitor", "--port", node.port, "--events", 1, "--duration", 60)
        assert "ALARM" in outcome.out and "has given no sample" in outcome.err
        assert "is watching" not in outcome.err
        (tmp_path / "unplugged").unlink()
        with connect(node.port) as client:
            wait_for(lambda: not client.status().alarm)
        assert "is watching a, b, c, d" in cli("monitor", "--port", node.port, "--duration", 0.2).err


def test_the_watchdog_ends_a_hang_and_neither_replay_nor_flash_trips_it(cli, tmp_path):
    """Replay and flash each last longer than this watchdog's 2.5 s, because each sample and file is slow."""
    slow = b"""
import builtins, time
def slowly(function):
    return lambda *given, **named: time.sleep_ms(25) or function(*given, **named)
builtins.open = slowly(open)
"""
    main = b"""
from lrcd import Detector
Detector.update = slowly(Detector.update)
from lrcd.node import run
run()
"""
    WHITE.save(tmp_path / "profile.json")
    files = {"boot.py": slow, "main.py": main, "lrcd_watchdog": b"2500"}
    with node_in(tmp_path / "board", **files) as node:
        report = host_tools.replay(WHITE, SAMPLES[:130], port=node.port)
        assert report.matches_host and report.seconds > 2.5
        assert cli("flash", tmp_path / "profile.json", "--port", node.port, "--replace-main").status == 0
        assert node.watchdog_resets == 0
        (node.root / "hang").touch()
        wait_for(lambda: node.watchdog_resets)
        samples_after(node.port, 10)

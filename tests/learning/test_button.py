"""The MicroPython example that learns when a button is pressed, on an emulated board with a model button."""

import time

from edge_lrcd._learning import LEARNT
from host_tools import calibrate_blank
from host_tools._micropython.emulator import emulated_board
from host_tools._micropython.export import firmware_file
from host_tools._node import learning
from host_tools._node.client import connect

from .lessons import FAST_SENSOR

PRESSED_AFTER_BOOT = """
class Pin:
    IN = PULL_UP = 0
    booted = time.ticks_ms()
    def __init__(self, *settings):
        pass
    def value(self):
        return not 300 < time.ticks_diff(time.ticks_ms(), self.booted) < 900
"""


def test_a_short_press_makes_the_node_learn(cli, tmp_path):
    calibrate_blank(2, order=2, windows=50, rate_hz=1000).save(tmp_path / "blank.json")
    (tmp_path / "sensor.py").write_text(FAST_SENSOR)
    example = firmware_file("examples/learn_button.py").decode()
    with emulated_board(sensor=tmp_path / "sensor.py") as board:
        assert cli("flash", tmp_path / "blank.json", "--port", board.port).status == 0
        program = example.replace("from machine import Pin", PRESSED_AFTER_BOOT).replace("12000", "2000")
        (board.root / "main.py").write_text(program)
        board.reset()
        deadline = time.monotonic() + 60
        with connect(board.port) as node:
            while (progress := learning.progress(node)).status in (0, 1) and time.monotonic() < deadline:
                time.sleep(0.2)
            assert (progress.status, progress.taken, progress.stored) == (LEARNT, 2000, True)

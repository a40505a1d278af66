"""The deep-sleep example. Each wake is a new process, so only the saved file carries over."""

import ast
import re
from pathlib import Path

import numpy as np

from edge_lrcd import Detector
from host_tools import calibrate
from host_tools._micropython import tools
from host_tools._micropython.export import firmware_file, package_files

from .runtimes import micropython

NOISE = np.random.default_rng(0).standard_normal((4001, 4))
HEALTHY = (NOISE[1:] + 0.6 * NOISE[:-1]).astype("f4")
SAMPLES = HEALTHY[:256].copy()
SAMPLES[80:104, 1] *= 5

SENSOR = f"""
import struct, sys
RATE_HZ = 100
data, first = {SAMPLES.astype("<f4").tobytes()}, int(sys.argv[1])
rows = (struct.unpack_from("<4f", data, 16 * number) for number in range(first, first + 8))
read = lambda: next(rows)
on_alarm = lambda event: print("\\nevent", (event.start, event.end, event.channels))
"""
BOOT = """
from virtual_board import emulated_machine
try:
    import main
except emulated_machine.Reset:
    print("asleep")
"""


def test_it_decides_as_a_node_that_stays_awake_and_says_when_its_copy_is_damaged(tmp_path):
    profile = calibrate(HEALTHY, arl=1e4, order=2, windows=[16])
    files = package_files(profile) | {"sensor.py": SENSOR.encode(), "wake.py": BOOT.encode()}
    files["main.py"] = re.sub(rb"SAMPLES_A_WAKE = \d+", b"SAMPLES_A_WAKE = 8", files["deep_sleep.py"])
    files |= {name: firmware_file(name) for name in ("emulated_machine.py", "emulated_chips.py")}
    files["virtual_board.py"] = Path(__file__).with_name("virtual_board.py").read_bytes()
    tools.write_files(tmp_path, files)

    starts = range(0, 256, 8)
    printed = "".join(micropython(tmp_path, "wake.py", str(first)) for first in starts)
    assert printed.count("asleep") == len(starts) and printed.count("starts afresh") == 1
    told = [ast.literal_eval(line) for line in re.findall(r"^event (.*)", printed, re.MULTILINE)]
    events = Detector(profile).run(SAMPLES, gaps=starts[1:]).events
    assert events != Detector(profile).run(SAMPLES).events, "or the gaps would go untested"
    assert told[1::2] == [(event.start, event.end, event.channels) for event in events] != []

    saved = tmp_path / "detector.saved"
    saved.write_bytes(saved.read_bytes()[:-1])
    printed = micropython(tmp_path, "wake.py", "0")
    assert "starts afresh" in printed and "asleep" in printed

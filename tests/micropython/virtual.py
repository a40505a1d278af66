"""The host's side of virtual_board.py."""

import json
import struct
import textwrap
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from edge_lrcd import Profile, Window
from host_tools._micropython import tools
from host_tools._micropython.export import firmware_file, library_files
from host_tools._node.wire import FrameReader, Notice

from .runtimes import micropython

#: Raises only `invalid` events on readings within ±30.
DEAF = Profile(list("xyz"), [Window(8, max_threshold=4000)], hold=4, invalid_after=16)


def simulate(folder, script, profile=DEAF, sensor=None):
    """The outcome of the script's `run`, with the streamed `numbers`, `seconds` and `values` as arrays."""
    files = library_files(profile) | ({"sensor.py": textwrap.dedent(sensor).encode()} if sensor else {})
    files |= {name: firmware_file(name) for name in ("emulated_machine.py", "emulated_chips.py")}
    files["virtual_board.py"] = Path(__file__).with_name("virtual_board.py").read_bytes()
    files["script.py"] = f"from virtual_board import *\n{textwrap.dedent(script)}".encode()
    tools.write_files(folder, files)
    printed = micropython(folder, "-X", "heapsize=16M", "script.py")
    outcome = SimpleNamespace(**json.loads(printed.splitlines()[-1]), printed=printed)
    frames = FrameReader().feed(bytes.fromhex(outcome.sent))
    payloads = [frame.payload for frame in frames if frame.kind == Notice.SAMPLE]
    if payloads:
        rows = np.array([struct.unpack("<IIx3i" if p[8] else "<IIx3f", p) for p in payloads])
        outcome.numbers, outcome.values = rows[:, 0].astype(int), rows[:, 2:]
        outcome.seconds = (rows[:, 1] + 2e6) % 2**30 / 1e6
    return outcome

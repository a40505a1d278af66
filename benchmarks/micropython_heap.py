"""The heap that the MicroPython node program takes on 32 bits.

    python -m benchmarks.micropython_heap [PROFILE]

The compiled program runs on the WebAssembly build, through an alarm. That build has no viper, so the figures
with viper add what Thumb-1 code takes beyond the bytecode of each module that was loaded.
"""

from __future__ import annotations

import sys
import tempfile
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from edge_lrcd import Profile
from host_tools import calibrate
from host_tools._micropython.export import library_files
from host_tools._micropython.tools import ARCHITECTURES, compiled, write_files

from .thirty_two_bits import run_webassembly

MOST_BYTES = 72_000
_MPY = 0x306

_PREPARE = """
import gc, random, sys
sys.modules["select"] = None  # this build cannot poll its input
random.seed(0)
gc.collect()
"""
_WATCH = """
from lrcd.node import Node
def read():
    global taken
    taken += 1
    return [random.random() * (1 if taken < 400 else 1000) for _ in range({count})]
taken = 0
node = Node(read=read, rate_hz=1e6)
node._link.write = len
while taken < 800:
    node.poll()
assert not node._station.trouble.startswith(("the profile", "it has restarted")), node._station.trouble
"""
_STAGES = {
    "watching": "",
    "monitored": "from lrcd._requests import Requests; requests = Requests(node._station)\n"
    "node.detector and node.detector.score",
    "everything": "import lrcd._stream, lrcd._loading, lrcd._replay, lrcd.mpu6050",
}
_REPORT = "print('\\n#', gc.mem_alloc(), *sys.modules)"


class Heap(NamedTuple):
    bytecode: int
    lean: int  # as `flash` installs it where memory is tight
    viper: int


def node_heap(profile: Profile | None) -> dict[str, Heap]:
    """Bytes while `watching` alone, once `monitored`, and with `everything` for a host and a driver."""
    sources = library_files(profile)
    thumb = _MPY | ARCHITECTURES.index("armv6m") << 10
    bytecode, lean, native = (
        compiled(sources, _MPY),
        compiled(sources, thumb, lean=True),
        compiled(sources, thumb),
    )
    assert bytecode and lean and native
    programs = [_PREPARE, _REPORT, _WATCH.format(count=len(profile.channels) if profile else 3)]
    for stage in _STAGES.values():
        programs += [f"{stage}\ngc.collect()", _REPORT]
    with tempfile.TemporaryDirectory() as folder:
        write_files(Path(folder), bytecode)
        printed = run_webassembly(Path(folder), *programs)
    heaps = {}
    (before, *_), *reports = [line.split()[1:] for line in printed.splitlines() if line.startswith("# ")]
    for stage, (used, *modules) in zip(_STAGES, reports, strict=True):
        loaded = {f"{module.replace('.', '/')}.mpy" for module in modules} & bytecode.keys()
        taken = int(used) - int(before)
        builds = (bytecode, lean, native)
        heaps[stage] = Heap(
            *(taken + sum(len(each[f]) - len(bytecode[f]) for f in loaded) for each in builds)
        )
    return heaps


@cache
def default_profile() -> Profile:
    """Of three channels of a machine that hums and drifts, for which `calibrate` uses most gauges."""
    random = np.random.default_rng(0)
    hum = np.sin(0.7 * np.arange(20_000))[:, None] * [30, 20, 5]
    drift = np.cumsum(random.normal(0, 1, hum.shape), axis=0)
    return calibrate(np.rint(hum + drift + random.normal(0, 20, hum.shape)), rate_hz=200)


def main() -> int:
    heaps = node_heap(Profile.load(sys.argv[1]) if sys.argv[1:] else default_profile())
    print("| The node | Bytecode | Lean viper | Full viper |\n| --- | --- | --- | --- |")
    for stage, heap in heaps.items():
        print(f"| {stage} | {heap.bytecode:,} B | {heap.lean:,} B | {heap.viper:,} B |")
    return 0 if heaps["monitored"].lean <= MOST_BYTES else 1


if __name__ == "__main__":
    sys.exit(main())

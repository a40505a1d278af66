"""The MicroPython port beside a textbook float loop, on the unix port: python -m benchmarks.micropython"""

from __future__ import annotations

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from edge_lrcd import Detector
from host_tools import calibrate
from host_tools._micropython.export import library_files
from host_tools._micropython.tools import compiled, interpreter, without_viper, write_files

from . import cases

WARM_UP, TIMED, BLOCK, ROUNDS = 400, 1500, 25, 7
HEAP = "512K"
LEAST_VIPER_SPEEDUP, LEAST_BYTECODE_SPEEDUP, MOST_BYTES = 10, 1, 1000


class Cost(NamedTuple):
    microseconds: float
    bytes: float


def all_cases() -> Iterator[cases.Case]:
    count = WARM_UP + TIMED + BLOCK
    yield cases.white(count)._replace(name="reference")
    yield from cases.alarms(count)
    readings = np.rint(np.random.default_rng(0).normal(30000, 200, (15000 + count, 6))).astype(int)
    yield cases.Case("6 ADCs, integers", calibrate(readings[:15000]), readings[15000:])
    yield from cases.calibrated(count)


def timed(case: cases.Case) -> int:
    """Whole blocks after the warm-up. One more is needed to count allocations."""
    return (len(case.samples) - WARM_UP - BLOCK) // BLOCK * BLOCK


def measure(case: cases.Case, viper: bool) -> dict[str, Cost]:
    """Each block of samples counts at its best round, which leaves out the machine's other load."""
    files = library_files(case.profile)
    scripts = {
        path.name: path.read_bytes() for path in Path(__file__).with_name("micropython_node").glob("*.py")
    }
    lengths = [window.length for window in case.profile.windows]
    settings = [lengths, WARM_UP, timed(case), case.samples.dtype.kind == "i"]
    command = [*interpreter(), "-X", f"heapsize={HEAP}", "measure.py", json.dumps(settings)]
    with tempfile.TemporaryDirectory() as folder:
        write_files(Path(folder), (files if viper else without_viper(files)) | scripts)
        Path(folder, "samples.bin").write_bytes(case.samples.astype("<f8").tobytes())
        rounds = [json.loads(subprocess.check_output(command, cwd=folder)) for _ in range(ROUNDS)]
    return {
        name: Cost(np.min([costs[name]["microseconds"] for costs in rounds], axis=0).mean(), first["bytes"])
        for name, first in rounds[0].items()
    }


def heap_in_use(viper: bool) -> list[int]:
    """Compiled, for 6 calibrated channels and a window of 128: the detector, then the node program too."""
    profile = calibrate(np.random.default_rng(0).normal(size=(6000, 6)), windows=[128])
    script = "import sys; print(sys.implementation._mpy)"
    mpy = int(subprocess.check_output([*interpreter(), "-c", script]))
    files = compiled(library_files(profile), mpy if viper else mpy & 0x3FF)
    if not files:
        raise SystemExit("No mpy-cross here suits this MicroPython.")
    report = "gc.collect(); print(gc.mem_alloc())"
    script = f"import gc, lrcd, lrcd_profile; d = lrcd.Detector(lrcd_profile.IMAGE); {report}; "
    script += f"import lrcd.node; {report}"
    with tempfile.TemporaryDirectory() as folder:
        write_files(Path(folder), files)
        return list(map(int, subprocess.check_output([*interpreter(), "-c", script], cwd=folder).split()))


def main() -> int:
    print("| Heap in use | Detector | With the node program |\n| --- | --- | --- |")
    for name in ("Viper", "Bytecode"):
        print("| {} | {:,} B | {:,} B |".format(name, *heap_in_use(name == "Viper")))
    print()
    print("| Case | In alarm | Textbook | Viper | Bytecode | Allocated: textbook | viper | bytecode |")
    print("| --- " * 8 + "|")
    within_budget = True
    for case in all_cases():
        viper, bytecode = measure(case, True), measure(case, False)
        textbook = viper["textbook"]
        costs = (viper["port"], bytecode["port"])
        speedups = [run["textbook"].microseconds / run["port"].microseconds for run in (viper, bytecode)]
        alarm = Detector(case.profile).run(case.samples[: WARM_UP + timed(case)]).alarm[WARM_UP:].mean()
        cells = [case.name, f"{alarm:.0%}", f"{textbook.microseconds:.0f} µs"]
        cells += [
            f"{cost.microseconds:.1f} µs, {times:.1f}×" for cost, times in zip(costs, speedups, strict=True)
        ]
        cells += [f"{cost.bytes:,.0f} B" for cost in (textbook, *costs)]
        print(f"| {' | '.join(cells)} |", flush=True)
        if case.name == "reference":
            within_budget = (
                speedups[0] >= LEAST_VIPER_SPEEDUP
                and speedups[1] >= LEAST_BYTECODE_SPEEDUP
                and costs[0].bytes <= MOST_BYTES
            )
    return 0 if within_budget else 1


if __name__ == "__main__":
    sys.exit(main())

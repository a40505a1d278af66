"""The MicroPython port beside a textbook float loop, on the unix port.

python -m benchmarks.micropython [CASE...]
"""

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
from host_tools._micropython.tools import interpreter, without_viper, write_files

from . import cases

WARM_UP, TIMED, BLOCK, ROUNDS = 416, 3200, 32, 3
HEAP = "512K"
LEAST_VIPER_SPEEDUP, LEAST_BYTECODE_SPEEDUP, MOST_BYTES = 10, 1, 1000


class Costs(NamedTuple):
    """Of a sample: CPU microseconds, and the bytes that it leaves for the collector."""

    textbook: float
    samples: float
    blocks: float
    textbook_bytes: float
    bytes: float


def all_cases() -> Iterator[cases.Case]:
    count = WARM_UP + TIMED
    yield cases.white(count)._replace(name="reference")
    yield from cases.alarms(count)
    readings = np.rint(np.random.default_rng(0).normal(30000, 200, (15000 + count, 6))).astype(int)
    yield cases.Case("6 ADCs, integers", calibrate(readings[:15000]), readings[15000:])
    yield from cases.calibrated(count)


def timed(case: cases.Case) -> int:
    """Whole blocks after the warm-up."""
    return min(len(case.samples) - WARM_UP, TIMED) // BLOCK * BLOCK


def measure(case: cases.Case, viper: bool) -> Costs:
    """Each at its best round, less the time that it takes to hand over the samples."""
    files = library_files(case.profile)
    scripts = {
        path.name: path.read_bytes() for path in Path(__file__).with_name("micropython_node").glob("*.py")
    }
    code = "i" if case.samples.dtype.kind == "i" else "f"
    settings = [[window.length for window in case.profile.windows], WARM_UP, timed(case), code]
    command = [*interpreter(), "-X", f"heapsize={HEAP}", "measure.py", json.dumps(settings)]
    with tempfile.TemporaryDirectory() as folder:
        write_files(Path(folder), (files if viper else without_viper(files)) | scripts)
        Path(folder, "samples.bin").write_bytes(case.samples.astype(f"<{code}").tobytes())
        rounds = [json.loads(subprocess.check_output(command, cwd=folder)) for _ in range(ROUNDS)]
    best = {name: min(each["microseconds"][name] for each in rounds) for name in rounds[0]["microseconds"]}
    textbook, samples = (best[name] - best["slicing"] for name in ("textbook", "samples"))
    return Costs(textbook, samples, best["blocks"] - best["reading"], *rounds[0]["bytes"])


def is_within_budget(name: str, viper: Costs, bytecode: Costs) -> bool:
    if name == "fan":
        return viper.textbook >= LEAST_VIPER_SPEEDUP * viper.blocks
    return name != "reference" or (
        viper.textbook >= LEAST_VIPER_SPEEDUP * viper.samples
        and bytecode.textbook >= LEAST_BYTECODE_SPEEDUP * bytecode.samples
        and viper.bytes <= MOST_BYTES
    )


def main(names: list[str]) -> int:
    print("| Case | In alarm | Textbook | Viper, blocks | Viper | Bytecode | Garbage: textbook | viper |")
    print("| --- " * 8 + "|")
    within_budget = True
    for case in all_cases():
        if names and case.name not in names:
            continue
        viper, bytecode = measure(case, True), measure(case, False)
        alarm = Detector(case.profile).run(case.samples[: WARM_UP + timed(case)]).alarm[WARM_UP:].mean()
        cells = [case.name, f"{alarm:.0%}", f"{viper.textbook:.0f} µs"]
        for run, cost in ((viper, viper.blocks), (viper, viper.samples), (bytecode, bytecode.samples)):
            cells.append(f"{cost:.1f} µs, {run.textbook / cost:.1f}×")
        cells += [f"{cost:,.0f} B" for cost in (viper.textbook_bytes, viper.bytes)]
        print(f"| {' | '.join(cells)} |", flush=True)
        within_budget &= is_within_budget(case.name, viper, bytecode)
    return 0 if within_budget else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

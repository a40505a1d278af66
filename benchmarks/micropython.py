"""The MicroPython port beside a textbook float loop, on the unix port: python -m benchmarks.micropython"""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from edge_lrcd import Detector, Profile
from host_tools import calibrate, calibrate_white, read_recording
from host_tools._micropython.export import library_files
from host_tools._micropython.tools import compiled, interpreter, without_viper, write_files

WARM_UP, TIMED, ROUNDS = 400, 1500, 7
HEAP = "512K"
LEAST_VIPER_SPEEDUP, LEAST_BYTECODE_SPEEDUP, MOST_BYTES = 10, 1, 1000


class Case(NamedTuple):
    name: str
    profile: Profile
    samples: np.ndarray
    integers: bool = False


class Cost(NamedTuple):
    microseconds: float
    bytes: float


def cases() -> Iterator[Case]:
    random = np.random.default_rng(0)
    white = calibrate_white(10, windows=200, arl=1e6)
    noise = random.normal(size=(WARM_UP + TIMED + 100, 10))
    yield Case("reference", white, noise)
    yield Case("reference, max alarm", white, noise + random.normal(size=(len(noise), 1)) * 0.5)
    yield Case("reference, min alarm", white, noise * np.r_[0.3, np.ones(9)])
    readings = np.rint(30000 + 200 * random.normal(size=(20000, 6)))
    yield Case("6 ADCs, integers", calibrate(readings[:15000]), readings[15000:], integers=True)
    if not (folder := os.environ.get("LRCD_DATA")):
        print("Set LRCD_DATA to the public recordings for the fan and SKAB rows.", file=sys.stderr)
        return
    fan = read_recording(Path(folder, "fan/healthy.csv")).samples
    profile = calibrate(fan[: len(fan) // 2])
    yield Case("fan", profile, fan[len(fan) // 2 :])
    yield Case("fan, weighted", profile, read_recording(Path(folder, "fan/weighted.csv")).samples)
    skab = read_recording(Path(folder, "skab/anomaly-free/anomaly-free.csv")).samples
    yield Case("SKAB", calibrate(skab), skab)


def measure(case: Case, viper: bool) -> dict[str, Cost]:
    """Each block of samples counts at its best round, which leaves out the machine's other load."""
    files = library_files(case.profile)
    scripts = {
        path.name: path.read_bytes() for path in Path(__file__).with_name("micropython_node").glob("*.py")
    }
    settings = [[window.length for window in case.profile.windows], WARM_UP, TIMED, case.integers]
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
    for case in cases():
        viper, bytecode = measure(case, True), measure(case, False)
        textbook = viper["textbook"]
        costs = (viper["port"], bytecode["port"])
        speedups = [run["textbook"].microseconds / run["port"].microseconds for run in (viper, bytecode)]
        alarm = Detector(case.profile).run(case.samples[: WARM_UP + TIMED]).alarm[WARM_UP:].mean()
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

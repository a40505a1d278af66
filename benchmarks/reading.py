"""`detect` against pandas.read_csv, and the time and peak memory of `detect` and `calibrate` on long files.

python -m benchmarks.reading [--rows 1e6,1e7] [--repeats 9]

The commands run as processes of their own, start-up included. pandas is timed after its import. Needs a POSIX
system, and 85 bytes of temporary disk space a row.
"""

from __future__ import annotations

import argparse
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

CHANNELS = 10
COMPARED_ROWS = 1_000_000
ALLOWED_RATIO = 2.0
# Each spelling of white noise: the cell's format, its scale, and what stands before each row.
SPELLINGS = {
    "5 decimals": ("%.5f", 1, "none"),
    "17 digits": ("%.17g", 1, "none"),
    "integers": ("%.0f", 300, "none"),
    "seconds, 3 decimals": ("%.3f", 1, "seconds"),
    "ISO time, 5 decimals": ("%.5f", 1, "iso"),
}

# A child's peak memory starts from its parent's, so NumPy and pandas are kept out of this process.
WRITE = """
import sys, numpy as np
path, rows, channels, cell, scale, clock = sys.argv[1:]
rows, channels, noise = int(rows), int(channels), np.random.default_rng(0)
line = ",".join([cell] * channels) + "\\n"
with open(path, "w") as file:
    file.write("time," * (clock != "none") + ",".join(f"sensor{i}" for i in range(channels)) + "\\n")
    for start in range(0, rows, 50_000):
        ticks = np.arange(start, min(rows, start + 50_000))
        values = float(scale) * noise.normal(size=(len(ticks), channels))
        lines = [line % tuple(row) for row in values.tolist()]
        if clock != "none":
            stamps = np.datetime64("2026-01-01", "ms") + 10 * ticks if clock == "iso" else ticks / 100
            lines = [f"{stamp},{text}" for stamp, text in zip(stamps.astype(str).tolist(), lines)]
        file.writelines(lines)
"""
READ_WITH_PANDAS = """
import sys, time, pandas
wall, cpu = time.perf_counter(), time.process_time()
pandas.read_csv(sys.argv[1])
print(time.perf_counter() - wall, time.process_time() - cpu)
"""


@dataclass(order=True)
class Cost:
    seconds: float
    cpu_seconds: float
    peak_mb: float = 0.0


def write_noise(path: Path, rows: int, spelling: str) -> None:
    arguments = map(str, (path, rows, CHANNELS, *SPELLINGS[spelling]))
    subprocess.run([sys.executable, "-c", WRITE, *arguments], check=True)


def pandas_cost(path: Path) -> Cost:
    return Cost(*map(float, subprocess.check_output([sys.executable, "-c", READ_WITH_PANDAS, path]).split()))


def command_cost(*arguments: str | Path) -> Cost:
    with tempfile.TemporaryFile() as log:
        started = time.perf_counter()
        child = subprocess.Popen([sys.executable, "-m", "host_tools", *arguments], stdout=log, stderr=log)
        _, status, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - started
        child.returncode = os.waitstatus_to_exitcode(status)
        if child.returncode:
            log.seek(0)
            sys.exit(f"edge-lrcd {arguments[0]} failed:\n{log.read().decode()}")
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Cost(seconds, usage.ru_utime + usage.ru_stime, peak_bytes / 1e6)


def compare_with_pandas(recording: Path, profile: Path, repeats: int) -> bool:
    print(f"{COMPARED_ROWS:.0e} rows of {CHANNELS} channels, default profile, best of {repeats}\n")
    print("| Cells | pandas.read_csv | detect | Ratio | Ratio of CPU time |\n| --- | --- | --- | --- | --- |")
    worst = 0.0
    for spelling in SPELLINGS:
        write_noise(recording, COMPARED_ROWS, spelling)
        command_cost("calibrate", recording, "--rows", ":100000", "-o", profile)
        runs = [(pandas_cost(recording), command_cost("detect", profile, recording)) for _ in range(repeats)]
        pandas, detect = map(min, zip(*runs, strict=True))
        ratio = detect.seconds / pandas.seconds
        worst = max(worst, ratio)
        print(
            f"| {spelling} | {pandas.seconds:.2f} s | {detect.seconds:.2f} s | {ratio:.2f} "
            f"| {detect.cpu_seconds / pandas.cpu_seconds:.2f} |",
            flush=True,
        )
    return worst <= ALLOWED_RATIO


def measure_growth(recording: Path, profile: Path, sizes: list[int]) -> None:
    print("\n| Command | Rows | Time | CPU time | Peak memory |\n| --- | --- | --- | --- | --- |")
    for rows in sizes:
        write_noise(recording, rows, "5 decimals")
        costs = {
            "calibrate": command_cost("calibrate", recording, "-o", profile),
            "detect": command_cost("detect", profile, recording),
        }
        for name, cost in costs.items():
            times = f"{cost.seconds:.1f} s | {cost.cpu_seconds:.1f} s"
            print(f"| {name} | {rows:.0e} | {times} | {cost.peak_mb:.0f} MB |", flush=True)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--rows", default="1e6,1e7", help="the lengths at which memory is measured")
    parser.add_argument("--repeats", type=int, default=9, help="runs of the comparison; 0 leaves it out")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        files = Path(folder, "noise.csv"), Path(folder, "profile.json")
        passed = args.repeats == 0 or compare_with_pandas(*files, args.repeats)
        measure_growth(*files, [int(float(rows)) for rows in args.rows.split(",") if rows])
    if not passed:
        print(f"detect took more than {ALLOWED_RATIO:g} times as long as pandas.read_csv", file=sys.stderr)
    return not passed


if __name__ == "__main__":
    sys.exit(main())

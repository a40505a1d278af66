"""Instructions, code and RAM of the C export on emulated CPUs: python -m benchmarks.node [--check]"""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import NamedTuple

import numpy as np

from edge_lrcd import Detector
from host_tools._export import c_files

from . import cases
from .cortex import CPUS, Program


class Cost(NamedTuple):
    mean: int
    worst: int
    code: int
    ram: int
    stack: int


# For the reference case. RAM includes the stack, and both allow for the deeper calls of an alarm.
BUDGETS = {
    "M4F": {"mean": 1500, "worst": 6000, "code": 10_600, "ram": 6000},
    "M0": {"mean": 4000, "ram": 6000},
}


def measure(cpu: str, case: cases.Case) -> Cost:
    """From the first full window on. The flags must be the host's."""
    files = {
        name: text for name, text in c_files(case.profile).items() if name.startswith(("lrcd", "edge_lrcd"))
    }
    program = Program(cpu, files, ["edge_lrcd_begin", "edge_lrcd_update"])
    program.call("edge_lrcd_begin")
    samples = case.samples.astype("<f4")
    flags, counts = np.transpose([program.call("edge_lrcd_update", sample.tobytes()) for sample in samples])
    if not np.array_equal(flags, Detector(case.profile).run(samples)._flags):
        raise SystemExit(f"{case.name}: the {cpu} decides differently from the host")
    counts = counts[case.profile.windows[-1].length - 1 :]
    ram = program.ram_bytes + program.stack_bytes
    if ram > case.profile.node_ram_bytes:
        raise SystemExit(
            f"{case.name}: the {cpu} uses {ram} B, but calibrate says {case.profile.node_ram_bytes}"
        )
    return Cost(round(counts.mean()), counts.max(), program.flash_bytes, ram, program.stack_bytes)


def show(cpu: str, case: cases.Case) -> Cost:
    cost = measure(cpu, case)
    print(f"{case.name:<20}{cpu:<5}" + "".join(f"{figure:>10,}" for figure in cost), flush=True)
    return cost


def jacobi_mean(case: cases.Case) -> float:
    program = Program(
        "M4F", {"jacobi.c": Path(__file__).with_name("jacobi.c").read_bytes()}, ["jacobi_update"]
    )
    calls = [program.call("jacobi_update", sample.tobytes()) for sample in case.samples.astype("<f4")]
    last = case.samples[-200:]
    found = np.array(divmod(calls[-1][0], 2**16)) / 1000
    np.testing.assert_allclose(found, np.linalg.eigvalsh(last.T @ last / 200)[[0, -1]], rtol=0.01)
    return float(np.mean([count for _, count in calls[200:]]))


def past_budget(cpu: str) -> list[str]:
    healthy = show(cpu, cases.white(5000))
    costs = healthy._replace(
        ram=max(healthy.ram, *(show(cpu, case).ram for case in cases.alarms(700)))
    )._asdict()
    return [
        f"{cpu} {name} {costs[name]} > {limit}" for name, limit in BUDGETS[cpu].items() if costs[name] > limit
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true", help="only the reference case against its budgets")
    check_only = parser.parse_args().check
    print("Emulated; mean and worst are instructions a sample, the rest are bytes.")
    print(f"{'':<25}" + "".join(f"{name:>10}" for name in Cost._fields))
    if failures := [failure for cpu in CPUS for failure in past_budget(cpu)]:
        raise SystemExit(f"past the budget: {'; '.join(failures)}")
    if check_only:
        return
    print(f"{'Jacobi baseline':<20}{'M4F':<5}{jacobi_mean(cases.white(300)):>10,.0f}")
    for case in cases.calibrated(2000):
        for cpu in CPUS:
            show(cpu, case)
    for channels, window in [
        (3, 200),
        (32, 200),
        (64, 200),
        (3, 60),
        (32, 640),
        (64, 1280),
        (10, 50),
        (10, 4096),
    ]:
        show("M4F", cases.white(window + 300, channels, window))


if __name__ == "__main__":
    main()

"""Instructions, code and RAM of the C export on emulated CPUs: python -m benchmarks.node [--check]"""

from __future__ import annotations

import argparse
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from edge_lrcd import Detector
from host_tools._export import c_files

from . import cases
from .cortex import CPUS, Program

BLOCK = 32
_SAMPLES = 1600


class Cost(NamedTuple):
    mean: int
    blocks: int
    worst: int
    code: int
    block_code: int
    ram: int
    block_ram: int


# The paper's detector, and what `calibrate` gives by default. RAM includes the stack.
BUDGETS = {
    ("white, p = 10, w = 200", "M4F"): {"mean": 1500, "worst": 6000, "code": 10_600, "ram": 6000},
    ("white, p = 10, w = 200", "M0"): {"mean": 4000, "ram": 6000},
    ("3 channels", "M4F"): {"mean": 1200, "blocks": 1000, "code": 16_000, "ram": 3600},
    ("3 channels", "M0"): {"mean": 3000, "ram": 3600},
    ("10 channels", "M4F"): {"mean": 4000, "blocks": 3000},
}
REGIMES_BUDGET = 1.3  # times the instructions and the RAM of one regime


@cache
def _program(cpu: str, files: tuple[tuple[str, bytes], ...]) -> Program:
    return Program(cpu, dict(files), ["edge_lrcd_begin", "edge_lrcd_update"], ["edge_lrcd_update_block"])


def _run(program: Program, samples: np.ndarray, size: int) -> tuple[list[int], np.ndarray, int]:
    """The flags, the instructions of each call, and the RAM."""
    program.forget_stack()
    program.call("edge_lrcd_begin")
    flags: list[int] = []
    counts = []
    for block in samples.reshape(-1, size, samples.shape[1]):
        if size == 1:
            flag, count = program.call("edge_lrcd_update", block.tobytes())
            flags.append(flag)
        else:
            several, count = program.call_block("edge_lrcd_update_block", block.tobytes(), size)
            flags += several
        counts.append(count)
    return flags, np.array(counts), program.ram_bytes + program.stack_bytes


def measure(cpu: str, case: cases.Case, skip: int = 0) -> Cost:
    """Once the windows are full, and after `skip` samples. The flags must be the host's."""
    files = c_files(case.profile).items()
    program = _program(cpu, tuple(file for file in files if file[0].startswith(("lrcd", "edge_lrcd"))))
    samples = case.samples[: len(case.samples) // BLOCK * BLOCK].astype("<f4")
    flags, singly, ram = _run(program, samples, 1)
    block_flags, blockwise, block_ram = _run(program, samples, BLOCK)
    if not flags == block_flags == Detector(case.profile).run(samples)._flags.tolist():
        raise SystemExit(f"{case.name}: the {cpu} decides differently from the host")
    if ram > (stated := case.profile.node_ram_bytes):
        raise SystemExit(f"{case.name}: the {cpu} uses {ram} B, but calibrate says {stated}")
    first = max(case.profile.windows[-1].length, skip) // BLOCK + 1
    singly, blocks = singly[first * BLOCK :], round(blockwise[first:].mean() / BLOCK)
    code = program.flash_bytes
    return Cost(
        round(singly.mean()), blocks, singly.max(), code, code + program.extra_flash_bytes, ram, block_ram
    )


def show(cpu: str, case: cases.Case, skip: int = 0) -> Cost:
    cost = measure(cpu, case, skip)
    print(f"{case.name:<28}{cpu:<5}" + "".join(f"{figure:>11,}" for figure in cost), flush=True)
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


def past_budgets() -> list[str]:
    """RAM must allow for the deeper calls of an alarm, so each case is also run with faults."""
    families = [(cases.white(2 * _SAMPLES), [*cases.alarms(400)])]
    families += [(cases.reference(_SAMPLES, count), [*cases.faults(640, count)]) for count in (3, 10)]
    costs = {}
    for healthy, faulty in families:
        for cpu in (cpu for cpu in CPUS if (healthy.name, cpu) in BUDGETS):
            cost = show(cpu, healthy)
            costs[healthy.name, cpu] = cost._replace(
                ram=max(cost.ram, *(show(cpu, case).ram for case in faulty))
            )
    failures = [
        f"{name}, {cpu}: {figure} {getattr(costs[name, cpu], figure)} > {limit}"
        for (name, cpu), limits in BUDGETS.items()
        for figure, limit in limits.items()
        if getattr(costs[name, cpu], figure) > limit
    ]
    one, four = costs["3 channels", "M4F"], show("M4F", cases.four_regimes(_SAMPLES, 3), skip=600)
    if (ratio := max(four.mean / one.mean, four.ram / one.ram)) > REGIMES_BUDGET:
        failures.append(f"4 regimes cost {ratio:.2f} times as much as one")
    return failures


def show_the_rest() -> None:
    show("M0", cases.reference(_SAMPLES, 10))
    show("M4F", cases.four_regimes(_SAMPLES, 10), skip=600)
    for channels in (3, 10):
        case = cases.drifting(2 * _SAMPLES, channels)
        for cpu in CPUS:
            show(cpu, case, skip=1100)
    for case in cases.calibrated(2000):
        for cpu in CPUS:
            show(cpu, case)
    print(f"{'Jacobi baseline':<28}{'M4F':<5}{jacobi_mean(cases.white(300)):>11,.0f}")
    for channels, window in [(3, 200), (32, 200), (64, 200), (10, 50), (10, 4096)]:
        show("M4F", cases.white(window + 320, channels, window))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true", help="only the cases that have budgets")
    check_only = parser.parse_args().check
    print(
        f"Emulated. Instructions a sample: the mean, in blocks of {BLOCK}, and the worst. The rest are bytes."
    )
    print(f"{'':<33}" + "".join(f"{name.replace('_', ' '):>11}" for name in Cost._fields))
    failures = past_budgets()
    if not check_only:
        show_the_rest()
    if failures:
        raise SystemExit(f"past the budget: {'; '.join(failures)}")


if __name__ == "__main__":
    main()

"""Runs in MicroPython, beside a profile and samples.bin. Prints the cost of a sample as JSON."""

import gc
import json
import sys
import time
from array import array

import lrcd
import lrcd_profile
from textbook import Textbook

if False:
    from collections.abc import Callable, Iterator

BLOCK = 32
INPUTS = len(lrcd_profile.CHANNELS)
LEAST_SECONDS = 0.15  # the clock counts milliseconds


def blocks(code: str, first: int, end: int) -> "Iterator[array]":
    """Read into one buffer, as from a sensor's FIFO."""
    block = array(code, bytes(4 * INPUTS * BLOCK))
    with open("samples.bin", "rb") as file:
        file.seek(4 * INPUTS * first)
        for _ in range(first, end, BLOCK):
            file.readinto(block)
            yield block


def one_by_one(update: "Callable") -> "Callable":
    def take(block: array) -> None:
        for at in range(0, len(block), INPUTS):
            update(list(block[at : at + INPUTS]))

    return take


def textbook(lengths: "list[int]") -> "Callable":
    baselines = [Textbook(INPUTS, length) for length in lengths]

    def update(sample: list) -> None:
        for baseline in baselines:
            baseline.update(sample)

    return update


def seconds(make: "Callable", code: str, warm_up: int, count: int) -> float:
    """The CPU time of one pass, with whatever collections fall into it."""
    total, passes = 0.0, 0
    while total < LEAST_SECONDS and passes < 50:
        take = make()
        for block in blocks(code, 0, warm_up):
            take(block)
        began = time.clock()  # type: ignore[attr-defined]
        for block in blocks(code, warm_up, warm_up + count):
            take(block)
        total += time.clock() - began  # type: ignore[attr-defined]
        passes += 1
    return total / passes


def allocated(update: "Callable", code: str, warm_up: int) -> float:
    total = 0
    for block in blocks(code, 0, warm_up):
        one_by_one(update)(block)
    for block in blocks(code, warm_up, warm_up + BLOCK):
        for at in range(0, len(block), INPUTS):
            sample = list(block[at : at + INPUTS])
            gc.collect()
            before = gc.mem_alloc()
            update(sample)
            total += gc.mem_alloc() - before
    return total / BLOCK


def main(lengths: "list[int]", warm_up: int, count: int, code: str) -> None:
    def detector() -> lrcd.Detector:
        return lrcd.Detector(lrcd_profile.IMAGE)

    takers = {
        "reading": lambda: len,
        "slicing": lambda: one_by_one(len),
        "textbook": lambda: one_by_one(textbook(lengths)),
        "samples": lambda: one_by_one(detector().update),
        "blocks": lambda: detector().update_block,
    }
    times = {name: seconds(make, code, warm_up, count) / count * 1e6 for name, make in takers.items()}
    garbage = [allocated(update, code, warm_up) for update in (textbook(lengths), detector().update)]
    print(json.dumps({"microseconds": times, "bytes": garbage}))


main(*json.loads(sys.argv[1]))

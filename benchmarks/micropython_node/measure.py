"""Runs in MicroPython, beside a profile and samples.bin. Prints the cost of a sample as JSON."""

import gc
import json
import struct
import sys
import time
from array import array

import lrcd
import lrcd_profile
from textbook import Textbook

if False:
    from collections.abc import Callable, Iterator

BLOCK = 25
INPUTS = len(lrcd_profile.CHANNELS)


def blocks(kind: type) -> "Iterator[list]":
    """Few samples at a time, so that they do not weigh on the collector."""
    with open("samples.bin", "rb") as file:
        while len(raw := file.read(8 * INPUTS * BLOCK)) == 8 * INPUTS * BLOCK:
            rows = (struct.unpack_from(f"<{INPUTS}d", raw, 8 * INPUTS * i) for i in range(BLOCK))
            yield [[kind(value) for value in row] for row in rows]


def microseconds(update: "Callable", block: list) -> int:
    """With whatever collections fall into the block."""
    began = time.ticks_us()
    for sample in block:
        update(sample)
    return time.ticks_diff(time.ticks_us(), began)


def allocated(update: "Callable", block: list) -> int:
    total = 0
    for sample in block:
        gc.collect()
        before = gc.mem_alloc()
        update(sample)
        total += gc.mem_alloc() - before
    return total


def main(lengths: "list[int]", warm_up: int, count: int, integers: bool) -> None:
    baselines = [Textbook(INPUTS, length) for length in lengths]

    def update_baselines(sample: list) -> None:
        for baseline in baselines:
            baseline.update(sample)

    updates = {"port": lrcd.Detector(lrcd_profile.IMAGE).update, "textbook": update_baselines}
    times = {name: array("i", range((warm_up + count) // BLOCK)) for name in updates}
    source = blocks(int if integers else float)
    for number in range(len(times["port"])):
        block = next(source)
        for name, update in updates.items():  # in turns, so that other load weighs on both alike
            times[name][number] = microseconds(update, block)
    block = next(source)
    costs = {
        name: {
            "microseconds": [each / BLOCK for each in times[name][warm_up // BLOCK :]],
            "bytes": allocated(update, block) / BLOCK,
        }
        for name, update in updates.items()
    }
    print(json.dumps(costs))


main(*json.loads(sys.argv[1]))

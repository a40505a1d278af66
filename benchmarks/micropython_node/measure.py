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


def measure(update: "Callable", kind: type, warm_up: int, count: int) -> dict:
    """The microseconds of each block, with the collector's; then the bytes allocated for a sample."""
    times = array("i", range((warm_up + count) // BLOCK))
    source = blocks(kind)
    for number in range(len(times)):
        block = next(source)
        began = time.ticks_us()
        for sample in block:
            update(sample)
        times[number] = time.ticks_diff(time.ticks_us(), began)
    allocated = 0
    for sample in next(source):
        gc.collect()
        before = gc.mem_alloc()
        update(sample)
        allocated += gc.mem_alloc() - before
    return {"microseconds": [each / BLOCK for each in times[warm_up // BLOCK :]], "bytes": allocated / BLOCK}


def main(lengths: "list[int]", warm_up: int, count: int, integers: bool) -> None:
    detector = lrcd.Detector(lrcd_profile.IMAGE)
    results = {"port": measure(detector.update, int if integers else float, warm_up, count)}
    baselines = [Textbook(INPUTS, length) for length in lengths]

    def update_each(sample: list) -> None:
        for baseline in baselines:
            baseline.update(sample)

    results["textbook"] = measure(update_each, float, max(lengths), min(count, 500))
    print(json.dumps(results))


main(*json.loads(sys.argv[1]))

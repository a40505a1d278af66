"""What learning adds to the C export on a Cortex-M4F: python -m benchmarks.learning_cost"""

from __future__ import annotations

import struct
import warnings
from typing import NamedTuple

import numpy as np

from edge_lrcd import Profile
from host_tools import calibrate, calibrate_blank
from host_tools._export.targets import c_files

from .cortex import Program
from .quality.learning import Member, learnt

LEARNT = 2

# Storage is the user's, so it stands in memory that is not counted.
_HARNESS = b"""
#include <string.h>
#include "edge_lrcd.h"
#define COPY(number) ((char *)0x200000 + 0x8000 * (number))
static bool read(unsigned copy, void *bytes, size_t size) { return memmove(bytes, COPY(copy), size); }
static bool write(unsigned copy, const void *bytes, size_t size) { return memmove(COPY(copy), bytes, size); }
static const edge_lrcd_copies copies = {read, write};
int begin(void) { edge_lrcd_storage = &copies; return edge_lrcd_begin(); }
int learn(const uint32_t *asked) { return edge_lrcd_learn(asked[0], asked[1]); }
int status(void) { return edge_lrcd_learner.status; }
"""


class Cost(NamedTuple):
    code_bytes: int
    ram_bytes: int  # with the deeper stack
    mean: float  # instructions for a sample
    worst: int
    watching_mean: float
    watching_worst: int


def _program(profile: Profile, room: int, harness: bool) -> Program:
    files = {name: text for name, text in c_files(profile, room=room).items() if name.endswith((".c", ".h"))}
    del files["example.c"]
    if harness:
        return Program(
            "M4F", files | {"harness.c": _HARNESS}, ["edge_lrcd_update", "begin", "learn", "status"]
        )
    return Program("M4F", files, ["edge_lrcd_update", "edge_lrcd_begin", *["edge_lrcd_learn"] * bool(room)])


def _costs(program: Program, samples: np.ndarray) -> list[int]:
    return [program.call("edge_lrcd_update", row.tobytes())[1] for row in samples.astype("<f4")]


def cost(profile: Profile, samples: np.ndarray, room: int = 1) -> Cost:
    """The plain export runs the profile that is learnt, so that both do like work."""

    plain = _program(learnt(profile, samples.astype("<f4")), 0, False)
    plain.call("edge_lrcd_begin")
    watching = _costs(plain, samples[:1000])
    learner, running = _program(profile, room, False), _program(profile, room, True)
    running.call("begin")
    running.call("learn", struct.pack("<2I", len(samples), 0))
    learning = _costs(running, samples)
    assert running.call("status")[0] == LEARNT
    return Cost(
        learner.flash_bytes - plain.flash_bytes,
        learner.ram_bytes + running.stack_bytes - plain.ram_bytes - plain.stack_bytes,
        float(np.mean(learning)),
        max(learning),
        float(np.mean(watching)),
        max(watching),
    )


def main() -> None:
    warnings.simplefilter("ignore")
    like = calibrate(Member("hum", 3, 0).draw(40_000))
    samples = Member("hum", 3, 1).draw(12_000)
    for name, profile, room in (
        ("adapt", like, 1),
        ("blank", calibrate_blank(3), 1),
        ("blank", calibrate_blank(3), 2),
    ):
        print(f"{name}, with room for {room}: {cost(profile, samples, room)}")


if __name__ == "__main__":
    main()

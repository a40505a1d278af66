"""Refuses a board that cannot be a node, or cannot hold a profile, before anything is written to it."""

from __future__ import annotations

from typing import Any

from edge_lrcd import Profile

from .._errors import NodeError
from .._recording import printable

#: What the node program needs of the firmware, each with code that fails without it.
NEEDS = {
    "floats": "float(1)",
    "long integers": "int('1' * 30)",
    "the module array": "import array",
    "the module json": "import json",
    "the module struct": "import struct",
    "a clock in microseconds": "from time import ticks_us",
    "binary input and output on its port": "sys.stdin.buffer, sys.stdout.buffer",
    "a way to poll its port (the module select)": "import select; select.poll().register(sys.stdin)",
    "the syntax of MicroPython 1.20": "(x := f'{1}')",
}
#: The least 32-bit heap that the program takes to answer a host: as bytecode, and with no profile.
LEAST_CODE_BYTES = 40_000
#: With this much besides the profile, every kernel can be machine code, and the user's program has room too.
_ROOMY_BYTES = 96_000

SMALLER_PROFILE = "Calibrate with a shorter --window or fewer --columns"
_USE_C = "Use the C node (export --target arduino --node)"
LARGER_BOARD = f"No profile can help. {_USE_C}, or a board such as a Pico or an ESP32"


def no_room(port: str, lack: str, cure: str) -> NodeError:
    return NodeError(f"the node on {port} has too little {lack}. It keeps what it had. {cure}.")


def check_firmware(port: str, probed: dict[str, Any]) -> None:
    if probed["name"] != "micropython":
        raise NodeError(f"the board on {port} runs {probed['name']!a}. Install MicroPython on it first.")
    if lacks := [need for need, lacking in zip(NEEDS, probed["lacks"], strict=True) if lacking]:
        raise NodeError(
            f"the MicroPython on {port} cannot run the node program: it lacks {', '.join(lacks)}. "
            f"{_USE_C}, or a fuller build of MicroPython."
        )


def check_memory(port: str, free: int, profile: Profile | None) -> None:
    """The rehearsal on the node has the last word."""
    if free < LEAST_CODE_BYTES:
        lack = f"memory: {free:,} bytes, where the program alone needs over {LEAST_CODE_BYTES:,}"
        raise no_room(port, lack, LARGER_BOARD)
    if profile and free < (least := profile.node_ram_bytes + LEAST_CODE_BYTES):
        raise no_room(
            port, f"memory: {free:,} bytes, where this profile needs over {least:,}", SMALLER_PROFILE
        )


def is_tight(free: int, profile: Profile | None) -> bool:
    return free < _ROOMY_BYTES + (profile.node_ram_bytes if profile else 0)


def check_storage(port: str, survey: dict[str, Any], files: dict[str, bytes]) -> None:
    block = survey["block"]
    blocks = sum(-(-len(content) // block) for content in files.values()) + 5  # two folders, and `ready`
    if survey["free_blocks"] < blocks:
        lack = f"storage: {survey['free_blocks'] * block:,} bytes, where {blocks * block:,} are needed"
        cure = "Delete some files, or add an SD card"
        if survey["free_blocks"] + survey["live_blocks"] >= blocks:
            cure = (
                "The new program must fit beside the old one. Make room, or remove the old one first: "
                f"mpremote rm -r :{printable(survey['live_slot'])}"
            )
        raise no_room(port, lack, cure)

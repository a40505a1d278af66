"""The deepest stack that an update can reach, from GCC's call graph: python -m benchmarks.stack"""

from __future__ import annotations

import re
import subprocess
import tempfile
from collections import defaultdict
from functools import cache
from pathlib import Path

from host_tools._paths import firmware_dir

COMPILERS = {
    "M4F": "arm-none-eabi-gcc -mthumb -mcpu=cortex-m4 -mfpu=fpv4-sp-d16 -mfloat-abi=hard",
    "M0": "arm-none-eabi-gcc -mthumb -mcpu=cortex-m0",
    "RISC-V": "riscv64-unknown-elf-gcc -march=rv32imac -mabi=ilp32 --specs=picolibc.specs",
}
_LIBRARY_BYTES = 32  # the deepest routine that the core calls is a 64-bit multiplication on the M0


def deepest(cpu: str, options: dict[str, int], level: str = "-O2") -> dict[str, int]:
    """Bytes for lrcd_update and lrcd_update_block, with these macros of lrcd_config.h."""
    core = firmware_dir() / "core"
    sources = [
        str(path) for path in core.glob("*.c") if not re.search("learn|sleep|check|profile", path.name)
    ]
    macros = [f"-DLRCD_{name}={value:d}" for name, value in options.items()]
    with tempfile.TemporaryDirectory() as folder:
        command = [*COMPILERS[cpu].split(), "-std=c99", level, "-fcallgraph-info=su", *macros, "-c", *sources]
        subprocess.run(command, cwd=folder, check=True)
        graph = "".join(path.read_text() for path in Path(folder).glob("*.ci"))
    frames = {name: int(size) for name, size in re.findall(r'title: "(\S+)" label: ".*?(\d+) bytes', graph)}
    calls = defaultdict(set)
    for caller, called in re.findall(r'sourcename: "(\S+)" targetname: "(\S+)"', graph):
        calls[caller].add(called)

    @cache
    def depth(name: str, stand_ins: tuple[str, ...]) -> int:
        if name == "__indirect_call":
            return max((depth(each, stand_ins) for each in stand_ins), default=0)
        below = (depth(called, stand_ins) for called in calls[name])
        return frames.get(name, _LIBRARY_BYTES) + max(below, default=0)

    stand_ins = tuple(name for name in frames if name.endswith(":hand_over"))
    return {"update": depth("lrcd_update", ()), "block": depth("lrcd_update_block", stand_ins)}


def main() -> None:
    print(f"{'bytes of stack':<30}{'update':>8}{'block':>8}")
    for cpu in COMPILERS:
        for channels in (3, 12):
            for views in (False, True):
                found = deepest(cpu, {"FIXED_CHANNELS": channels, "FIXED_ORDER": 8, "WITH_VIEWS": views})
                name = f"{cpu}, {channels} channels{', views' * views}"
                print(f"{name:<30}{found['update']:>8,}{found['block']:>8,}", flush=True)


if __name__ == "__main__":
    main()

"""Builds the C node program for QEMU's machines, and keeps the result for next time."""

from __future__ import annotations

import hashlib
import os
import shutil
import subprocess
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from edge_lrcd import InputError
from edge_lrcd._files import write_atomically
from host_tools._errors import NodeError
from host_tools._paths import firmware_dir

COMPILER = "arm-none-eabi-gcc"
QEMU = "qemu-system-arm"


class Machine(NamedTuple):
    name: str
    cpu_flags: str


MACHINES = {
    "cortex-m4": Machine("mps2-an386", "-mcpu=cortex-m4 -mfloat-abi=hard -mfpu=fpv4-sp-d16"),
    "cortex-m0": Machine("microbit", "-mcpu=cortex-m0"),
}

_FLAGS = (
    "-std=c99 -O2 -mthumb -ffunction-sections -fdata-sections -nostartfiles --specs=nano.specs "
    "-Wl,--gc-sections -DLRCD_NO_BUILT_IN -Icore -Inode -Iboards -Lboards/qemu"
)
_DIGEST_BYTES = hashlib.sha256().digest_size


def _compiler_says(option: str) -> str:
    return subprocess.run([COMPILER, option], capture_output=True, text=True, errors="replace").stdout.strip()


def missing_packages() -> list[str]:
    """Debian's names for what an emulated C node needs and this machine lacks."""
    has_compiler = shutil.which(COMPILER) is not None
    present = {
        "gcc-arm-none-eabi": has_compiler,
        "libnewlib-arm-none-eabi": has_compiler
        and os.path.isabs(_compiler_says("-print-file-name=nano.specs")),
        "qemu-system-arm": shutil.which(QEMU) is not None,
    }
    return [package for package, found in present.items() if not found]


def _command(machine: Machine) -> list[str]:
    firmware = firmware_dir()
    portable = [path for folder in ("core", "node", "boards") for path in (firmware / folder).glob("*.c")]
    sources = sorted(path.relative_to(firmware).as_posix() for path in portable)
    sources += [f"boards/qemu/{name}.c" for name in ("cortex_m", "simulated_adc", machine.name)]
    return [COMPILER, *_FLAGS.split(), *machine.cpu_flags.split(), f"-T{machine.name}.ld", *sources]


def _cache_path(machine: Machine) -> Path:
    key = hashlib.sha256(repr((_command(machine), _compiler_says("--version"))).encode())
    for folder in ("core", "node", "boards"):
        for path in sorted((firmware_dir() / folder).rglob("*")):
            if path.is_file():
                key.update(path.name.encode() + hashlib.sha256(path.read_bytes()).digest())
    cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(cache, "edge-lrcd", f"{machine.name}-{key.hexdigest()[:32]}")


def _compile(machine: Machine) -> bytes:
    with tempfile.TemporaryDirectory() as scratch:
        output = Path(scratch, "node.elf").absolute()
        command = [*_command(machine), "-o", str(output)]
        done = subprocess.run(command, cwd=firmware_dir(), capture_output=True, text=True, errors="replace")
        if done.returncode:
            raise NodeError(f"{COMPILER} could not build the node program:\n{done.stderr[-2000:]}")
        return output.read_bytes()


def node_program(machine: Machine) -> bytes:
    """The ELF file of a node with no profile. A damaged or read-only cache only costs time."""
    path = _cache_path(machine)
    with suppress(OSError):
        entry = path.read_bytes()
        if hashlib.sha256(entry[_DIGEST_BYTES:]).digest() == entry[:_DIGEST_BYTES]:
            return entry[_DIGEST_BYTES:]
    program = _compile(machine)
    with suppress(OSError, InputError):
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        write_atomically(path, hashlib.sha256(program).digest() + program)
    return program

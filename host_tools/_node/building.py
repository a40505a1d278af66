"""Builds the programs that the emulators run, and keeps the result for next time."""

from __future__ import annotations

import hashlib
import os
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from edge_lrcd import InputError
from edge_lrcd._files import write_atomically
from host_tools._errors import NodeError
from host_tools._paths import firmware_dir

ARDUINO = "/usr/share/arduino/hardware/arduino/avr"
BOOT_LOADER = f"{ARDUINO}/bootloaders/stk500v2/stk500boot_v2_mega2560.hex"


class Build(NamedTuple):
    """One run of a compiler, in the firmware's folder."""

    name: str
    compiler: str
    #: Options and source files, split at spaces. A name may have a wildcard.
    arguments: str


class Machine(NamedTuple):
    #: What any program for it needs: its CPU, its start-up code and its drivers.
    board: Build
    #: Debian's packages, and how to tell that each is there.
    packages: dict[str, Callable[[], object]]
    #: The start of QEMU's command line; empty for the Mega, which simavr runs.
    qemu: str = ""


def _says(tool: str, *options: str) -> str:
    if not shutil.which(tool):
        return ""
    done = subprocess.run([tool, *options], input="", capture_output=True, text=True, errors="replace")
    return "" if done.returncode else done.stdout.strip()


def _tool(name: str) -> Callable[[], object]:
    return lambda: shutil.which(name)


def _library(compiler: str, name: str) -> Callable[[], object]:
    return lambda: os.path.isabs(_says(compiler, f"-print-file-name={name}"))


_ARM, _RISCV, _AVR = "arm-none-eabi-gcc", "riscv64-unknown-elf-gcc", "avr-gcc"
_SMALL = "-ffunction-sections -fdata-sections -Wl,--gc-sections -Icore -Inode -Iboards"
_BARE = f"-std=c99 -O2 -nostartfiles -Lboards/qemu {_SMALL}"
_ARDUINO_CORE = "wiring.c wiring_digital.c hooks.c abi.cpp HardwareSerial.cpp HardwareSerial0.cpp Print.cpp"
_NODE_PROGRAM = "-DLRCD_NO_BUILT_IN core/*.c node/*.c boards/*.c boards/qemu/simulated_adc.c"
_DIGEST_BYTES = hashlib.sha256().digest_size


def _cortex(name: str, cpu: str) -> Machine:
    sources = f"-T{name}.ld boards/qemu/cortex_m.c boards/qemu/{name}.c"
    return Machine(
        Build(name, _ARM, f"{_BARE} --specs=nano.specs -mthumb {cpu} {sources}"),
        {
            "gcc-arm-none-eabi": _tool(_ARM),
            "libnewlib-arm-none-eabi": _library(_ARM, "nano.specs"),
            "qemu-system-arm": _tool("qemu-system-arm"),
        },
        f"qemu-system-arm -M {name}",
    )


MACHINES = {
    "cortex-m4": _cortex("mps2-an386", "-mcpu=cortex-m4 -mfloat-abi=hard -mfpu=fpv4-sp-d16"),
    "cortex-m0": _cortex("microbit", "-mcpu=cortex-m0"),
    "riscv32": Machine(
        Build(
            "riscv32-virt",
            _RISCV,
            f"{_BARE} --specs=picolibc.specs -march=rv32imac -mabi=ilp32 "
            "-Triscv32-virt.ld boards/qemu/riscv32-virt.c",
        ),
        {
            "gcc-riscv64-unknown-elf": _tool(_RISCV),
            "picolibc-riscv64-unknown-elf": _library(_RISCV, "picolibc.specs"),
            "qemu-system-misc": _tool("qemu-system-riscv32"),
        },
        "qemu-system-riscv32 -M virt -bios none",
    ),
    "arduino-mega": Machine(
        Build(
            "arduino-mega",
            _AVR,
            # Debian 12's Arduino core uses DECIMAL_DIG, which its avr-gcc does not give to C++.
            f"-Os -w -flto -std=gnu++11 -fno-exceptions {_SMALL} -mmcu=atmega2560 -DF_CPU=16000000L "
            f"-DDECIMAL_DIG=__DECIMAL_DIG__ -Iboards/arduino -I{ARDUINO}/cores/arduino "
            f"-I{ARDUINO}/variants/mega -I{ARDUINO}/libraries/EEPROM/src boards/simavr/mega.cpp "
            + " ".join(f"{ARDUINO}/cores/arduino/{name}" for name in _ARDUINO_CORE.split()),
        ),
        {
            "gcc-avr": _tool(_AVR),
            "avr-libc": _library(_AVR, "libc.a"),
            "arduino-core-avr": lambda: os.path.exists(BOOT_LOADER),
            "gcc": _tool("gcc"),
            "libsimavr-dev": _library("gcc", "libsimavr.so"),
        },
    ),
}

MEGA_SIMULATOR = Build("simulator", "gcc", "-O2 boards/simavr/simulator.c -lsimavr")


def missing_packages(emulator: str) -> list[str]:
    """Debian's names for what an emulated C node needs and this machine lacks."""
    return [package for package, is_there in MACHINES[emulator].packages.items() if not is_there()]


def _command(build: Build) -> list[str]:
    firmware, command = firmware_dir(), [build.compiler]
    for word in build.arguments.split():
        found = (
            (path.relative_to(firmware).as_posix() for path in firmware.glob(word)) if "*" in word else [word]
        )
        command += sorted(found)
    return command


def _cache_path(build: Build) -> Path:
    key = hashlib.sha256(repr((_command(build), _says(build.compiler, "--version"))).encode())
    for folder in ("core", "node", "boards"):
        for path in sorted((firmware_dir() / folder).rglob("*")):
            if path.is_file():
                key.update(path.name.encode() + hashlib.sha256(path.read_bytes()).digest())
    cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(cache, "edge-lrcd", f"{build.name}-{key.hexdigest()[:32]}")


def _compile(build: Build) -> bytes:
    with tempfile.TemporaryDirectory() as scratch:
        output = Path(scratch, "program").absolute()
        command = [*_command(build), "-o", str(output)]
        done = subprocess.run(command, cwd=firmware_dir(), capture_output=True, text=True, errors="replace")
        if done.returncode:
            raise NodeError(f"{build.compiler} could not build {build.name}:\n{done.stderr[-2000:]}")
        return output.read_bytes()


def built(build: Build) -> bytes:
    """The ELF file. A damaged or read-only cache only costs time."""
    path = _cache_path(build)
    with suppress(OSError):
        entry = path.read_bytes()
        if hashlib.sha256(entry[_DIGEST_BYTES:]).digest() == entry[:_DIGEST_BYTES]:
            return entry[_DIGEST_BYTES:]
    program = _compile(build)
    with suppress(OSError, InputError):
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        write_atomically(path, hashlib.sha256(program).digest() + program)
    return program


def node_program(machine: Machine) -> bytes:
    """The ELF file of a node with the example sensor and no profile."""
    return built(machine.board._replace(arguments=f"{machine.board.arguments} {_NODE_PROGRAM}"))

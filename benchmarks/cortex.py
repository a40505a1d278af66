"""Builds C for a Cortex-M and counts the instructions of each call, in Unicorn."""

from __future__ import annotations

import subprocess
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import unicorn
from elftools.elf.elffile import ELFFile
from unicorn import arm_const

CPUS = {
    "M4F": (["-mcpu=cortex-m4", "-mfpu=fpv4-sp-d16", "-mfloat-abi=hard"], arm_const.UC_CPU_ARM_CORTEX_M4),
    "M0": (["-mcpu=cortex-m0"], arm_const.UC_CPU_ARM_CORTEX_M0),
}
_FLAGS = ["-std=c99", "-O2", "-mthumb", "-ffunction-sections", "-fdata-sections", "--specs=nano.specs"]

_RAM, _MEMORY_BYTES = 0x100000, 0x400000
_RETURN, _ARGUMENT, _FLAGS_OUT, _STACK_TOP = 0x100, 0x300000, 0x380000, 0x3F0000
_PAINT = b"\xa5" * 8192


class Program:
    """The code that `entries` need, linked alone so that its sizes are the detector's.

    `extras` can be called too, and count only in `extra_flash_bytes`.
    """

    def __init__(
        self, cpu: str, files: Mapping[str, bytes], entries: Sequence[str], extras: Sequence[str] = ()
    ) -> None:
        options, model = CPUS[cpu]
        self._cpu = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB | unicorn.UC_MODE_MCLASS)
        self._cpu.ctl_set_cpu_model(model)
        self._cpu.mem_map(0, _MEMORY_BYTES)
        self.forget_stack()
        self._cpu.hook_add(unicorn.UC_HOOK_BLOCK, self._count_block)
        self._lengths: dict[tuple[int, int], int] = {}
        self._count = self.flash_bytes = self.ram_bytes = 0
        with tempfile.TemporaryDirectory() as folder:
            for name, content in files.items():
                Path(folder, name).write_bytes(content)
            compiler = ["arm-none-eabi-gcc", *options, *_FLAGS, "-I."]
            sources = [name for name in files if name.endswith(".c")]
            subprocess.run([*compiler, "-c", *sources], cwd=folder, check=True)
            link = [*compiler, "-nostartfiles", f"-Wl,--gc-sections,-Tdata={_RAM:x},-e,{entries[0]}"]
            link += [*(f"{name[:-1]}o" for name in sources), "-lm", "-o", "program.elf"]
            sizes = []
            for kept in [entries, [*entries, *extras]] if extras else [entries]:
                subprocess.run([*link, *(f"-Wl,-u,{entry}" for entry in kept)], cwd=folder, check=True)
                with open(Path(folder, "program.elf"), "rb") as stream:
                    self._load(ELFFile(stream))
                sizes.append(self.flash_bytes)
        self.flash_bytes, self.extra_flash_bytes = sizes[0], sizes[-1] - sizes[0]

    def _load(self, elf: Any) -> None:
        self.flash_bytes = self.ram_bytes = 0
        for section in elf.iter_sections():
            if section["sh_flags"] & 2:  # SHF_ALLOC
                self._cpu.mem_write(section["sh_addr"], section.data())
                self.flash_bytes += section["sh_size"] * (section["sh_type"] != "SHT_NOBITS")
                self.ram_bytes += section["sh_size"] * (section["sh_addr"] >= _RAM)
        self._addresses = {
            symbol.name: symbol["st_value"]
            for symbol in elf.get_section_by_name(".symtab").iter_symbols()
            if symbol["st_info"]["type"] == "STT_FUNC"
        }

    def _count_block(self, cpu: Any, address: int, size: int, _: None) -> None:
        if (length := self._lengths.get((address, size))) is None:
            code, at, length = cpu.mem_read(address, size), 0, 0
            while at < size:
                at += 4 if code[at + 1] >= 0xE8 else 2  # the first halfword of a 32-bit Thumb instruction
                length += 1
            self._lengths[address, size] = length
        self._count += length

    def call(self, function: str, argument: bytes = b"") -> tuple[int, int]:
        """Call with a pointer to `argument`. Returns the result and the instructions run."""
        self._cpu.mem_write(_ARGUMENT, argument)
        self._cpu.reg_write(arm_const.UC_ARM_REG_R0, _ARGUMENT)
        self._cpu.reg_write(arm_const.UC_ARM_REG_SP, _STACK_TOP)
        self._cpu.reg_write(arm_const.UC_ARM_REG_LR, _RETURN | 1)
        self._count = 0
        self._cpu.emu_start(self._addresses[function] | 1, _RETURN)
        return self._cpu.reg_read(arm_const.UC_ARM_REG_R0), self._count

    def call_block(self, function: str, samples: bytes, count: int) -> tuple[bytes, int]:
        """Call with `samples`, their count and room for their flags. Returns those and the instructions."""
        self._cpu.reg_write(arm_const.UC_ARM_REG_R1, count)
        self._cpu.reg_write(arm_const.UC_ARM_REG_R2, _FLAGS_OUT)
        _, instructions = self.call(function, samples)
        return bytes(self._cpu.mem_read(_FLAGS_OUT, count)), instructions

    def forget_stack(self) -> None:
        self._cpu.mem_write(_STACK_TOP - len(_PAINT), _PAINT)

    @property
    def stack_bytes(self) -> int:
        """The deepest that the stack has been."""
        return len(self._cpu.mem_read(_STACK_TOP - len(_PAINT), len(_PAINT)).lstrip(_PAINT[:1]))

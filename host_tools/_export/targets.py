"""The files of the C and Arduino exports."""

from __future__ import annotations

import re
from pathlib import Path

from edge_lrcd import Profile
from host_tools._paths import firmware_dir
from host_tools._sizes import avr_ram_bytes, build_options, constant_bytes

from . import learning
from .buffers import memory_expression, saved_expression
from .c_profile import profile_source

Files = dict[str, bytes]

_TEMPLATES = Path(__file__).parent / "templates"
_USUAL_PERIOD_US = 10_000
_LONGEST_PERIOD_US = 2**31


def _read(folder: Path, pattern: str) -> Files:
    paths = sorted(path for path in folder.glob(pattern) if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def _inside(folder: str, files: Files) -> Files:
    return {f"{folder}/{name}": content for name, content in files.items()}


def _values(profile: Profile, room: int = 0) -> dict[str, object]:
    period = max(1, round(min(1e6 / profile.rate_hz, _LONGEST_PERIOD_US))) if profile.rate_hz else 0
    return (learning.values(profile, room) if room else {}) | {
        "LEARNS": int(room > 0),
        "INPUTS": len(profile.channels),
        "PERIOD_US": period,
        "EXAMPLE_PERIOD_US": period or _USUAL_PERIOD_US,
        "REGIMES": max(len(profile.regimes), room),
        "MEMORY_BYTES": memory_expression(profile),
        "SAVED_BYTES": saved_expression(profile),
        "CONSTANT_BYTES": constant_bytes(profile),
        "AVR_RAM_BYTES": avr_ram_bytes(profile),
        "RAM_BYTES": profile.node_ram_bytes,
    }


def _filled(template: str, profile: Profile, room: int = 0) -> Files:
    values = _values(profile, room)
    return {
        name: re.sub(rb"@(\w+)@", lambda found: str(values[found[1].decode()]).encode(), content)
        for name, content in _read(_TEMPLATES / template, "**/*").items()
    }


def _detector(profile: Profile, node: bool, room: int) -> Files:
    """A node takes other profiles later, so its core is not cut to fit this one."""
    files = _read(firmware_dir() / "core", "*.[ch]") | _filled("common", profile, room)
    files["edge_lrcd_profile.c"] = profile_source(profile, learning.named_regimes(profile, room)).encode()
    if node:
        return files
    options = build_options(profile)
    if room:
        files |= _filled("learn", profile, room)
        options |= learning.options(profile, room)
    else:
        files = {name: content for name, content in files.items() if not name.startswith("lrcd_learn")}
    files["lrcd_config.h"] += "".join(
        f"#define LRCD_{name} {value:d}\n" for name, value in options.items()
    ).encode()
    return files


def _node_program() -> Files:
    return _read(firmware_dir() / "node", "*.[ch]")


def _boards(profile: Profile) -> Files:
    boards, values = firmware_dir() / "boards", _values(profile)
    files = _read(boards, "*") | _read(boards, "qemu/*")
    for name, value in (("CHANNELS", values["INPUTS"]), ("PERIOD_US", values["EXAMPLE_PERIOD_US"])):
        definition = rf"(#define {name} (?:UINT32_C\()?)\d+".encode()
        files["sensor.c"] = re.sub(definition, rf"\g<1>{value}".encode(), files["sensor.c"])
    return files


def c_files(profile: Profile, *, node: bool = False, room: int = 0) -> Files:
    files = _detector(profile, node, room) | _filled("c", profile)
    if node:
        files |= _inside("node", _node_program() | _boards(profile)) | _filled("c_node", profile)
    return files


def arduino_files(profile: Profile, *, node: bool = False, room: int = 0) -> Files:
    headers = _read(firmware_dir() / "boards" / "arduino", "*.h")
    files = _inside("src", _detector(profile, node, room) | headers) | _filled("arduino", profile)
    if room:
        files |= _filled("arduino_learn", profile, room)
    else:
        del files["src/lrcd_arduino_storage.h"]
    if node:
        return files | _inside("src", _node_program()) | _filled("arduino_node", profile)
    del files["src/lrcd_arduino_node.h"]
    return files

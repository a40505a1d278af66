"""Installs a profile and the port on a MicroPython node. Cut off at any point, the node boots as it did."""

from __future__ import annotations

import ast
import tempfile
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import serial

from edge_lrcd import InputError, Profile
from edge_lrcd._files import StrPath

from .._errors import NodeError
from .export import firmware_file, library_files
from .remote import Remote
from .tools import compiled, without_viper, write_files

_SPARE_BYTES = 4096  # for frames, and the long integers of an alarm
_LEAST_CODE_BYTES = 24_000
_LARGEST_SENSOR = 1 << 20
_BAUD = 115200  # mpremote's
_SOFT_REBOOT = b"\r\x03\x03\x02\x04"  # from the friendly REPL, which runs main.py
_LESS = "Calibrate with a shorter --window or fewer --columns"


class Written(NamedTuple):
    kept_main: bool
    compiled: bool


def _checksum(content: bytes) -> list[int]:
    return [len(content), zlib.adler32(content)]


def _defines_read(module: ast.Module) -> bool:
    """JSON and many CSV files parse as Python too."""
    return any(
        (isinstance(node, ast.FunctionDef) and node.name == "read")
        or (isinstance(node, ast.Name) and node.id == "read" and isinstance(node.ctx, ast.Store))
        or (isinstance(node, ast.alias) and (node.asname or node.name) in ("read", "*"))
        for node in ast.walk(module)
    )


def _read_sensor(path: StrPath) -> bytes:
    try:
        with open(path, "rb") as file:
            source = file.read(_LARGEST_SENSOR + 1)
        if len(source) > _LARGEST_SENSOR:
            raise ValueError("it is larger than 1 MB")
        if not _defines_read(ast.parse(source)):
            raise ValueError("nothing in it is called read")
    except OSError as error:
        raise InputError(f"cannot read the sensor file {path}: {error.strerror}. Check the path.") from None
    except (SyntaxError, ValueError) as error:
        raise InputError(
            f"{path} is not a sensor module ({error}). Give a Python file that defines read()."
        ) from None
    return source


def _no_room(port: str, lack: str, cure: str) -> NodeError:
    return NodeError(f"the node on {port} has too little {lack}. It keeps what it had. {cure}.")


def _check_room(port: str, survey: dict[str, Any], profile: Profile | None, files: dict[str, bytes]) -> None:
    """Refuse what cannot fit before anything is written. The rehearsal has the last word on memory."""
    if survey["memory"] < (least := (profile.node_ram_bytes if profile else 0) + _LEAST_CODE_BYTES):
        raise _no_room(
            port, f"memory: {survey['memory']:,} bytes, where this profile needs over {least:,}", _LESS
        )
    block = survey["block"]
    blocks = sum(-(-len(content) // block) for content in files.values()) + 5  # two folders, and `ready`
    if survey["free_blocks"] < blocks:
        free = survey["free_blocks"] * block
        raise _no_room(
            port, f"storage: {free:,} bytes, where {blocks * block:,} are needed", "Delete some files"
        )


def _reboot(port: str) -> None:
    with (
        suppress(OSError, ValueError),
        serial.serial_for_url(port, _BAUD, write_timeout=2, exclusive=True) as line,
    ):
        line.write(_SOFT_REBOOT)


def _install(remote: Remote, slot: str, files: dict[str, bytes]) -> None:
    remote.call("clear", slot)
    remote.copy(sorted({name.partition("/")[0] for name in files}), slot, sum(map(len, files.values())))
    if remote.call("verify", slot, list(files)) != [_checksum(content) for content in files.values()]:
        raise NodeError(
            f"the files on {remote.port} differ from those sent. It keeps what it had. "
            "Check the cable, and flash again."
        )
    if not remote.call("rehearse", slot, _SPARE_BYTES):
        raise _no_room(remote.port, "memory to start this profile", _LESS)
    remote.call("switch", slot)


def install(
    profile: Profile | None, port: str, *, replace_main: bool = False, sensor: StrPath | None = None
) -> Written:
    """Install `profile`, and the file `sensor` as the node's sensor.py, and reboot the node.

    Without a profile the node can only stream its sensor, which is enough for a first recording.
    A main.py of the user's stays unless `replace_main`. Whatever is replaced is kept with the suffix .bak.
    """
    files = {} if sensor is None else {"sensor.py": _read_sensor(sensor)}
    sources = library_files(profile)
    main, boot = firmware_file("main.py"), firmware_file("lrcd_boot.py")
    with tempfile.TemporaryDirectory() as folder:
        remote = Remote(port, Path(folder))
        try:
            remote.greet()
            survey = remote.call("survey")
            viper = bool(survey["mpy"] >> 10 & 15)
            binaries = compiled(sources, survey["mpy"])
            files |= binaries or (sources if viper else without_viper(sources))
            kept_main = survey["main"] not in (None, _checksum(main)) and not replace_main
            if survey["main"] != _checksum(main) and not kept_main:
                files["main.new"] = main
            if survey["boot"] != _checksum(boot):
                files["lrcd_boot.new"] = boot
            _check_room(port, survey, profile, files)
            write_files(Path(folder), files)
            _install(remote, survey["slot"], files)
        finally:
            _reboot(port)
    return Written(kept_main, compiled=bool(binaries))

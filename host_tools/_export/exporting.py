"""host_tools.export."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from pathlib import Path

from edge_lrcd import InputError, Profile
from edge_lrcd._files import StrPath
from host_tools import _sizes
from host_tools._float32 import float32_warning

from .folder import write_folder
from .learning import checked_room
from .targets import arduino_files, c_files

TARGETS = ("c", "arduino", "micropython")


@dataclass(frozen=True)
class Exported:
    """Names are relative to `folder`. `kept` lists the examples that the user had edited."""

    folder: Path
    files: list[str]
    kept: list[str]
    warnings: list[str] = field(default_factory=list)


def _avr_warning(profile: Profile, node: bool) -> str | None:
    need = _sizes.avr_ram_bytes(profile)
    if node:
        if (need := need + _sizes.AVR_NODE_BYTES) <= _sizes.MEGA_RAM_BYTES:
            return None
        return (
            f"this profile is too large for a Mega, where the node program would need about {need:,} bytes "
            "of RAM with it. Use a larger board, or make a smaller profile with calibrate --ram."
        )
    if _sizes.fits(profile, _sizes.UNO_RAM_BYTES):
        return None
    boards, room = "an Uno or a Nano", _sizes.UNO_RAM_BYTES
    if need > _sizes.MEGA_RAM_BYTES:
        boards = "an Uno, a Nano or a Mega"
    why = f"a sketch needs about {need:,} bytes of RAM there" if need > room else "its code needs more flash"
    return (
        f"this profile is too large for {boards}: {why}. "
        f"Use a larger board, or make a profile for an Uno with calibrate --ram {room}."
    )


def export(
    profile: Profile | StrPath,
    folder: StrPath,
    *,
    target: str = "c",
    node: bool = False,
    learn: bool | int = False,
    force: bool = False,
) -> Exported:
    """Write a folder that builds or runs unedited, for the target "c", "arduino" or "micropython".

    node: add the C node program, which the MicroPython package always has.
    learn: add learning to a C or Arduino export without the node program; the others always have it.
        A number makes room for that many regimes, so that the node can add some.
    force: replace files that are in the way. Examples edited since the last export are kept regardless.
    """
    if target not in TARGETS:
        raise InputError(f"there is no target {target!r}. Choose one of {', '.join(TARGETS)}.")
    if not os.fspath(folder):
        raise InputError("the folder's name is empty. Give one, or . for the current folder.")
    if not isinstance(profile, Profile):
        profile = Profile.load(profile)
    room = checked_room(profile, learn)
    if target == "micropython":
        from host_tools._micropython.export import package_files

        files = package_files(profile)
    else:
        files = (c_files if target == "c" else arduino_files)(profile, node=node, room=0 if node else room)
    warnings = [float32_warning(profile), _avr_warning(profile, node) if target == "arduino" else None]
    return Exported(
        Path(folder), *write_folder(Path(folder), files, force=force), list(filter(None, warnings))
    )

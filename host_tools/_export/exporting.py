"""host_tools.export."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from pathlib import Path

from edge_lrcd import InputError, Profile
from edge_lrcd._files import StrPath
from host_tools._float32 import float32_warning

from .folder import write_folder
from .targets import arduino_files, c_files

TARGETS = ("c", "arduino", "micropython")


@dataclass(frozen=True)
class Exported:
    """Names are relative to `folder`. `kept` lists the examples that the user had edited."""

    folder: Path
    files: list[str]
    kept: list[str]
    warnings: list[str] = field(default_factory=list)


def export(
    profile: Profile | StrPath, folder: StrPath, *, target: str = "c", node: bool = False, force: bool = False
) -> Exported:
    """Write a folder that builds or runs unedited, for the target "c", "arduino" or "micropython".

    node: add the C node program, which the MicroPython package always has.
    force: replace files that are in the way. Examples edited since the last export are kept regardless.
    """
    if target not in TARGETS:
        raise InputError(f"there is no target {target!r}. Choose one of {', '.join(TARGETS)}.")
    if not os.fspath(folder):
        raise InputError("the folder's name is empty. Give one, or . for the current folder.")
    if not isinstance(profile, Profile):
        profile = Profile.load(profile)
    if target == "micropython":
        from host_tools._micropython.export import package_files

        files = package_files(profile)
    else:
        files = (c_files if target == "c" else arduino_files)(profile, node=node)
    warning = float32_warning(profile)
    return Exported(
        Path(folder), *write_folder(Path(folder), files, force=force), [warning] if warning else []
    )

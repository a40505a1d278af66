"""Writes an export into a folder without destroying anything of the user's."""

from __future__ import annotations

import hashlib
import json
import os
from pathlib import Path, PurePosixPath

from edge_lrcd import InputError
from edge_lrcd._files import make_folder, write_atomically

MANIFEST = ".edge-lrcd-export.json"

_VERSION = 1
# Files that are there to be edited.
_STARTERS = (
    "example.c",
    "main.*",
    "sensor.*",
    "mqtt.py",
    "learn_button.py",
    "deep_sleep.py",
    "*.ino",
    "CMakeLists.txt",
    "README.md",
    "library.*",
)


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _read_manifest(folder: Path) -> dict[str, list[str]]:
    """The digests that earlier exports gave each file. Without a sound manifest, every file is the user's."""
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
        if manifest["version"] != _VERSION:
            return {}
        root = folder.resolve()
        return {
            name: [str(digest) for digest in digests]
            for name, digests in manifest["files"].items()
            if root in (folder / name).resolve().parents
        }
    except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return {}


def _write_manifest(folder: Path, digests: dict[str, list[str]]) -> None:
    write_atomically(folder / MANIFEST, json.dumps({"version": _VERSION, "files": digests}, indent=1) + "\n")


def _holds(path: Path, digests: list[str]) -> bool:
    return path.is_file() and _digest(path.read_bytes()) in digests


def _make_folders(folder: Path, names: list[str]) -> None:
    for parent in sorted({folder, *((folder / name).parent for name in names)}):
        make_folder(parent)


def write_folder(folder: Path, files: dict[str, bytes], *, force: bool) -> tuple[list[str], list[str]]:
    """Returns the names written, and those of the edited examples that were left as they are."""
    before = _read_manifest(folder)
    known = {name: [*before.get(name, []), _digest(content)] for name, content in files.items()}
    theirs = [
        name for name in files if os.path.lexists(folder / name) and not _holds(folder / name, known[name])
    ]
    kept = [name for name in theirs if name in before and any(map(PurePosixPath(name).match, _STARTERS))]
    in_the_way = [name for name in theirs if name not in kept]
    if in_the_way and not force:
        raise InputError(
            f"exporting into {folder} would replace files that you wrote or changed: "
            f"{', '.join(in_the_way[:8])}. Choose another folder, or add --force."
        )
    written = [name for name in files if name not in kept]
    _make_folders(folder, written)
    # Both the old and the new content count as ours until the end, so an export cut short can be run again.
    _write_manifest(folder, before | known)
    for name in written:
        # An unchanged file keeps its date, and needs no rebuilding.
        if not _holds(folder / name, known[name][-1:]):
            write_atomically(folder / name, files[name])
    for name in before.keys() - files.keys():
        if _holds(folder / name, before[name]):
            (folder / name).unlink()
    _write_manifest(folder, {name: digests[-1:] for name, digests in known.items()})
    return written, kept

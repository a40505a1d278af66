"""The JSON envelope of stored files: format, version and checksum."""

from __future__ import annotations

import json
import os
import re
import zlib
from collections.abc import Callable
from typing import Any, TypeVar

from ._errors import InputError
from ._files import StrPath

T = TypeVar("T")

MAX_BYTES = 8 * 2**20
MAX_NESTING = 16

_STRING = re.compile(r'"[^"\\]*(?:\\.[^"\\]*)*"?', re.DOTALL)
_FLAT_LIST = re.compile(r"\[\n[-+.\de,\s]*\]")


def checksum(body: Any) -> str:
    """The same however the JSON is spaced or ordered, and whether 2.0 is written 2."""
    plain = json.loads(json.dumps(body), parse_int=_number, parse_float=_number)
    return f"{zlib.crc32(json.dumps(plain, sort_keys=True).encode()):08x}"


def _number(text: str) -> int | float:
    if text.lstrip("-").isdigit():
        return int(text)
    return int(value) if (value := float(text)).is_integer() else value


def _check_size(content: bytes | str) -> None:
    if len(content) > MAX_BYTES:
        raise InputError(f"it is larger than the limit of {MAX_BYTES // 2**20} MB.")


def _check_nesting(text: str) -> None:
    depth = 0
    for bracket in re.findall(r"[][{}]", _STRING.sub("", text)):
        depth += 1 if bracket in "[{" else -1
        if depth > MAX_NESTING:
            raise InputError(f"it is nested deeper than the limit of {MAX_NESTING}.")


def dumps(kind: str, version: int, body: dict[str, Any]) -> str:
    document = {"format": f"edge-lrcd {kind}", "version": version, "checksum": checksum(body), **body}
    # A raw line break is never inside a JSON string, so this touches only lists of numbers.
    text = _FLAT_LIST.sub(lambda found: json.dumps(json.loads(found[0])), json.dumps(document, indent=1))
    _check_size(text)
    _check_nesting(text)
    return text + "\n"


def _parse(content: bytes | str) -> Any:
    """None for a file of some other kind, such as a recording."""
    try:
        text = content if isinstance(content, str) else content.decode(json.detect_encoding(content))
        _check_nesting(text)
        if text.strip() and not text.lstrip().startswith("{"):
            return None
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"it is cut short or is not JSON (line {error.lineno}: {error.msg}).") from None
    except InputError:
        raise
    except ValueError:
        raise InputError("it is not JSON text.") from None


def loads(
    kind: str, version: int, content: bytes | str, build: Callable[[dict[str, Any]], T], source: str
) -> T:
    """Check the envelope and hand the rest to `build`."""
    cure = "Restore it from a copy, or make it again."
    try:
        _check_size(content)
        body = _parse(content)
        if not isinstance(body, dict) or body.pop("format", None) != f"edge-lrcd {kind}":
            cure = "Check that it is the file you meant, and the order of the arguments."
            raise InputError(f"it is not an edge-lrcd {kind}.")
        found = body.pop("version", None)
        if type(found) is not int or found < 1:
            raise InputError("its version is missing or damaged.")
        if found > version:
            cure = "Upgrade edge-lrcd."
            raise InputError(
                f"it has version {found}, newer than the version {version} that this release reads."
            )
        stated = body.pop("checksum", "")
        built = build(body)
        if stated is not None and stated != checksum(body):
            cure += ' If the change is meant, set "checksum" to null.'
            raise InputError("it was edited or damaged after it was written: its checksum is wrong.")
        return built
    except InputError as error:
        raise InputError(f"cannot use {source} as a {kind}: {error} {cure}") from None


def read(path: StrPath) -> bytes:
    try:
        with open(path, "rb") as stream:
            return stream.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {os.fspath(path)}: {error.strerror}. Check the path.") from None

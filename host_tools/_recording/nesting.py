"""Nested values, as JSON and printed dictionaries have them, laid out as named cells."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from typing import Any

from edge_lrcd import InputError

DEEPEST_NESTING = 16

_AS_SPELLED = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
_TOKEN = re.compile(r"""("(?:[^"\\]|\\.)*")|'([^']*)'|([^\s,:{}\[\]()"']+)|[()]|,(?=\s*[})\]])""")
_MARKS = {"(": "[", ")": "]", ",": " "}


def leaves(value: Any, *, whole_lists: bool = False) -> Iterator[tuple[str, Any]]:
    """The values inside `value`, under names such as acc.x and acc_0."""

    def walk(value: Any, name: str, depth: int) -> Iterator[tuple[str, Any]]:
        if depth > DEEPEST_NESTING:
            raise InputError(f"its JSON is nested more than {DEEPEST_NESTING} deep. Export it as CSV.")
        if isinstance(value, dict):
            for key, inner in value.items():
                yield from walk(inner, f"{name}.{key}" if name else key, depth + 1)
        elif isinstance(value, list) and not whole_lists:
            for place, inner in enumerate(value):
                yield from walk(inner, f"{name}_{place}", depth + 1)
        else:
            yield name, value

    return walk(value, "", 0)


def _as_json(token: re.Match[str]) -> str:
    return token[1] or _MARKS.get(token[0]) or json.dumps(token[3] or token[2])


def printed_object(text: str) -> Any:
    """The value of one {...}, or None. Allows single quotes, tuples, bare words and trailing commas."""
    try:
        try:
            return _AS_SPELLED.decode(text)
        except ValueError:
            return json.loads(_TOKEN.sub(_as_json, text))
    except (ValueError, RecursionError):
        return None


def object_cells(text: str) -> list[tuple[str, str]] | None:
    """The names and cells in one {...}."""
    if (value := printed_object(text)) is None:
        return None
    try:
        return [(name, "nan" if cell is None else str(cell)) for name, cell in leaves(value)]
    except InputError:
        return None

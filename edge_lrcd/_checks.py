"""Checks of single fields, for profiles and saved states."""

from __future__ import annotations

import math
import reprlib
from collections.abc import Mapping, Set
from numbers import Integral, Real
from typing import Any

import numpy as np

from ._errors import InputError


def _refusal(name: str, wanted: str, value: Any) -> InputError:
    return InputError(f"{name} must be {wanted}, not {reprlib.repr(value)}.")


def whole(name: str, value: Any, low: int, high: int) -> int:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise _refusal(name, f"a whole number from {low} to {high}", value)
    return int(value)


def real(name: str, value: Any, low: float, high: float) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not (low <= value <= high):  # type: ignore[operator]
        raise _refusal(name, f"a number from {low:g} to {high:g}", value)
    return float(value)


def positive(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not (0 < value < math.ldexp(1, 1000)):  # type: ignore[operator]
        raise _refusal(name, "a finite number above 0", value)
    return float(value)


def items(name: str, value: Any, fewest: int, most: int | None = None) -> tuple[Any, ...]:
    most = fewest if most is None else most
    wanted = f"a list of {fewest}" if most == fewest else f"a list of {fewest} to {most}"
    if isinstance(value, str | bytes | Mapping | Set) or not np.iterable(value):
        raise _refusal(name, wanted, value)
    listed = tuple(value)
    if not fewest <= len(listed) <= most:
        raise InputError(f"{name} must be {wanted}, but has {len(listed)}.")
    return listed


def wholes(name: str, value: Any, count: int, low: int, high: int) -> tuple[int, ...]:
    return tuple(whole(f"each of {name}", item, low, high) for item in items(name, value, count))


def fields(name: str, value: Any, keys: Any) -> dict[str, Any]:
    """A JSON object with just these keys."""
    if not isinstance(value, dict):
        raise _refusal(name, "an object", value)
    if lacking := [key for key in keys if key not in value]:
        raise InputError(f"{name} lacks {lacking[0]!r}.")
    if unknown := [key for key in value if key not in keys]:
        raise InputError(f"{name} has an unknown field {reprlib.repr(unknown[0])}.")
    return value

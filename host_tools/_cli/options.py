"""Argument types and checks that several commands share."""

from __future__ import annotations

import math
import os
from argparse import ArgumentTypeError
from collections.abc import Callable, Iterable
from typing import TypeVar

from edge_lrcd import InputError
from host_tools._durations import seconds_in

T = TypeVar("T")


def number(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise ArgumentTypeError(f"{text!r} is not a number; write it as 5000, 5000.0 or 5e3")
    return value


def positive(text: str) -> float:
    value = number(text)
    if value <= 0:
        raise ArgumentTypeError(f"{text!r} must be above 0")
    return value


def whole(text: str) -> int:
    value = number(text)
    if not value.is_integer():
        raise ArgumentTypeError(f"{text!r} must be a whole number")
    return int(value)


def list_of(item: Callable[[str], T]) -> Callable[[str], list[T]]:
    """The argument type for comma-separated values."""
    return lambda text: [item(part) for part in text.split(",")]


def duration(text: str) -> float:
    """Seconds in a time such as 30d, 12h or "1 month"."""
    try:
        return seconds_in(text)
    except InputError as error:
        raise ArgumentTypeError(str(error)) from None


def _same_file(first: str, second: str) -> bool:
    if os.path.exists(first) and os.path.exists(second):
        return os.path.isfile(first) and os.path.samefile(first, second)
    return os.path.realpath(first) == os.path.realpath(second)


def check_outputs(outputs: Iterable[str | None], inputs: Iterable[str | None] = ()) -> None:
    """Refuse, before any work, an output that has no folder or would replace an input or another output."""
    taken = [("/dev/stdin" if path == "-" else path, "an input") for path in inputs if path]
    for output in filter(None, outputs):
        for path, role in taken:
            if _same_file(output, path):
                raise InputError(f"{output} is also {role}, and would be overwritten. Choose another name.")
        folder = os.path.dirname(output) or "."
        if not os.path.isdir(folder):
            raise InputError(f"cannot write {output}: there is no folder {folder}. Create it first.")
        taken.append((output, "another output"))

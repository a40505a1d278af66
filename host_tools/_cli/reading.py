"""The options of every command that reads a recording."""

from __future__ import annotations

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from typing import Any

from .options import whole


def _rows(text: str) -> tuple[int | None, int | None]:
    if text.count(":") != 1:
        raise ArgumentTypeError(f"{text!r} is not a range; write it as 100:500, 100: or :500")
    start, stop = (whole(part) if part.strip() else None for part in text.split(":"))
    return start, stop


def add_reading_arguments(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("reading the recording")
    group.add_argument("--columns", type=lambda text: text.split(","), help="the columns to take")
    group.add_argument("--rows", type=_rows, metavar="A:B", help="samples A to B-1, counted from 0")
    group.add_argument("--transpose", action="store_true", help="each line of the file is a channel")


def reading_options(args: Namespace) -> dict[str, Any]:
    """Keywords for read_recording and open_recording."""
    return {name: getattr(args, name) for name in ("columns", "rows", "transpose")}

"""The options of every command that reads a recording."""

from __future__ import annotations

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from typing import Any

from .options import whole

_OPTIONS = ("columns", "rows", "transpose", "interleaved", "separator", "decimal", "encoding", "sheet")


def _rows(text: str) -> tuple[int | None, int | None]:
    if text.count(":") != 1:
        raise ArgumentTypeError(f"{text!r} is not a range; write it as 100:500, 100: or :500")
    start, stop = (whole(part) if part.strip() else None for part in text.split(":"))
    return start, stop


def add_reading_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("reading the recording").add_argument
    add(
        "--columns",
        metavar="A,B,...",
        help="the channels: names, or column numbers from 0 such as 1,2,5-8 "
        "(default: all but clocks, counters, labels and text)",
    )
    add("--rows", type=_rows, metavar="A:B", help="samples A to B-1, counted from 0; either may be left out")
    add("--transpose", action="store_true", help="each row of the file is a channel")
    add(
        "--interleaved", type=whole, metavar="P", help="each line holds several samples of P channels in turn"
    )
    add("--separator", metavar="MARK", help="comma, semicolon, tab, space, bar or any one character")
    add("--decimal", metavar="MARK", help="the decimal mark: point or comma")
    add("--encoding", metavar="NAME", help="the text encoding, such as cp1251 or shift_jis")
    add(
        "--sheet",
        metavar="NAME",
        help="the part to read: a sheet, a file in a zip, a MATLAB variable, a TDMS group or a JSON sensor",
    )


def reading_options(args: Namespace) -> dict[str, Any]:
    """Keywords for read_recording and open_recording."""
    return {name: getattr(args, name) for name in _OPTIONS}

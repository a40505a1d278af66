"""What the commands that talk to a node share."""

from __future__ import annotations

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from typing import Any

from host_tools._node.link import BAUD, TIMEOUT

from .options import duration, positive, whole

PORT_HELP = "the node's serial port, such as /dev/ttyACM0 or COM3"


def count(text: str) -> int:
    if (value := whole(text)) < 1:
        raise ArgumentTypeError(f"{text!r} must be 1 or more")
    return value


def seconds(text: str) -> float:
    """A time such as 10min, or a plain number of seconds."""
    return duration(text) if text[-1:].isalpha() else positive(text)


def add_duration_argument(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--duration", type=seconds, metavar="TIME", help="stop after a time such as 90s or 2h"
    )


def add_link_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("the serial link").add_argument
    add("--baud", type=count, default=BAUD, metavar="N", help="bits a second (default: %(default)s)")
    add(
        "--timeout",
        type=seconds,
        default=TIMEOUT,
        metavar="SECONDS",
        help="how long a node may take to answer (default: %(default)g)",
    )


def link_options(args: Namespace) -> dict[str, Any]:
    return {"baud": args.baud, "timeout": args.timeout}

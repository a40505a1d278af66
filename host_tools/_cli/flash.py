"""edge-lrcd flash: install a profile on one node or several."""

from __future__ import annotations

import os
import sys
from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from dataclasses import asdict
from typing import Any

from edge_lrcd import InputError, Profile
from host_tools._errors import NodeError
from host_tools._micropython.flash import Setup
from host_tools._micropython.sensors import CHIPS, RANGES_G, Chip, Pin, own_files
from host_tools._node.flashing import Installed, flash
from host_tools._recording import printable

from .main import BAD_INPUT
from .options import positive
from .output import print_json, warn
from .ports import PORT_HELP, add_link_arguments, link_options


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("profile", metavar="PROFILE", nargs="?", help="a file from calibrate")
    add("--port", required=True, nargs="+", action="extend", help=f"{PORT_HELP}; give several to flash each")
    add(
        "--no-profile", action="store_true", help="MicroPython: install only the node program, to record with"
    )
    add(
        "--sensor",
        metavar="CHIP|FILE",
        nargs="+",
        action="extend",
        help=f"MicroPython: {', '.join(CHIPS)}, or your sensor.py and the files that it needs",
    )
    add(
        "--replace-main",
        action="store_true",
        help="MicroPython: replace a main.py of your own, keeping a copy",
    )
    add(
        "--watchdog",
        action=BooleanOptionalAction,
        help="MicroPython: reset the board whenever the node hangs for 8 s (default: as it is)",
    )
    add = parser.add_argument_group("a chip given to --sensor").add_argument
    add("--sda", type=_pin, metavar="PIN", help="its data pin (default: 4 on a Pico, 21 on an ESP32)")
    add("--scl", type=_pin, metavar="PIN", help="its clock pin (default: 5 on a Pico, 22 on an ESP32)")
    add("--rate", type=positive, metavar="HZ", help="samples a second (default: the profile's, or 200)")
    add("--range", type=int, choices=RANGES_G, help="the largest acceleration, in g (default: 4)")
    add("--alarm-pin", type=_pin, metavar="PIN", help="a pin to hold high while an event lasts")
    add_link_arguments(parser)


def _pin(text: str) -> Pin:
    """Some boards name their pins."""
    return int(text) if text.isascii() and text.isdigit() else text


def _sensor(args: Namespace) -> Chip | dict[str, bytes]:
    given = args.sensor or []
    if len(given) == 1 and (name := given[0].lower().replace("-", "")) in CHIPS:
        if (args.sda is None) != (args.scl is None):
            raise InputError("give both --sda and --scl, or neither.")
        return Chip(name, args.sda, args.scl, args.rate, args.range or Chip.range_g, args.alarm_pin)
    if set(given) & set(CHIPS):
        raise InputError(f"--sensor takes one chip, or files. Yours can import a driver: lrcd.{CHIPS[0]}.")
    if any(value is not None for value in (args.sda, args.scl, args.rate, args.range, args.alarm_pin)):
        raise InputError(
            f"the pins, rate and range go with --sensor {'|'.join(CHIPS)}. A file of your own sets its own."
        )
    return own_files(given) if given else {}


def _outcome(done: Installed, what: str) -> str:
    if not done.stored:
        return "the profile is running, but this board does not store it: it lasts until the next reset."
    return f"the {what} is stored and running." if done.running else f"the {what} is stored, but not running."


def run(args: Namespace) -> int:
    if args.profile is None and len(args.port) > 1 and os.path.isfile(args.port[-1]):
        args.profile = args.port.pop()  # --port takes all that follows it
    if args.profile is None and not args.no_profile and len(args.sensor or []) > 1:
        args.profile = None if args.sensor[-1].endswith((".py", ".mpy")) else args.sensor.pop()
    if (args.profile is None) != args.no_profile:
        raise InputError("give a profile, or else --no-profile to set a new MicroPython node up for record.")
    profile = None if args.no_profile else Profile.load(args.profile)
    setup = Setup(_sensor(args), args.replace_main, args.watchdog)
    given = [port for text in args.port for port in ([text] if os.path.exists(text) else text.split(","))]
    nodes: list[dict[str, Any]] = []
    for port in dict.fromkeys(given):
        try:
            done = flash(profile, port, setup, **link_options(args))
        except (InputError, NodeError) as error:
            print(f"error: {error}", file=sys.stderr)
            nodes.append({"port": port, "ok": False, "error": str(error)})
            continue
        nodes.append({"port": port, "ok": True} | asdict(done))
        if not args.json:
            print(
                f"{printable(port)}: {_outcome(done, 'profile' if profile else 'node program')}", flush=True
            )
        for message in done.warnings:
            warn(f"{printable(port)}: {message}")
    if args.json:
        print_json({"nodes": nodes})
    return 0 if all(node["ok"] for node in nodes) else BAD_INPUT

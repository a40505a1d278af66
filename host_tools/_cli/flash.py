"""edge-lrcd flash: install a profile on one node or several."""

from __future__ import annotations

import os
import sys
from argparse import ArgumentParser, Namespace
from dataclasses import asdict
from typing import Any

from edge_lrcd import InputError, Profile
from host_tools._errors import NodeError
from host_tools._node.flashing import Installed, flash
from host_tools._recording import printable

from .main import BAD_INPUT
from .output import print_json, warn
from .ports import PORT_HELP, add_link_arguments, link_options


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("profile", metavar="PROFILE", nargs="?", help="a file from calibrate")
    add("--port", required=True, nargs="+", action="extend", help=f"{PORT_HELP}; give several to flash each")
    add(
        "--no-profile", action="store_true", help="MicroPython: install only the node program, to record with"
    )
    add("--sensor", metavar="FILE", help="MicroPython: install this as the node's sensor.py")
    add(
        "--replace-main",
        action="store_true",
        help="MicroPython: replace a main.py of your own, keeping a copy",
    )
    add_link_arguments(parser)


def _outcome(done: Installed, what: str) -> str:
    if not done.stored:
        return "the profile is running, but this board does not store it: it lasts until the next reset."
    return f"the {what} is stored and running." if done.running else f"the {what} is stored, but not running."


def run(args: Namespace) -> int:
    if args.profile is None and len(args.port) > 1 and os.path.isfile(args.port[-1]):
        args.profile = args.port.pop()  # --port takes all that follows it
    if (args.profile is None) != args.no_profile:
        raise InputError("give a profile, or else --no-profile to set a new MicroPython node up for record.")
    profile = None if args.no_profile else Profile.load(args.profile)
    given = [port for text in args.port for port in ([text] if os.path.exists(text) else text.split(","))]
    nodes: list[dict[str, Any]] = []
    for port in dict.fromkeys(given):
        try:
            done = flash(
                profile, port, replace_main=args.replace_main, sensor=args.sensor, **link_options(args)
            )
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

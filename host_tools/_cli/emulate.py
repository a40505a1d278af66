"""edge-lrcd emulate: a node without hardware, for the commands that take --port."""

from __future__ import annotations

import json
import sys
import time
from argparse import ArgumentParser, Namespace

from host_tools._node.emulator import EMULATORS, emulated

from .ports import add_duration_argument
from .stopping import until_stopped

_TICK_SECONDS = 0.05


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("target", choices=EMULATORS, help="the kind of node")
    add_duration_argument(parser)


def run(args: Namespace) -> int:
    with emulated(args.target) as board, until_stopped(args.duration) as stop:
        # One line, so that a script can read it while this runs on.
        print(
            json.dumps({"target": args.target, "port": board.port}) if args.json else board.port, flush=True
        )
        print(f"In another terminal, give --port {board.port}. Ctrl-C stops this node.", file=sys.stderr)
        while not stop():
            time.sleep(_TICK_SECONDS)
    return 0

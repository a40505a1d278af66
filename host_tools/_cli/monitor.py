"""edge-lrcd monitor: print a node's events as they come."""

from __future__ import annotations

import json
import sys
from argparse import ArgumentParser, Namespace
from dataclasses import asdict
from datetime import datetime

from edge_lrcd import Event
from host_tools._node.client import connect
from host_tools._node.flashing import sensor_warnings
from host_tools._node.listening import events
from host_tools._recording import printable

from .events import describe, shifted
from .output import warn
from .ports import PORT_HELP, add_duration_argument, add_link_arguments, count, link_options
from .stopping import until_stopped


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--port", required=True, help=PORT_HELP)
    add("--events", type=count, metavar="N", help="stop when this many have started (default: at Ctrl-C)")
    add_duration_argument(parser)
    add_link_arguments(parser)


def _on_restart() -> None:
    warn("the node has restarted; its sample numbers begin again from 0.")


def _line(event: Event, as_json: bool) -> str:
    now = datetime.now().astimezone().isoformat(timespec="seconds")
    if as_json:
        return json.dumps(asdict(event) | {"received": now})
    return f"{now} {'ended' if event.end else 'ALARM'} {describe(event)}"


def run(args: Namespace) -> int:
    with connect(args.port, **link_options(args)) as node, until_stopped(args.duration) as stop:
        if not node.identity.input_count:
            raise node.error("has no profile, so it has no events. Install one with edge-lrcd flash.")
        if problems := sensor_warnings(node.identity):
            warn(problems[0])
        else:
            names = ", ".join(map(printable, node.label().channels))
            print(f"{node.identity.board} is watching {names}. Ctrl-C stops.", file=sys.stderr, flush=True)
        started, open_since = 0, None
        for event, label in events(node, stop, _on_restart):
            print(_line(shifted(event, 0, label.rate_hz), args.json), flush=True)
            started += event.end is None or event.start != open_since
            open_since = None if event.end else event.start
            if started == args.events:
                break
    return 0

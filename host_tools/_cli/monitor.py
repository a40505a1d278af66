"""edge-lrcd monitor: print a node's events as they come."""

from __future__ import annotations

import sys
import time
from argparse import ArgumentParser, Namespace

from edge_lrcd import Event
from host_tools._node.client import connect
from host_tools._node.flashing import sensor_warnings
from host_tools._node.listening import events
from host_tools._recording import printable

from .events import describe, event_json, shifted
from .output import print_json, warn
from .ports import PORT_HELP, add_link_arguments, count, link_options, seconds, until_stopped


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--port", required=True, help=PORT_HELP)
    add("--events", type=count, metavar="N", help="stop when this many have started (default: at Ctrl-C)")
    add("--duration", "--seconds", type=seconds, metavar="TIME", help="stop after a time such as 90s or 2h")
    add_link_arguments(parser)


def _on_restart() -> None:
    warn("the node has restarted; its sample numbers begin again from 0.")


def _follow(args: Namespace, seen: list[Event]) -> None:
    with connect(args.port, **link_options(args)) as node, until_stopped(args.duration) as stop:
        if not node.identity.input_count:
            raise node.error("has no profile, so it has no events. Install one with edge-lrcd flash.")
        if problems := sensor_warnings(node.identity):
            warn(problems[0])
        else:
            names = ", ".join(map(printable, node.label().channels))
            print(f"{node.identity.board} is watching {names}. Ctrl-C stops.", file=sys.stderr, flush=True)
        for found, label in events(node, stop, _on_restart):
            event = shifted(found, 0, label.rate_hz)
            if seen and seen[-1].start == event.start and seen[-1].end is None and event.end is not None:
                seen.pop()
            seen.append(event)
            line = (
                f"{time.strftime('%Y-%m-%d %H:%M:%S')} {'ended' if event.end else 'ALARM'} {describe(event)}"
            )
            print(line, file=sys.stderr if args.json else sys.stdout, flush=True)
            if len(seen) == args.events:
                return


def run(args: Namespace) -> int:
    seen: list[Event] = []
    _follow(args, seen)
    if args.json:
        print_json({"events": [event_json(event) for event in seen]})
    return 0

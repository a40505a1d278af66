"""edge-lrcd monitor: print a node's events as they come."""

from __future__ import annotations

import json
import sys
from argparse import ArgumentParser, Namespace
from dataclasses import asdict
from datetime import datetime

from edge_lrcd import Event
from host_tools._explain import describe
from host_tools._node.checkup import blindness, complaint
from host_tools._node.client import Health, Node, connect
from host_tools._node.listening import events
from host_tools._recording import printable

from .events import shifted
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


class _Condition:
    """Says whether the node is watching, and says it again whenever that changes."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._watching = False
        self._complaint: str | None = None
        self._health: Health | None = None

    def check(self) -> None:
        node, health = self._node, self._node.health()
        if self._health and (health != self._health or not node.identity.sensor_count):
            node.refresh()
        self._health = health
        if health.late is not None and not (health.blind or node.identity.sensor_count):
            return  # it is waiting for its first sample
        watching = not blindness(node.identity, health)
        if watching and not self._watching:
            names = ", ".join(map(printable, node.label().channels))
            print(f"{node.identity.board} is watching {names}. Ctrl-C stops.", file=sys.stderr, flush=True)
        if (problem := complaint(node.identity, health)) and problem != self._complaint:
            warn(problem)
        self._watching, self._complaint = watching, problem


def run(args: Namespace) -> int:
    with connect(args.port, **link_options(args)) as node, until_stopped(args.duration) as stop:
        if not node.identity.input_count:
            health = node.health()
            why = f" It says that {health.fault}." if health.fault else ""
            raise node.error(f"has no profile, so it has no events.{why} Install one with edge-lrcd flash.")
        condition = _Condition(node)
        condition.check()
        started, open_since = 0, None
        for event, label in events(node, stop, _on_restart, condition.check):
            print(_line(shifted(event, 0, label.rate_hz), args.json), flush=True)
            started += event.end is None or event.start != open_since
            open_since = None if event.end else event.start
            if started == args.events:
                condition.check()
                break
    return 0

"""edge-lrcd monitor: print a node's events as they come."""

from __future__ import annotations

import json
import math
import sys
import time
from argparse import ArgumentParser, Namespace
from dataclasses import asdict
from datetime import datetime

from edge_lrcd import Event
from edge_lrcd._views import UNKNOWN_REGIME
from host_tools._explain import describe
from host_tools._node.checkup import blindness, complaint
from host_tools._node.client import Health, Label, Node, State, connect
from host_tools._node.listening import events
from host_tools._recording import printable

from .output import warn
from .ports import PORT_HELP, add_duration_argument, add_link_arguments, count, link_options, seconds
from .stopping import until_stopped


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--port", required=True, help=PORT_HELP)
    add("--events", type=count, metavar="N", help="stop when this many have started (default: at Ctrl-C)")
    add(
        "--score-every",
        type=seconds,
        metavar="TIME",
        help="also print the score this often, such as 1s or 10min; 1 is the threshold",
    )
    add_duration_argument(parser)
    add_link_arguments(parser)


def _on_restart() -> None:
    warn("the node has restarted; its sample numbers begin again from 0.")


def _now() -> str:
    return datetime.now().astimezone().isoformat(timespec="seconds")


def _line(event: Event, label: Label, score: float | None, as_json: bool) -> str:
    """`score` is the node's as the line is printed."""
    if as_json:
        return json.dumps(asdict(event) | {"score": score, "received": _now()})
    line = f"{_now()} {'ended' if event.end else 'ALARM'} {describe(event, regimes=len(label.regimes) > 1)}"
    return line if score is None else f"{line}; score now {_rounded(score)}"


def _rounded(score: float) -> str:
    """Downward, so that a score short of the threshold never reads as 1."""
    return f"{math.floor(100 * score) / 100:.2f}"


class _Readings:
    """Prints the regime when it changes, and with `every` the score too."""

    def __init__(self, node: Node, every: float | None, as_json: bool) -> None:
        self._node, self._every, self._as_json = node, every, as_json
        self._due = 0.0
        self._has_switched = False
        self._regime: str | None = None

    def show(self, state: State, label: Label) -> None:
        if state.regime is None:
            return
        names = label.possible_regimes
        regime = names[state.regime] if state.regime < len(names) else UNKNOWN_REGIME
        self._has_switched |= regime in names[1:]
        has_regimes = len(label.regimes) > 1 or self._has_switched
        switched, self._regime = has_regimes and regime != self._regime, regime
        if self._every and time.monotonic() >= self._due:
            self._due = max(self._due + self._every, time.monotonic() + self._every / 2)
        elif not switched or (self._as_json and not self._every):
            return
        score = self._node.score() or 0.0
        if self._as_json:
            reading = {
                "sample": state.samples,
                "score": score,
                "regime": regime,
                "alarm": bool(state.alarm),
            }
            print(json.dumps(reading | {"received": _now()}), flush=True)
        else:
            where = f"regime {printable(regime)}, " * has_regimes
            print(f"{_now()} sample {state.samples}: {where}score {_rounded(score)}", flush=True)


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
        if args.score_every and node.identity.protocol == 1:
            warn("this node runs an earlier node program, which has no score. Install the new one.")
        condition, readings = _Condition(node), _Readings(node, args.score_every, args.json)
        condition.check()

        def on_heartbeat(state: State, label: Label) -> None:
            condition.check()
            readings.show(state, label)

        started, open_since = 0, None
        for event, label in events(node, stop, _on_restart, on_heartbeat):
            score = None
            try:
                score = node.score()
            finally:  # the event may be the last that a failing node sends
                print(_line(event, label, score, args.json), flush=True)
            started += event.end is None or event.start != open_since
            open_since = None if event.end else event.start
            if started == args.events:
                condition.check()
                break
    return 0

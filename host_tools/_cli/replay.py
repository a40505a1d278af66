"""edge-lrcd replay: check that a node decides as the host does."""

from __future__ import annotations

import time
from argparse import ArgumentParser, Namespace
from dataclasses import asdict, replace
from typing import Any

import numpy as np
from tqdm import tqdm

from edge_lrcd import InputError, Profile
from host_tools._errors import NodeError
from host_tools._explain import describe
from host_tools._junit import Case, write_junit
from host_tools._node.emulator import EMULATORS
from host_tools._node.replaying import STRIDE, replay
from host_tools._node.report import ReplayReport
from host_tools._recording import read_recording

from .events import clocked
from .options import check_outputs, whole
from .output import print_json, warn
from .ports import PORT_HELP, add_link_arguments, count, link_options
from .reading import add_reading_arguments, reading_options

MISMATCH = 1


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("profile", metavar="PROFILE", help="a file from calibrate")
    add("recording", metavar="RECORDING", help="a file, or - for standard input")
    node = parser.add_mutually_exclusive_group(required=True)
    node.add_argument("--port", help=PORT_HELP)
    node.add_argument("--emulate", choices=EMULATORS, help="start an emulated node, and load the profile")
    add("--load", action="store_true", help="send the profile first, to last until the node is reset")
    add(
        "--stride",
        type=whole,
        default=STRIDE,
        metavar="N",
        help="compare the score and eigenvalues on every Nth sample, or never for 0 (default: %(default)s); "
        "decisions, regimes and events are compared on all",
    )
    add("--learn", type=count, metavar="N", help="node and host first learn from N samples, and must agree")
    add("--add", action="store_true", help="with --learn: learn them as a further regime")
    add("--junit", metavar="XML", help="write the outcome as JUnit XML")
    add_link_arguments(parser)
    add_reading_arguments(parser)


def _replay(args: Namespace) -> ReplayReport:
    """The report, with samples numbered as in the file."""
    profile = Profile.load(args.profile)
    recording = read_recording(args.recording, match=profile, **reading_options(args))
    for message in recording.warnings:
        warn(message)
    with tqdm(total=len(recording), unit=" samples", disable=None, leave=False) as bar:
        report = replay(
            profile,
            recording.samples,
            gaps=recording.gaps,
            port=args.port,
            emulate=args.emulate,
            load=args.load,
            stride=args.stride,
            learn=args.learn,
            add=args.add,
            progress=bar.update,
            **link_options(args),
        )
    first_row = (args.rows and args.rows[0]) or 0
    return replace(
        report,
        events=[
            clocked(event, first_row, recording.rate_hz or profile.rate_hz, recording.times)
            for event in report.events
        ],
        first_mismatch=None if report.first_mismatch is None else report.first_mismatch + first_row,
    )


def _cost(report: ReplayReport) -> dict[str, Any] | None:
    cost, unit = report.cost, report.cost_unit
    if not unit or not len(cost):
        return None
    return {"unit": unit, "mean": cost.mean(), "median": np.median(cost), "worst": int(cost.max())}


def _json(report: ReplayReport) -> dict[str, Any]:
    events = [asdict(event) for event in report.events]
    return {"matches_host": report.matches_host} | vars(report) | {"events": events, "cost": _cost(report)}


def run(args: Namespace) -> int:
    check_outputs([args.junit], [args.profile, args.recording])
    name, begun = f"{args.recording} on {args.port or args.emulate}", time.monotonic()
    try:
        report = _replay(args)
    except (InputError, NodeError) as error:
        # Or else the last run's pass would still be there for CI to find.
        if args.junit:
            write_junit(args.junit, "replay", [Case(name, str(error), "error")], time.monotonic() - begun)
        raise
    if args.junit:
        report.write_junit(args.junit, name=name)
    for message in report.warnings:
        warn(message)
    if args.load and args.port:
        warn("the node now runs this profile, but only until it is reset. To keep it, use flash.")
    if args.port and report.retries > report.samples / 100 + 10:
        warn(f"{report.retries} requests had to be repeated: the link loses bytes, or the node is slow.")
    if args.json:
        print_json(_json(report))
    else:
        for event in report.events:
            print(describe(event))
        if cost := _cost(report):
            figures = ", ".join(f"{name} {cost[name]:,.0f}" for name in ("mean", "median", "worst"))
            print(f"Cost of a sample, in {cost['unit']}: {figures}.")
        print(report)
    return 0 if report.matches_host else MISMATCH

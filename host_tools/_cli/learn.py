"""edge-lrcd learn: make a node learn the machine that it sits on."""

from __future__ import annotations

import sys
import time
from argparse import ArgumentParser, Namespace

from tqdm import tqdm

from edge_lrcd._learning import IDLE, LEARNING, LEARNT, MOST_SAMPLES
from host_tools._durations import span
from host_tools._node import learning
from host_tools._node.checkup import blindness, settled_health
from host_tools._node.client import Node, connect
from host_tools._recording import printable

from .options import check_outputs
from .output import print_json, warn
from .ports import PORT_HELP, add_link_arguments, count, link_options, seconds
from .stopping import until_stopped

REFUSED = 1
POLL_SECONDS = 0.25


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--port", required=True, help=PORT_HELP)
    length = parser.add_mutually_exclusive_group(required=True).add_argument
    length("--samples", type=count, metavar="N", help="learn from this many; 12,000 or more is a good start")
    length("--duration", type=seconds, metavar="TIME", help="the same as a time, such as 2min")
    add("--add", action="store_true", help="this is healthy too: add a regime, and keep the others")
    add("-o", "--output", metavar="PROFILE", help="also fetch the result, as an ordinary profile")
    add_link_arguments(parser)


def _check_watching(node: Node) -> None:
    if not node.identity.input_count:
        raise node.error("has no profile to start from. Flash one from calibrate, or from calibrate --blank.")
    if why := blindness(node.identity, settled_health(node)):
        raise node.error(f"cannot learn: {why}")


def _followed(node: Node, progress: learning.Progress) -> learning.Progress:
    """Ctrl-C stops the node's learning too."""
    with (
        until_stopped() as stopped,
        tqdm(total=progress.asked, unit=" samples", disable=None, leave=False) as bar,
    ):
        while progress.status == LEARNING:
            time.sleep(POLL_SECONDS)
            progress = learning.stop(node) if stopped() else learning.progress(node)
            bar.update(max(progress.taken - bar.n, 0))
    if progress.status == IDLE:
        raise node.error("has reset while it learnt. Check its power and watchdog, and try again.")
    return progress


def run(args: Namespace) -> int:
    check_outputs([args.output], [])
    with connect(args.port, **link_options(args)) as node:
        _check_watching(node)
        node.take_over()
        asked = min(args.samples or max(round(args.duration * learning.sample_rate(node)), 1), MOST_SAMPLES)
        progress = learning.start(node, asked, args.add, store=True)
        if progress.status == LEARNING:
            length = span(asked, node.label().rate_hz)
            print(f"Learning from {length}. Keep the machine running steadily.", file=sys.stderr, flush=True)
            progress = _followed(node, progress)
        refusal = None if progress.status == LEARNT else learning.reason(node, progress)
        profile = None if refusal else learning.running_profile(node)

    if profile and args.output:
        profile.save(args.output)
    if profile and not progress.stored:
        warn("this node cannot store a profile, so a reset will bring back the old one.")
    if args.json:
        outcome = {
            "learnt": not refusal,
            "refusal": refusal,
            "samples": progress.taken,
            "stored": progress.stored,
        }
        print_json(outcome | {"regimes": profile and profile.regimes, "profile": profile and args.output})
    elif profile:
        added = f" as regime {printable(profile.regimes[-1])}" * (len(profile.regimes) > 1)
        print(f"The node has learnt {progress.taken:,} samples{added}, and is watching again.")
        if args.output:
            print(f"Wrote {printable(args.output)}")
    if refusal:
        print(f"error: {printable(refusal)}", file=sys.stderr)
    return REFUSED if refusal else 0

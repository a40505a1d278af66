"""edge-lrcd plan: windows for a change of a given strength, with their delay and RAM."""

from __future__ import annotations

import math
from argparse import ArgumentParser, Namespace
from dataclasses import asdict
from typing import Any

from host_tools._thresholds.planning import STRONGER, WEAKER, Plan, plan

from .options import number, positive, whole
from .output import print_json, warn


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--channels", type=whole, required=True, metavar="P", help="1 to 64")
    parser.add_argument(
        "--strength",
        type=positive,
        required=True,
        metavar="THETA",
        help="variance that the change adds in one direction, in units of the noise's: 1 doubles it",
    )
    parser.add_argument(
        "--arl", type=number, default=1e6, metavar="N", help="mean samples to a false alarm (default 1e6)"
    )


def _as_json(choice: Plan) -> dict[str, Any]:
    return {name: None if value == math.inf else value for name, value in asdict(choice).items()}


def _windows(choice: Plan) -> str:
    return ",".join(map(str, choice.windows))


def _delay(samples: float) -> str:
    if math.isinf(samples):
        return "missed"
    return f"{samples:.1f}" if samples < 10 else f"{samples:.0f}"


def run(args: Namespace) -> int:
    choices = plan(args.channels, args.strength, args.arl)
    best = choices[0]
    if best.delay > args.arl / 10:
        warn("this change takes nearly as long to show as a false alarm. Ask for a longer ARL.")
    if args.json:
        asked = {"channels": args.channels, "strength": args.strength, "arl": args.arl}
        print_json({**asked, **_as_json(best), "alternatives": [_as_json(choice) for choice in choices[1:]]})
        return 0
    strengths = (args.strength / WEAKER, args.strength, args.strength * STRONGER)
    print(f"{'':26}mean delay in samples, at strength")
    print(f"{'plan':10}{'windows':16}{''.join(f'{value:>11.4g}' for value in strengths)}{'RAM, bytes':>14}")
    for choice in choices:
        delays = (choice.delay_if_weaker, choice.delay, choice.delay_if_stronger)
        cells = "".join(f"{_delay(delay):>11}" for delay in delays)
        print(f"{choice.name:10}{_windows(choice):16}{cells}{choice.ram_bytes:>14,}")
    print("\nThese figures are for white noise and the max side; a calibrated profile needs more RAM.")
    print(f"Next: edge-lrcd calibrate HEALTHY --window {_windows(best)} --arl {args.arl:g} -o PROFILE")
    return 0

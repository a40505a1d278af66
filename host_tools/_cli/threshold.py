"""edge-lrcd threshold: one threshold for white noise, or the run length that a threshold gives."""

from __future__ import annotations

import math
from argparse import ArgumentParser, Namespace
from typing import Any

from edge_lrcd import InputError
from host_tools._ranges import SIDES, check_arl, check_size
from host_tools._thresholds import run_length, simulate_arl, threshold
from host_tools._thresholds.accurate import LONGEST_RUN
from host_tools._thresholds.simulate import RUNS, simulate_threshold, single_test_profile, too_fine
from host_tools._thresholds.single import METHODS

from .options import number, positive, whole
from .output import print_json, warn


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--channels", type=whole, required=True, metavar="P", help="1 to 64")
    parser.add_argument(
        "--window", type=whole, required=True, metavar="W", help="its length: 1 to 4096 samples"
    )
    asked = parser.add_mutually_exclusive_group(required=True)
    asked.add_argument("--arl", type=number, metavar="N", help="mean samples to a false alarm: 100 to 1e15")
    asked.add_argument("--threshold", type=positive, metavar="B", help="print the ARL that B gives instead")
    parser.add_argument(
        "--side", choices=SIDES, default="max", help="bound the largest eigenvalue (default) or 1/smallest"
    )
    parser.add_argument(
        "--method",
        choices=METHODS,
        default="accurate",
        help="accurate (default), the paper's Proposition 1 or 2, or simulation on the detector",
    )
    parser.add_argument("--centred", action="store_true", help="the window's mean is removed")
    parser.add_argument(
        "--runs", type=whole, default=RUNS, metavar="N", help=f"runs to simulate (default {RUNS})"
    )
    parser.add_argument(
        "--seed", type=whole, default=0, metavar="N", help="seed of the simulation (default 0)"
    )


def _threshold(args: Namespace, simulation: dict[str, Any]) -> tuple[float, float | None]:
    if args.method == "simulate":
        arl = check_arl(args.arl)
        found = simulate_threshold(args.channels, args.window, arl, args.side, args.centred, **simulation)
        return found.mean, found.standard_error
    options = {"side": args.side, "method": args.method, "centred": args.centred}
    return threshold(args.channels, args.window, args.arl, **options), None


def _run_length(args: Namespace, simulation: dict[str, Any]) -> tuple[float, float | None]:
    if args.method == "simulate":
        profile = single_test_profile(args.channels, args.window, args.side, args.threshold, args.centred)
        found = simulate_arl(profile, **simulation)
        return found.mean, found.standard_error
    if args.method != "accurate":
        raise InputError(
            f"the {args.method} method only finds thresholds. Use --method accurate or simulate."
        )
    return run_length(args.channels, args.window, args.threshold, side=args.side, centred=args.centred), None


def _warn_of_surprises(args: Namespace, value: float) -> None:
    if args.method in ("tracy-widom", "correlated"):
        true = run_length(args.channels, args.window, value, side=args.side)
        warn(f"this is the paper's approximation; its true ARL is {_arl_text(true)}.")
    if args.side == "min" and (reason := too_fine(args.channels, args.window, value, args.centred)):
        warn(reason)
    if args.side == "max" and args.centred:
        warn("the detector centres only the min side. For its max side, leave out --centred.")


def _arl_text(arl: float) -> str:
    return f"{arl:.3g}" if math.isfinite(arl) else f"more than {LONGEST_RUN:g}"


def run(args: Namespace) -> int:
    check_size(args.channels, args.window, args.side, args.centred)
    wanted, find = ("threshold", _threshold) if args.threshold is None else ("arl", _run_length)
    value, error = find(args, {"runs": args.runs, "seed": args.seed, "progress": True})
    names = ("channels", "window", "side", "centred", "method", "arl", "threshold")
    result = {name: getattr(args, name) for name in names}
    result |= {wanted: value if math.isfinite(value) else None, "standard_error": error}
    _warn_of_surprises(args, result["threshold"])
    if args.json:
        print_json(result)
    else:
        text = f"{value:.6g}" if wanted == "threshold" else _arl_text(value)
        print(text if error is None else f"{text} (standard error {error:.2g})")
    return 0

"""edge-lrcd paper: the paper's tables and figures, recomputed."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from host_tools._paper import RUNS, reproduce
from host_tools._paper.report import as_markdown

from .options import whole
from .output import print_json


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("-o", "--output", required=True, metavar="DIR", help="folder for tables and figures")
    parser.add_argument(
        "--runs",
        type=whole,
        default=RUNS,
        metavar="N",
        help=f"runs behind each simulated figure (default {RUNS})",
    )
    parser.add_argument(
        "--seed", type=whole, default=0, metavar="N", help="seed of the simulations (default 0)"
    )


def run(args: Namespace) -> int:
    results = reproduce(args.output, runs=args.runs, seed=args.seed)
    if args.json:
        print_json(results)
    else:
        print(as_markdown(results))
        print(f"Wrote this report, its tables as CSV and the figures to {args.output}")
    return 0

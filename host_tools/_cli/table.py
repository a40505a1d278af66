"""edge-lrcd table: a lookup table of thresholds, for a spreadsheet or a node."""

from __future__ import annotations

import multiprocessing
import os
import signal
from argparse import ArgumentParser, Namespace
from concurrent.futures import ProcessPoolExecutor

from edge_lrcd._limits import finest_min_threshold
from host_tools._ranges import SIDES
from host_tools._thresholds.single import METHODS
from host_tools._thresholds.table_formats import as_document, writer_for
from host_tools._thresholds.tables import Table, table

from .options import check_outputs, list_of, number, whole
from .output import print_json, warn

_WIDEST_STEP = 10.5


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--channels", type=list_of(whole), required=True, metavar="P,...", help="each 1 to 64"
    )
    parser.add_argument(
        "--window", type=list_of(whole), required=True, metavar="W,...", help="each 1 to 4096"
    )
    parser.add_argument(
        "--arl", type=list_of(number), required=True, metavar="N,...", help="each 100 to 1e15"
    )
    parser.add_argument("-o", "--output", required=True, metavar="FILE", help="a .csv, .json, .h or .py file")
    parser.add_argument("--side", choices=(*SIDES, "both"), default="both", help="default: both")
    parser.add_argument("--method", choices=METHODS, default="accurate", help="default: accurate")
    parser.add_argument("--centred", action="store_true", help="the min side removes the window's mean")


def _all_cores() -> ProcessPoolExecutor:
    # Fresh workers read these; without them each would start a thread for every core.
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    return ProcessPoolExecutor(
        mp_context=multiprocessing.get_context("spawn"),
        initializer=signal.signal,
        initargs=(signal.SIGINT, signal.SIG_DFL),  # Ctrl-C ends them without a traceback
    )


def _warn_of_gaps(args: Namespace, result: Table) -> None:
    if args.side != "max" and args.method == "correlated":
        warn("the correlated formula is for T1 only, so the table has no min side.")
    elif args.side != "max" and min(args.window) <= max(args.channels):
        warn("the min side is left out where the window is not longer than the number of channels.")
    too_fine = sum(
        value > finest_min_threshold(window)
        for (_, window, side), values in result.rows.items()
        for value in values
        if side == "min"
    )
    if too_fine:
        warn(f"the detector will refuse {too_fine} of the min thresholds as too fine. Use longer windows.")
    steps = (high / low for low, high in zip(result.arls, result.arls[1:], strict=False))
    if args.output.lower().endswith((".h", ".py")) and max(steps, default=1) > _WIDEST_STEP:
        warn("lookups between ARLs this far apart are rough. List an ARL for every power of ten.")


def run(args: Namespace) -> int:
    writer_for(args.output)
    check_outputs([args.output])
    with _all_cores() as executor:
        options = {"side": args.side, "method": args.method, "centred": args.centred}
        result = table(args.channels, args.window, args.arl, executor=executor, progress=True, **options)
    result.save(args.output)
    _warn_of_gaps(args, result)
    if args.json:
        print_json({"output": args.output, **as_document(result)})
    else:
        print(f"Wrote {len(result.rows) * len(result.arls)} thresholds to {args.output}")
    return 0

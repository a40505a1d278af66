"""edge-lrcd calibrate: fit a profile to healthy recordings, or make one for white noise."""

from __future__ import annotations

import os
import re
from argparse import ArgumentParser, Namespace
from dataclasses import fields

from tqdm import tqdm

from edge_lrcd import InputError, Profile
from host_tools._calibration.blank import blank_profile
from host_tools._calibration.findings import deafness
from host_tools._calibration.healthy import Healthy, gather
from host_tools._calibration.pipeline import STEPS, Calibration, fit_profile
from host_tools._calibration.report import report, summary
from host_tools._calibration.settings import SIDES, Settings
from host_tools._calibration.white import white_profile
from host_tools._recording import Recording, printable, read_recording

from .options import check_outputs, duration, list_of, number, positive, whole
from .output import print_json, warn
from .reading import add_reading_arguments, reading_options

NEED_A_RECORDING = (
    "missing",
    "angle",
    "ram",
    "ignore_level",
    "regime_column",
    "ramp",
    "period",
    "order",
    "clip",
    "glitch",
    "drift",
    "frozen_after",
    "plot",
    "columns",
    "rows",
)
NOT_FOR_BLANK = (
    "white",
    "angle",
    "regime_column",
    "period",
    "ram",
    "max_threshold",
    "min_threshold",
    "plot",
    "rows",
)


def add_arguments(parser: ArgumentParser) -> None:
    # Otherwise argparse takes the -9999,85 of --missing for an option.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    add = parser.add_argument
    add("healthy", nargs="*", metavar="HEALTHY", help="recordings of the machine running well")
    add("-o", "--output", required=True, metavar="PROFILE", help="the profile to write")
    add("--white", type=whole, metavar="P", help="no recording: P channels of white noise, as in the paper")
    add("--blank", type=whole, metavar="P", help="no recording: P channels for a node that learns by itself")
    asked = parser.add_mutually_exclusive_group().add_argument
    asked("--arl", type=positive, metavar="N", help="mean samples between false alarms (default: 1e6)")
    asked("--false-alarm-every", type=duration, metavar="TIME", help="the same as a time, such as 30d or 12h")
    add(
        "--rate",
        dest="rate_hz",
        type=positive,
        metavar="HZ",
        help="samples a second (default: from the clock)",
    )
    add("--side", choices=SIDES, default="both", help="max: added variation; min: lost (default: both)")
    add(
        "--missing",
        type=list_of(number),
        action="extend",
        metavar="V[,V...]",
        help="values that mean a failed reading",
    )
    add("--angle", action="append", metavar="NAME[:360]", help="a channel that wraps round; may be repeated")
    add(
        "--ignore-level",
        nargs="?",
        const=True,
        metavar="NAME,...",
        help="offsets, tilt and warming of these channels are no event (default: all channels)",
    )
    add("--regimes", default="auto", metavar="auto|N", help="healthy ways of running, 1 to 8 (default: auto)")
    add("--regime-column", metavar="NAME", help="a column that says which regime runs")
    add("--ramp", type=whole, metavar="N", help="a switch of regime may take up to N samples")
    add("--period", type=whole, metavar="N", help="a work cycle of N samples; 0: none (default: noticed)")
    add("--ram", type=whole, metavar="BYTES", help="the most RAM that the detector may use on the node")
    add("--plot", metavar="PNG", help="draw how well the conditioning and the tails fit")
    add = parser.add_argument_group("overrides, otherwise chosen from the data").add_argument
    add("--window", dest="windows", type=list_of(whole), metavar="W[,W...]", help="up to four, in samples")
    add("--max-threshold", type=list_of(positive), metavar="B[,B...]", help="one for each --window")
    add("--min-threshold", type=list_of(positive), metavar="B[,B...]", help="the same, for 1 / smallest")
    add("--order", type=whole, metavar="N", help="taps in each channel's filter, 0 to 32")
    add("--clip", type=number, metavar="NORM", help="limit on a whitened sample's norm; 0: none")
    add("--glitch", type=number, metavar="NORM", help="skip a lone sample past this norm; 0: never")
    add("--drift", type=whole, metavar="N", help="follow each channel's mean over about N samples")
    add("--hold", type=whole, metavar="N", help="calm samples before an event ends")
    add("--frozen-after", type=whole, metavar="N", help="repeats of one value that are an event; 0: never")
    add_reading_arguments(parser)


def _white(args: Namespace, settings: Settings) -> Profile:
    given = [f"--{name.replace('_', '-')}" for name in NEED_A_RECORDING if getattr(args, name) is not None]
    if args.healthy or given:
        raise InputError(
            f"--white fits nothing, so it does not go with {[*args.healthy, *given][0]}. Drop one."
        )
    return white_profile(args.white, settings)


def _blank(args: Namespace, settings: Settings) -> Profile:
    given = [f"--{name.replace('_', '-')}" for name in NOT_FOR_BLANK if getattr(args, name, None) is not None]
    if args.healthy or given:
        raise InputError(
            f"--blank fits nothing, so it does not go with {[*args.healthy, *given][0]}. Drop one."
        )
    return blank_profile(args.blank, args.columns.split(",") if args.columns else None, settings)


def _read(path: str, args: Namespace) -> Recording:
    recording = read_recording(path, extra=args.regime_column or (), **reading_options(args))
    for message in recording.warnings:
        warn(f"{path}: {message}" if len(args.healthy) > 1 else message)
    return recording


def _sort_out_ignored(args: Namespace) -> None:
    """In `--ignore-level healthy.csv`, argparse has taken the recording for a list of names."""
    if not isinstance(given := args.ignore_level, str):
        return
    if given == "-" or os.path.isfile(given):
        args.healthy, args.ignore_level = [given, *args.healthy], True
    else:
        args.ignore_level = given.split(",")


def _fit(healthy: Healthy, settings: Settings) -> Calibration:
    with tqdm(total=STEPS, bar_format="{desc} {bar:20} {elapsed}", disable=None, leave=False) as bar:
        begun: set[str] = set()

        def step(name: str) -> None:
            begun.add(name)
            bar.n = len(begun) - 1
            bar.set_description_str(f"{name:<25}")

        return fit_profile(healthy, settings, step)


def run(args: Namespace) -> int:
    _sort_out_ignored(args)
    settings = Settings(**{field.name: getattr(args, field.name) for field in fields(Settings)})
    check_outputs([args.output, args.plot], args.healthy)
    if args.blank is not None:
        profile = _blank(args, settings)
    elif args.white is not None:
        profile = _white(args, settings)
    elif not args.healthy:
        raise InputError("nothing to calibrate on. Name a healthy recording, or use --blank P or --white P.")
    else:
        if args.plot:
            from host_tools._plots.calibration import draw_calibration
            from host_tools._plots.figure import picture_format

            picture_format(args.plot)
        recordings = [_read(path, args) for path in args.healthy]
        first_row = (args.rows and args.rows[0]) or 0
        calibration = _fit(gather(recordings, None, first_row, args.regime_column), settings)
        profile = calibration.profile
        if args.plot:
            draw_calibration(calibration, args.plot)
    if deaf := deafness(profile):
        warn(deaf)
    profile.save(args.output)
    if args.json:
        print_json({"profile": args.output, **summary(profile)})
    else:
        print(f"{report(profile)}\nWrote {printable(args.output)}")
    for message in profile.notes.get("warnings", []):
        if message != deaf:
            warn(printable(message))
    return 0

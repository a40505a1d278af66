"""edge-lrcd evaluate: count a profile's false events, and the faults that it catches."""

from __future__ import annotations

import time
from argparse import ArgumentParser, BooleanOptionalAction, Namespace

from edge_lrcd import InputError
from host_tools._evaluation import evaluate
from host_tools._evaluation.limits import PROMISED
from host_tools._junit import Case, write_junit
from host_tools._recording import printable

from .options import check_outputs, positive, whole
from .output import print_json, warn
from .reading import add_reading_arguments, reading_options

LIMIT_NOT_MET = 1
_KEYWORDS = (
    *("labels", "healthy_label", "fault", "unknown", "healthy", "faulty", "grace", "add_faults"),
    *("max_false_events", "max_in_alarm", "min_caught", "max_delay", "report", "rate_hz"),
)


def _count(text: str) -> int | str:
    return text if text == PROMISED else whole(text)


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("profile", metavar="PROFILE", help="a file from calibrate")
    # With nargs="*", argparse would refuse a recording that comes after an option.
    recordings = add("recordings", nargs="+", metavar="RECORDING", help="healthy, but for labelled rows")
    recordings.required = False
    add(
        "--report", metavar="HTML", help="write one page with the counts, the plots, the settings and the RAM"
    )
    add(
        "--add-faults",
        action=BooleanOptionalAction,
        help="add faults to the healthy rows, and find the smallest caught (default: if none is labelled)",
    )
    add("--rate", dest="rate_hz", type=positive, metavar="HZ", help="samples a second (default: the clock's)")
    add = parser.add_argument_group("labels").add_argument
    add(
        "--labels",
        metavar="COLUMN",
        help="0 or a word such as ok: healthy; -1 or empty: unknown; else a fault",
    )
    add("--healthy-label", action="append", metavar="LABEL", help="means healthy instead; may be repeated")
    add(
        "--fault",
        action="append",
        metavar="A:B",
        help="rows, times or dates: 500:900, 90s:2min or DATE..DATE; may be repeated",
    )
    add("--unknown", action="append", metavar="A:B", help="the same, for rows that are not to be judged")
    add(
        "--healthy", nargs="+", action="extend", metavar="FILE", help="recordings that are healthy throughout"
    )
    add("--faulty", nargs="+", action="extend", metavar="FILE", help="recordings that are one fault each")
    add(
        "--grace",
        metavar="N|TIME",
        help="no event is false this soon after a fault (default: 400 samples, or twice the longest window)",
    )
    add = parser.add_argument_group("limits: the exit status is 1 unless all are met").add_argument
    add(
        "--max-false-events", type=_count, metavar=f"N|{PROMISED}", help="a number, or the profile's own rate"
    )
    add("--max-in-alarm", metavar="SHARE", help="of the healthy time, as in 0.01 or 1%%")
    add("--min-caught", metavar="SHARE", help="of the faults, as in 0.9 or 100%%")
    add("--max-delay", metavar="N|TIME", help="from the start of a fault to the alarm")
    add("--junit", metavar="XML", help="write the outcome as JUnit XML")
    add_reading_arguments(parser)


def run(args: Namespace) -> int:
    inputs = [args.profile, *(args.recordings or ()), *(args.healthy or ()), *(args.faulty or ())]
    check_outputs([args.report, args.junit], inputs)
    keywords, begun = {name: getattr(args, name) for name in _KEYWORDS}, time.monotonic()
    try:
        found = evaluate(args.profile, args.recordings, progress=True, **keywords, **reading_options(args))
    except (InputError, OSError) as error:
        # Or else the last run's pass would still be there for CI to find.
        if args.junit:
            write_junit(
                args.junit, "evaluate", [Case("evaluate", str(error), "error")], time.monotonic() - begun
            )
        raise
    if args.junit:
        found.write_junit(args.junit)
    if args.json:
        print_json(found._as_json())
    else:
        print(found, *([f"\nWrote {printable(args.report)}"] if args.report else []), sep="\n")
    for message in found.warnings:
        warn(message)
    return 0 if found.passed else LIMIT_NOT_MET

"""edge-lrcd inspect: how a recording is read."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from typing import Any

from host_tools._recording import open_recording
from host_tools._recording.names import listed, printable
from host_tools._recording.summary import oddities, summarise
from host_tools._recording.table import counted

from .options import positive
from .output import print_json, warn
from .reading import add_reading_arguments, reading_options

_FIGURES = ("mean", "std", "min", "max", "invalid")
_SHOWN_GAPS = 8


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("recording", metavar="FILE", help="the recording, or - for standard input")
    parser.add_argument(
        "--rate", type=positive, metavar="HZ", help="samples a second (default: from the clock)"
    )
    add_reading_arguments(parser)


def _facts(result: dict[str, Any]) -> dict[str, str]:
    rate, gaps = result["rate_hz"], result["gaps"]
    facts = {"format": "", **result["format"], "samples": str(result["samples"])}
    facts["rate"] = f"{rate:g} Hz ({result['samples'] / rate:g} s of samples)" if rate else "unknown"
    if result["clock"]:
        facts["clock"] = result["clock"]
    if gaps:
        more = ", ..." * (len(gaps) > _SHOWN_GAPS)
        facts["gaps"] = f"before sample {', '.join(map(str, gaps[:_SHOWN_GAPS]))}{more}"
    ignored: dict[str, list[str]] = {}
    for name, reason in result["ignored_because"].items():
        ignored.setdefault(reason, []).append(name)
    facts["ignored"] = "; ".join(f"{why}: {listed(names)}" for why, names in ignored.items()) or "no columns"
    facts["skipped"] = (
        "; ".join(f"{why}: {counted(count, 'line')}" for why, count in result["skipped"].items())
        or "no lines"
    )
    return facts


def _print(result: dict[str, Any]) -> None:
    for topic, fact in _facts(result).items():
        print(f"{topic:<14}{printable(fact)}")
    names = [printable(name) for name in result["channels"]]
    width = max(map(len, ["channel", *names]))
    print(f"\n{'channel':<{width}}" + "".join(f"{figure:>14}" for figure in _FIGURES))
    for index, name in enumerate(names):
        values = (result[figure][index] for figure in _FIGURES)
        print(
            f"{name:<{width}}"
            + "".join(f"{'-':>14}" if value is None else f"{value:>14.6g}" for value in values)
        )


def run(args: Namespace) -> int:
    with open_recording(args.recording, **reading_options(args)) as stream:
        figures = summarise(stream.blocks(), len(stream.channels))
    warnings = [*stream.warnings, *oddities(stream.channels, figures, stream.samples_read)]
    result = {
        "channels": stream.channels,
        "samples": stream.samples_read,
        "rate_hz": args.rate or stream.rate_hz,
        **figures,
        "invalid": stream.invalid,
        "ignored": stream.ignored,
        "ignored_because": stream.reasons,
        "clock": stream.clock,
        "gaps": stream.gaps,
        "skipped": {reason.value: count for reason, count in stream.report.skipped.items()},
        "format": stream.report.format,
        "warnings": warnings,
    }
    for message in warnings:
        warn(message)
    if args.json:
        print_json(result)
    else:
        _print(result)
    return 0

"""edge-lrcd record: save a node's samples as CSV."""

from __future__ import annotations

import os
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass

from tqdm import tqdm

from edge_lrcd import InputError
from edge_lrcd._files import write_atomically
from edge_lrcd._profile import default_names
from host_tools._errors import NodeError
from host_tools._node.checkup import blindness, settled_health
from host_tools._node.client import Node, connect
from host_tools._node.link import BITS_A_BYTE
from host_tools._node.listening import Sample, samples
from host_tools._node.wire import Mode
from host_tools._recording import csv_header, printable

from .options import check_outputs
from .output import print_json, warn
from .ports import PORT_HELP, add_duration_argument, add_link_arguments, count, link_options
from .stopping import until_stopped

_OWN_COLUMNS = ["sample", "time_s"]
_NOTABLE_SHARE = 0.05  # smaller counts stand only in the summary
_FRAME_BYTES = 20  # around a sample's values, with the usual escapes


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--port", required=True, help=PORT_HELP)
    add(
        "-o",
        "--output",
        metavar="FILE",
        required=True,
        help="the CSV file to write, or - for standard output",
    )
    add("--samples", type=count, metavar="N", help="stop after this many (default: at Ctrl-C)")
    add_duration_argument(parser)
    add(
        "--names",
        metavar="A,B,...",
        help="the channels (default: those of the node's profile, or ch0, ch1, ...)",
    )
    add_link_arguments(parser)


@dataclass
class _Tally:
    samples: int = 0
    lost: int = 0
    #: Of those, the ones that the node never read. Like `late`, it is None if the node cannot tell.
    skipped: int | None = None
    late: int | None = None
    repeated: int = 0
    failed: int = 0
    rate_hz: float | None = None


def _channel_names(node: Node, given: str | None) -> list[str]:
    values = node.identity.sensor_count
    if given is None:
        if values == node.identity.input_count:
            return node.label().channels
        return default_names(values)
    names = [name.strip() for name in given.split(",")]
    if len(names) != values or len(set(names) - {"", *_OWN_COLUMNS}) != values:
        raise InputError(f"the sensor gives {values} values, so --names needs {values} different names.")
    return names


def _save(stream: Iterable[Sample], names: list[str], args: Namespace, tally: _Tally) -> None:
    """Each row is written at once, so the file is always valid. An old file stays until the first."""
    with ExitStack() as stack:
        bar = stack.enter_context(tqdm(total=args.samples, unit=" samples", disable=None, leave=False))
        file, first = sys.stdout.buffer, 0
        previous = None
        for sample in stream:
            row = f"{sample.number},{sample.seconds:.6f},{','.join(sample.values)}\n"
            if not tally.samples:
                first, row = sample.number, csv_header([*_OWN_COLUMNS, *names]) + row
                if args.output != "-":
                    if os.path.isfile(args.output):
                        write_atomically(args.output, row)
                        row = ""
                    file = stack.enter_context(open(args.output, "ab"))
            file.write(row.encode())
            file.flush()
            tally.samples += 1
            tally.failed += "nan" in sample.values
            tally.repeated += sample.values == previous and "nan" not in sample.values
            previous = sample.values
            tally.lost = sample.number + 1 - tally.samples
            tally.rate_hz = (sample.number - first) / sample.seconds if sample.seconds else None
            bar.update()
            if tally.samples == args.samples:
                return


def _fills_the_link(rate_hz: float, channels: int, baud: int) -> bool:
    """Well past the baud rate, the port is USB and has no such limit."""
    return 0.85 < rate_hz * (_FRAME_BYTES + 4 * channels) * BITS_A_BYTE / baud < 1.15


def _timing_warnings(tally: _Tally) -> Iterator[str]:
    if tally.lost:
        cause = "Check the cable, and that the node keeps up with its sensor."
        if tally.skipped:
            cause = f"The node fell behind its sensor for {tally.skipped} of them: lower the rate."
        elif tally.skipped is not None:
            cause = "The node read them, so check the cable."
        yield f"{tally.lost} samples were lost; the `sample` column shows where. {cause}"
    if tally.late and tally.late > _NOTABLE_SHARE * tally.samples:
        yield (
            f"{tally.late} samples were read over half a period late; `time_s` shows when. "
            "Lower the rate, or use a sensor with a buffer of its own."
        )
    if tally.repeated > _NOTABLE_SHARE * tally.samples:
        yield (
            f"{tally.repeated} samples repeat the one before on every channel. The sensor may be read faster "
            "than it measures, or be too coarse for this signal."
        )
    if tally.failed:
        yield f"{tally.failed} samples hold a failed reading, saved as nan."


def run(args: Namespace) -> int:
    if args.output != "-":
        check_outputs([args.output], [args.port])
    elif args.json:
        raise InputError("--json and -o - both need standard output. Give a file name.")
    tally = _Tally()
    try:
        with connect(args.port, **link_options(args)) as node:
            health = settled_health(node)
            if not node.identity.sensor_count:
                raise NodeError(f"{node.link.name}: {blindness(node.identity, health)}")
            names = _channel_names(node, args.names)
            node.take_over()
            with until_stopped(args.duration) as stop, node.in_mode(Mode.STREAM):
                _save(samples(node, stop), names, args, tally)
            health = node.health()
    except NodeError as error:
        if not tally.samples:
            raise
        raise NodeError(
            f"{error} The {tally.samples} samples so far are saved; {tally.lost} were lost."
        ) from None
    if not tally.samples:
        raise node.error("sent no samples, so nothing was written. Check its sensor function.")
    if health.late is not None and health.skipped is not None:  # the node ran on for a moment
        tally.late, tally.skipped = min(health.late, tally.samples), min(health.skipped, tally.lost)
    for message in _timing_warnings(tally):
        warn(message)
    if health.blind and node.identity.input_count in (0, node.identity.sensor_count):
        warn(str(blindness(node.identity, health)))
    if tally.rate_hz and _fills_the_link(tally.rate_hz, len(names), args.baud):
        warn(
            f"{tally.rate_hz:.4g} Hz is all that {args.baud} baud carries, so the link may have slowed the "
            "sensor. Record at the rate that the node will watch at: lower that, or raise the baud rate."
        )
    if args.json:
        print_json({"file": args.output, "channels": names} | vars(tally))
    elif args.output != "-":
        rate = f" at {tally.rate_hz:.4g} Hz" if tally.rate_hz else ""
        saved = f"{tally.samples} samples of {len(names)} channels{rate}"
        late = "" if tally.late is None else f"{tally.late} late, "
        print(
            f"Saved {saved} to {printable(args.output)}; {tally.lost} lost, {late}{tally.repeated} repeated."
        )
    return 0

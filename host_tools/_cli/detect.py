"""edge-lrcd detect: run a profile over a recording, block by block."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import asdict

from edge_lrcd import Event, Profile
from edge_lrcd._files import atomic_writer
from edge_lrcd._learning import is_blank
from host_tools._explain import MOST_HINTS, Evidence, Watch, Witness, describe, hints
from host_tools._recording import Recording, RecordingStream, open_recording, printable

from .options import check_outputs, positive
from .output import print_json, warn
from .reading import add_reading_arguments, reading_options
from .stopping import until_stopped


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("profile", metavar="PROFILE", help="a file from calibrate")
    add("recording", metavar="RECORDING", help="a file, or - to read standard input as it comes")
    add("--trace", metavar="CSV", help="write each sample's score, eigenvalues and decisions")
    add("--plot", metavar="PNG", help="draw the score, the signals and the events")
    add(
        "--rate",
        type=positive,
        metavar="HZ",
        help="samples a second (default: the clock's, or the profile's)",
    )
    add_reading_arguments(parser)


def _summary(watch: Watch) -> str:
    counts = watch.counts
    events = {0: "No events", 1: "1 event"}.get(len(watch.events), f"{len(watch.events)} events")
    share = counts.alarm_samples / max(counts.samples, 1)
    text = f"{events} in {counts.samples} samples; in alarm for {share:.1%}."
    if counts.invalid_samples or counts.glitches:
        text += f" Skipped: {counts.invalid_samples} invalid, {counts.glitches} as glitches."
    return text


def _until_interrupted(stream: RecordingStream) -> Iterator[Recording]:
    """Ctrl-C is the normal end of a live stream. It waits for the block in hand, so no output is lost."""
    with suppress(KeyboardInterrupt):
        for part in stream.parts():
            with until_stopped() as stopped:
                yield part
            if stopped():
                return


def run(args: Namespace) -> int:
    check_outputs([args.trace, args.plot], [args.profile, args.recording])
    profile = Profile.load(args.profile)
    if is_blank(profile):
        warn(
            "this profile is blank, so it is always in alarm. Let a node learn, and fetch that with learn -o."
        )
    witness, live = Witness(profile), args.recording == "-"
    lines: dict[int, str] = {}
    advice: dict[str, None] = {}

    def say(event: Event, evidence: Evidence, quietly: bool = False) -> None:
        lines[event.start] = describe(event, profile, evidence)
        if not (args.json or quietly):
            print(lines[event.start], flush=live)
        if len(advice) < MOST_HINTS:
            advice.update(dict.fromkeys(map(printable, hints(event, profile, evidence))))

    trace = plot = None
    with ExitStack() as stack:
        stream = stack.enter_context(open_recording(args.recording, match=profile, **reading_options(args)))
        watch = Watch(profile, stream, args.rate)
        rate_hz = watch.rate_hz
        if args.plot:
            from host_tools._plots.detection import DetectionPlot
            from host_tools._plots.figure import picture_format

            picture_format(args.plot)
            plot = DetectionPlot(profile, rate_hz, stream.first_row)
        if args.trace:
            from host_tools._trace import TraceWriter

            trace = TraceWriter(
                stack.enter_context(atomic_writer(args.trace)), profile, stream.first_row, rate_hz
            )
        for part in _until_interrupted(stream) if live else stream.parts():
            result = watch.add(part, trace=bool(trace), score=bool(trace or plot))
            for found, evidence in zip(
                result.events, witness.add(part.samples, result, part.gaps), strict=True
            ):
                event = watch.events[found.start + stream.first_row]
                if event.end is not None or (live and event.start not in lines):
                    say(event, evidence)
                unfinished = event, evidence
            if trace:
                trace.add(result, part.times)
            if plot:
                plot.add(part.samples, result, part.times)
    events = list(watch.events.values())
    if events and events[-1].end is None:
        say(*unfinished, quietly=live)
    if plot:
        plot.draw(events, args.plot)
    if args.json:
        told = {"events": [asdict(event) for event in events], "lines": list(lines.values())}
        print_json(vars(watch.counts) | told | {"first_sample": stream.first_row, "rate_hz": rate_hz})
    else:
        print(_summary(watch))
    for message in [*watch.warnings(), *advice]:
        warn(message)
    return 0

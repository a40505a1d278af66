"""edge-lrcd detect: run a profile over a recording, block by block."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import asdict, dataclass, field

import numpy as np

from edge_lrcd import Detector, Event, Profile, Result
from edge_lrcd._files import atomic_writer
from host_tools._recording import RecordingStream, open_recording

from .events import describe, shifted
from .options import check_outputs, positive
from .output import print_json, warn
from .reading import add_reading_arguments, reading_options
from .stopping import until_stopped

_RATE_TOLERANCE = 0.1


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("profile", metavar="PROFILE", help="a file from calibrate")
    add("recording", metavar="RECORDING", help="a file, or - to read standard input as it comes")
    add("--trace", metavar="CSV", help="write each sample's eigenvalues and decisions")
    add("--plot", metavar="PNG", help="draw the signals, the statistics and the events")
    add(
        "--rate",
        type=positive,
        metavar="HZ",
        help="samples a second (default: the clock's, or the profile's)",
    )
    add_reading_arguments(parser)


@dataclass
class _Tally:
    """What the blocks have given so far. Events are keyed by their start, as blocks repeat an open one."""

    samples: int = 0
    alarm_samples: int = 0
    invalid_samples: int = 0
    glitches: int = 0
    events: dict[int, Event] = field(default_factory=dict)

    def count(self, result: Result) -> None:
        self.samples += len(result.alarm)
        self.alarm_samples += int(np.count_nonzero(result.alarm))
        self.invalid_samples += int(np.count_nonzero(result.invalid))
        self.glitches += int(np.count_nonzero(result.glitch))

    def summary(self) -> str:
        events = {0: "No events", 1: "1 event"}.get(len(self.events), f"{len(self.events)} events")
        share = self.alarm_samples / max(self.samples, 1)
        text = f"{events} in {self.samples} samples; in alarm for {share:.1%}."
        if self.invalid_samples or self.glitches:
            text += f" Skipped: {self.invalid_samples} invalid, {self.glitches} as glitches."
        return text


def _until_interrupted(stream: RecordingStream) -> Iterator[np.ndarray]:
    """Ctrl-C is the normal end of a live stream. It waits for the block in hand, so no output is lost."""
    with suppress(KeyboardInterrupt):
        for block in stream.blocks():
            with until_stopped() as stopped:
                yield block
            if stopped():
                return


def _warnings(profile: Profile, stream: RecordingStream, tally: _Tally) -> Iterator[str]:
    yield from stream.warnings
    if profile.rate_hz and stream.rate_hz and abs(stream.rate_hz / profile.rate_hz - 1) > _RATE_TOLERANCE:
        yield (
            f"the recording runs at {stream.rate_hz:.4g} Hz but the profile was made at "
            f"{profile.rate_hz:.4g} Hz, so its false-alarm rate may not hold. Calibrate at this rate."
        )
    unfilled = [
        window.length for window in profile.windows if window.length > tally.samples - tally.invalid_samples
    ]
    if unfilled:
        yield f"the recording is too short to fill the window of {unfilled[0]}, which was never tested."


def run(args: Namespace) -> int:
    check_outputs([args.trace, args.plot], [args.profile, args.recording])
    profile = Profile.load(args.profile)
    detector, tally, live = Detector(profile), _Tally(), args.recording == "-"
    trace = plot = None
    with ExitStack() as stack:
        stream = stack.enter_context(
            open_recording(args.recording, match=profile.channels, **reading_options(args))
        )
        rate_hz = args.rate or stream.rate_hz or profile.rate_hz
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
        for block in _until_interrupted(stream) if live else stream.blocks():
            result = detector.run(block, trace=bool(trace or plot))
            tally.count(result)
            for event in (shifted(found, stream.first_row, rate_hz) for found in result.events):
                if not args.json and (event.end is not None or (live and event.start not in tally.events)):
                    print(describe(event), flush=live)
                tally.events[event.start] = event
            if trace:
                trace.add(result)
            if plot:
                plot.add(block, result)
    events = list(tally.events.values())
    if plot:
        plot.save(args.plot, events)
    if args.json:
        counts = vars(tally) | {"events": [asdict(event) for event in events]}
        print_json(counts | {"first_sample": stream.first_row, "rate_hz": rate_hz})
    else:
        if events and events[-1].end is None and not live:
            print(describe(events[-1]))
        print(tally.summary())
    for message in _warnings(profile, stream, tally):
        warn(message)
    return 0

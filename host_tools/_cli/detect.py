"""edge-lrcd detect: run a profile over a recording, block by block."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import asdict, dataclass, field, replace

import numpy as np

from edge_lrcd import Detector, Event, Profile, Result
from edge_lrcd._files import atomic_writer
from host_tools._explain import Evidence, Witness, describe, hints
from host_tools._recording import Recording, RecordingStream, open_recording, printable

from .events import shifted
from .options import check_outputs, positive
from .output import print_json, warn
from .reading import add_reading_arguments, reading_options
from .stopping import until_stopped

# A hum that moves by 2% slips out of the filter's notch. Past 5%, the rate is worth a word with no event too.
_RATE_TOLERANCE = {True: 0.02, False: 0.05}
_MOST_HINTS = 4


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


@dataclass
class _Tally:
    """What the blocks have given so far. Events are keyed by their start, as blocks repeat an open one."""

    samples: int = 0
    alarm_samples: int = 0
    invalid_samples: int = 0
    glitches: int = 0
    gaps: int = 0
    events: dict[int, Event] = field(default_factory=dict)

    def count(self, part: Recording, result: Result) -> None:
        self.gaps += len(part.gaps)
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


def _until_interrupted(stream: RecordingStream) -> Iterator[Recording]:
    """Ctrl-C is the normal end of a live stream. It waits for the block in hand, so no output is lost."""
    with suppress(KeyboardInterrupt):
        for part in stream.parts():
            with until_stopped() as stopped:
                yield part
            if stopped():
                return


def _warnings(
    profile: Profile, stream: RecordingStream, rate_hz: float | None, tally: _Tally
) -> Iterator[str]:
    yield from stream.warnings
    if (
        profile.rate_hz
        and rate_hz
        and abs(rate_hz / profile.rate_hz - 1) > _RATE_TOLERANCE[bool(tally.events)]
    ):
        yield (
            f"the recording's rate is {rate_hz:.4g} Hz but the profile was made at {profile.rate_hz:.4g} Hz, "
            "which can raise false alarms. Calibrate at this rate."
        )
    order = profile.conditioning.order if profile.conditioning else 0
    valid, settling = tally.samples - tally.invalid_samples, order * tally.gaps
    if 2 * settling > valid > 0:
        yield (
            f"the recording comes in bursts of about {valid // (tally.gaps + 1)} samples, and the filter "
            f"needs {order} after each gap, so small changes go unseen. Calibrate on such bursts."
        )
    elif unfilled := [window.length for window in profile.windows if window.length > valid - settling]:
        yield f"the recording is too short to fill the window of {unfilled[0]}, which was never tested."


def run(args: Namespace) -> int:
    check_outputs([args.trace, args.plot], [args.profile, args.recording])
    profile = Profile.load(args.profile)
    detector, witness, tally, live = Detector(profile), Witness(profile), _Tally(), args.recording == "-"
    lines: dict[int, str] = {}
    advice: dict[str, None] = {}

    def say(event: Event, evidence: Evidence, quietly: bool = False) -> None:
        lines[event.start] = describe(event, profile, evidence)
        if not (args.json or quietly):
            print(lines[event.start], flush=live)
        if len(advice) < _MOST_HINTS:
            advice.update(dict.fromkeys(map(printable, hints(event, profile, evidence))))

    trace = plot = None
    with ExitStack() as stack:
        stream = stack.enter_context(open_recording(args.recording, match=profile, **reading_options(args)))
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
        for part in _until_interrupted(stream) if live else stream.parts():
            if args.rate:
                part.times = None
            result = detector.run(part, trace=bool(trace), score=bool(trace or plot))
            tally.count(part, result)
            for found, evidence in zip(
                result.events, witness.add(part.samples, result, part.gaps), strict=True
            ):
                event = shifted(found, stream.first_row, rate_hz)
                if part.times is not None:
                    event = replace(event, start_time=found.start_time, end_time=found.end_time)
                if event.end is not None or (live and event.start not in tally.events):
                    say(event, evidence)
                tally.events[event.start], unfinished = event, (event, evidence)
            if trace:
                trace.add(result, part.times)
            if plot:
                plot.add(part.samples, result, part.times)
    events = list(tally.events.values())
    if events and events[-1].end is None:
        say(*unfinished, quietly=live)
    if plot:
        plot.save(args.plot, events)
    if args.json:
        counts = vars(tally) | {"events": [asdict(event) for event in events], "lines": list(lines.values())}
        print_json(counts | {"first_sample": stream.first_row, "rate_hz": rate_hz})
    else:
        print(tally.summary())
    for message in [*_warnings(profile, stream, args.rate or stream.rate_hz, tally), *advice]:
        warn(message)
    return 0

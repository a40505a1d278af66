"""One recording, run past the detector and set against its labels."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import median
from typing import TYPE_CHECKING

import numpy as np

from edge_lrcd import Profile
from edge_lrcd._names import printable, shown
from host_tools._explain import MOST_HINTS, Watch, Witness, describe, hints
from host_tools._recording import Recording, RecordingStream
from host_tools._recording.table import Use, counted

from .added import Starts
from .amounts import Amount, Moments
from .counting import LEVELS, PLACES, AlarmAt, Count, Span, Truth, default_grace
from .evaluation import Fault, JudgedEvent, Tally
from .labels import Labels

if TYPE_CHECKING:
    from host_tools._plots.detection import DetectionPlot


@dataclass
class Trial:
    """What one recording gave. It holds no samples."""

    name: str
    samples: int
    unjudged: int
    grace: int
    rate_hz: float | None
    outcomes: list[Fault]
    events: list[JudgedEvent]
    counts: dict[float, Count]  # by the score at which the alarm is raised
    warnings: list[str]
    hints: list[str]
    plot: DetectionPlot | None


class Judge:
    def __init__(
        self,
        name: str,
        profile: Profile,
        stream: RecordingStream,
        labels: Labels,
        rate_hz: float | None,
        grace: Amount | None,
        starts: Starts | None,
        is_drawn: bool,
    ) -> None:
        self._name, self._profile, self._labels, self._first = name, profile, labels, stream.first_row
        self._stream, self._watch, self._witness = stream, Watch(profile, stream, rate_hz), Witness(profile)
        self._grace = (
            round(grace.samples(self._watch.rate_hz, "--grace")) if grace else default_grace(profile)
        )
        self._truth = Truth(self._grace)
        self._alarms = {level: AlarmAt(level, profile) for level in LEVELS}
        self._counts = {level: Count() for level in LEVELS}
        self._unread = [name for name, reason in stream.reasons.items() if reason == Use.LABEL.value]
        # These three are keyed by rows of the file.
        self._began_on: dict[int, str] = {}
        self._lines: dict[int, str] = {}
        self._caught_at: dict[int, float] = {}
        self._hints: dict[str, None] = {}
        self._plot: DetectionPlot | None = None
        if is_drawn:
            from host_tools._plots import detection

            self._plot = detection.DetectionPlot(profile, self._watch.rate_hz, self._first)
        self._starts = starts
        if starts:
            starts.begin_recording()

    def add(self, part: Recording) -> None:
        first, rate_hz = self._first + self._watch.counts.samples, self._watch.rate_hz
        result = self._watch.add(part, score=True)
        assert result.score is not None
        numbers = first + np.arange(len(part))
        times = numbers / rate_hz if part.times is None and rate_hz else part.times
        epoch = None if part.times is None else self._stream.epoch
        moments = Moments(numbers, times, epoch, getattr(part.index, "tz", None))
        rows = self._truth.add(self._labels.stretches(part, moments), first, result.invalid, times)
        for level, count in self._counts.items():
            count.add(self._alarms[level].add(result.score, result.alarm), rows)
        for row, _ in reversed(self._counts[1].catches.values()):
            if row < first or times is None:
                break
            self._caught_at[row] = float(times[row - first])
        for found, evidence in zip(
            result.events, self._witness.add(part.samples, result, part.gaps), strict=True
        ):
            event = self._watch.events[found.start + self._first]
            if event.start >= first:
                self._began_on[event.start] = PLACES[rows.place[event.start - first]]
            self._lines[event.start] = describe(event, self._profile, evidence)
            if self._began_on[event.start] == "healthy" and len(self._hints) < MOST_HINTS:
                self._hints |= dict.fromkeys(map(printable, hints(event, self._profile, evidence)))
        if self._plot:
            self._plot.add(part.samples, result, part.times)
        if self._starts:
            self._starts.add(part, result, rows.healthy | (rows.place == PLACES.index("missing readings")))

    def finished(self) -> Trial:
        events = [
            JudgedEvent(self._name, self._began_on[start], event, self._lines[start])
            for start, event in self._watch.events.items()
        ]
        return Trial(
            self._name,
            self._watch.counts.samples,
            self._truth.unjudged,
            self._grace,
            self._watch.rate_hz,
            list(self._outcomes()),
            events,
            self._counts,
            list(self._warnings()),
            list(self._hints),
            self._plot,
        )

    def _outcomes(self) -> Iterator[Fault]:
        starts = list(self._watch.events)
        for number, fault in enumerate(self._truth.faults):
            labelled = self._name, fault.name, fault.start, fault.end, fault.start_time
            if number not in self._counts[1].catches:
                yield Fault(*labelled, note=self._why_missed(fault, starts))
                continue
            row, start = self._counts[1].catches[number]
            event, time = self._watch.events[start], self._caught_at.get(row)
            seconds = None if time is None or fault.start_time is None else time - fault.start_time
            note = f"by an event that began {counted(fault.start - start, 'sample')} before it"
            note *= start < fault.start
            yield Fault(*labelled, row - fault.start, seconds, event.kind, event.channels, note)

    def _why_missed(self, fault: Span, starts: list[int]) -> str:
        later = bisect_left(starts, fault.start)
        if later and (self._watch.events[starts[later - 1]].end or fault.end) > fault.start:
            age = counted(fault.start - starts[later - 1], "sample")
            return f"a false event that began {age} before it was still on"
        after = bisect_left(starts, fault.end)
        if (
            after < len(starts)
            and starts[after] < fault.end + self._grace
            and self._began_on[starts[after]] != "fault"
        ):
            return f"an event began {counted(starts[after] - fault.end + 1, 'sample')} after its last row"
        return ""

    def _warnings(self) -> Iterator[str]:
        yield from self._watch.warnings()
        labels = self._labels
        if self._unread and labels.is_assumed:
            name = shown(self._unread[0])
            yield f"every row was taken as healthy. If the column {name} marks faults, give --labels {name}."
        if labels.empty_cells:
            yield (
                f"{counted(labels.empty_cells, 'row')} had no label, and were left out. If an empty cell "
                "means healthy, give --healthy-label ''."
            )


def tally(trials: Sequence[Trial], level: float = 1) -> Tally:
    counts = [trial.counts[level] for trial in trials]
    delays = [
        row - trial.outcomes[number].start
        for trial in trials
        for number, (row, _) in trial.counts[level].catches.items()
    ]
    return Tally(
        sum(count.healthy for count in counts),
        sum(count.healthy_in_alarm for count in counts),
        sum(count.false_events for count in counts),
        sum(len(trial.outcomes) for trial in trials),
        len(delays),
        median(delays) if delays else None,
    )

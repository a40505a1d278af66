"""What an evaluation found."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass, field
from typing import Any

from scipy.special import gammaincinv

from edge_lrcd import Event
from edge_lrcd._files import StrPath
from edge_lrcd._frames import records_frame
from host_tools._junit import Case, write_junit

from . import text
from .added import AddedFaults

TAIL = 0.025  # on each side of the interval


@dataclass(frozen=True)
class Fault:
    """A labelled fault, and what became of it. Rows are numbered as in the file, and times are in seconds."""

    recording: str
    label: str
    start: int
    #: The first row after it.
    end: int
    start_time: float | None
    #: Samples from its start to the alarm; None for a miss.
    delay: int | None = None
    delay_time: float | None = None
    #: Those of the event that caught it.
    kind: str | None = None
    channels: list[str] = field(default_factory=list)
    #: How an event that began before it or after it bears on the outcome.
    note: str = ""


@dataclass(frozen=True)
class JudgedEvent:
    recording: str
    #: "healthy" for a false event; otherwise "fault", "unknown", "after a fault" or "missing readings".
    began_on: str
    event: Event
    #: As `detect` prints it.
    line: str


@dataclass(frozen=True)
class Tally:
    """The counts of one recording, or of all at one score."""

    healthy_samples: int
    healthy_alarm_samples: int
    false_events: int
    faults: int
    caught: int
    median_delay: float | None

    @property
    def healthy_in_alarm(self) -> float | None:
        """The share of the healthy samples."""
        return self.healthy_alarm_samples / self.healthy_samples if self.healthy_samples else None

    @property
    def watched_samples(self) -> int:
        """The healthy samples at which a false event could begin, as none can during an event."""
        return self.healthy_samples - self.healthy_alarm_samples + self.false_events

    @property
    def measured_arl(self) -> float | None:
        """Samples between false events; None if there was none."""
        return self.watched_samples / self.false_events if self.false_events else None

    def _as_json(self) -> dict[str, Any]:
        return {
            name: getattr(self, name) for name in [*Tally.__annotations__, "healthy_in_alarm", "measured_arl"]
        }


@dataclass(frozen=True)
class Check:
    """One of the user's limits."""

    name: str
    passed: bool
    message: str


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation(Tally):
    """True only if every limit holds. `print` gives what the command prints."""

    samples: int
    #: Those that count neither as healthy nor as part of a fault.
    unjudged_samples: int
    grace: int
    rate_hz: float | None
    #: The profile's promise, in samples between false alarms.
    arl: float | None
    outcomes: list[Fault]
    events: list[JudgedEvent]
    recordings: dict[str, Tally]
    #: The counts if the alarm were raised at each of these scores.
    trade: dict[float, Tally]
    added_faults: AddedFaults | None = None
    checks: list[Check] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    seconds: float = 0.0

    @property
    def delays(self) -> list[int | None]:
        """In samples, for each fault; None for a miss."""
        return [fault.delay for fault in self.outcomes]

    @property
    def expected_false_events(self) -> float | None:
        """The mean number that the promise allows."""
        return self.watched_samples / self.arl if self.arl else None

    @property
    def false_events_interval(self) -> tuple[float, float]:
        """The exact 95% interval for the mean of a Poisson count."""
        count = self.false_events
        return float(gammaincinv(count, TAIL)) if count else 0.0, float(gammaincinv(count + 1, 1 - TAIL))

    @property
    def arl_interval(self) -> tuple[float, float]:
        """The same as samples between false events."""
        fewest, most = self.false_events_interval
        return self.watched_samples / most, self.watched_samples / fewest if fewest else math.inf

    @property
    def promise(self) -> str | None:
        """Whether the interval shows it "kept" or "broken", or leaves it "open"; None if there is none."""
        if not (expected := self.expected_false_events):
            return None
        fewest, most = self.false_events_interval
        return "broken" if expected < fewest else "kept" if expected >= most else "open"

    @property
    def passed(self) -> bool:
        return all(check.passed for check in self.checks)

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        return f"<Evaluation: {text.headline(self)}>"

    def __str__(self) -> str:
        return text.whole(self)

    def to_frame(self) -> Any:
        """A pandas data frame with a row for each fault."""
        types = {"delay": "Int64", "start_time": "float64", "delay_time": "float64"}
        return records_frame(Fault, self.outcomes, types)

    def write_junit(self, path: StrPath) -> None:
        """A test case for each limit, or one that holds the counts if there is no limit."""
        cases = [Case(each.name, each.message, None if each.passed else "failure") for each in self.checks]
        write_junit(path, "evaluate", cases or [Case("evaluate", text.headline(self))], self.seconds)

    def _as_json(self) -> dict[str, Any]:
        plain = ["delays", "samples", "unjudged_samples", "grace", "rate_hz", "arl", "promise", "passed"]
        return {
            **super()._as_json(),
            **{
                name: getattr(self, name)
                for name in [*plain, "expected_false_events", "false_events_interval"]
            },
            "arl_interval": [end if math.isfinite(end) else None for end in self.arl_interval],
            "checks": list(map(asdict, self.checks)),
            "outcomes": list(map(asdict, self.outcomes)),
            "events": [vars(each) | {"event": asdict(each.event)} for each in self.events],
            "recordings": [{"name": name, **each._as_json()} for name, each in self.recordings.items()],
            "trade": [{"score": score, **each._as_json()} for score, each in self.trade.items()],
            "added_faults": self.added_faults and asdict(self.added_faults),
            "warnings": self.warnings,
        }

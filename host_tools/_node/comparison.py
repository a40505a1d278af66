"""Holds what a node says against the host's detector, sample by sample and bit for bit."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from contextlib import nullcontext
from dataclasses import asdict

import numpy as np

from edge_lrcd import Detector, Event, Profile, _image
from edge_lrcd._event import make_event
from edge_lrcd._result import ALARM, ENDED, GLITCH, INVALID, OVER, STARTED
from edge_lrcd._wording import command_line

from .records import Record
from .wire import event_members

FLOAT_BITS = 24

_FLAG_NAMES = {
    ALARM: "alarm",
    OVER: "over",
    STARTED: "started",
    ENDED: "ended",
    INVALID: "invalid",
    GLITCH: "glitch",
}


def _flag_words(flags: int) -> str:
    words = [name for flag, name in _FLAG_NAMES.items() if flags & flag]
    if unknown := flags & ~sum(_FLAG_NAMES):
        words.append(hex(unknown))
    return "+".join(words) or "quiet"


class Comparison:
    """Give it the node's records in order, then the node's last event."""

    def __init__(
        self, profile: Profile, samples: np.ndarray, gaps: Iterable[int] = (), float_bits: int = FLOAT_BITS
    ) -> None:
        self._gaps = frozenset(gaps)
        self._float_bits = float_bits
        self._profile, self._samples = profile, samples
        self._host = Detector(profile)
        self._statistics = [
            (index, window.length, side, threshold is not None)
            for index, window in enumerate(profile.windows)
            for side, threshold in (("largest", window.max_threshold), ("smallest", window.min_threshold))
        ]
        self._events: dict[int, Event] = {}
        self.taken = 0
        self.eigenvalues = self.scores = 0
        #: What differs, for the first sample where something does.
        self.first: tuple[int, str] | None = None
        self.differing = 0

    @property
    def events(self) -> list[Event]:
        """The node's."""
        return list(self._events.values())

    def learn(self, count: int, add: bool) -> None:
        self._host.learn(count, add)

    def check_learnt(self, image: bytes, refusal: str | None, taken: int) -> None:
        """Give it the node's image and refusal once the learning has ended, after `taken` samples."""
        ours = self._host.refusal
        if bool(refusal) != bool(ours):
            difference = f"only on the {'node' if refusal else 'host'}, {refusal or ours}"
        elif image != _image.encode(self._host.profile):
            difference = "the node has learnt another profile than the host"
        else:
            return
        self.differing += 1
        self.first = min(self.first or (taken, ""), (taken - 1, difference.rstrip(".")))

    def add(self, record: Record) -> None:
        if self.taken in self._gaps:
            self._host.gap()
        with command_line() if self._host.learning else nullcontext():  # the report tells of a refusal
            flags = int(self._host.run(self._samples[self.taken : self.taken + 1])._flags[0])
        self._profile = self._host.profile
        differences = []
        if record.flags != flags:
            differences.append(f"the node says {_flag_words(record.flags)}, the host {_flag_words(flags)}")
        if record.regime is not None:
            theirs, ours = self._profile._regime_name(record.regime), self._host.regime
            if theirs != ours:
                differences.append(f"the regime is {theirs!r} on the node, {ours!r} on the host")
        if record.event:
            differences += self._event_differences(record.event)
        if record.eigenvalues is not None:
            differences += self._eigenvalue_differences(record.eigenvalues)
        if record.score is not None:
            self.scores += 1
            if self._differ(record.score, score := self._host.score):
                differences.append(f"the score is {record.score:.9g} on the node, {score:.9g} on the host")
        self.taken += 1
        self._note(differences)

    def finish(self, last_event: bytes) -> None:
        """An event that is still open may have grown stronger since it started."""
        differences = list(self._event_differences(last_event))
        if not self.first:
            self._note(differences)

    def _differ(self, theirs: object, ours: object) -> bool:
        if self._float_bits < FLOAT_BITS and isinstance(theirs, float) and isinstance(ours, float):
            # A score is cut short twice, as an eigenvalue and as a ratio, each time by up to its last bit.
            return not math.isclose(theirs, ours, rel_tol=2.0 ** (3 - self._float_bits))
        return bool(theirs != ours)

    def _note(self, differences: list[str]) -> None:
        if differences:
            self.differing += 1
            self.first = self.first or (self.taken - 1, differences[0])

    def _event_differences(self, packed: bytes) -> Iterator[str]:
        members, ours = event_members(packed), self._host.event
        theirs = make_event(self._profile, **members) if members["value"] else None
        if theirs:
            self._events[theirs.start] = theirs
        if theirs and ours:
            unsent = () if "kind" in members else ("kind", "regime", "frequency")
            for name, value in asdict(theirs).items():
                if name not in unsent and self._differ(value, expected := getattr(ours, name)):
                    yield f"the event's {name} is {value!r} on the node, {expected!r} on the host"
        elif theirs or ours:
            yield f"only the {'node' if theirs else 'host'} has had an event"

    def _eigenvalue_differences(self, eigenvalues: tuple[float, ...]) -> Iterator[str]:
        statistics = self._statistics
        if len(eigenvalues) != len(statistics):
            statistics = [statistic for statistic in statistics if statistic[-1]]  # as protocol 1 sends them
        if len(eigenvalues) != len(statistics):
            return  # another profile, which is reported as such
        host = {"largest": self._host.largest, "smallest": self._host.smallest}
        for theirs, (index, length, side, _) in zip(eigenvalues, statistics, strict=True):
            ours = float(host[side][index])
            self.eigenvalues += not math.isnan(ours)
            if self._differ(theirs, ours) and not (math.isnan(theirs) and math.isnan(ours)):
                statistic = f"the {side} eigenvalue of window {length}"
                yield f"{statistic} is {theirs:.9g} on the node, {ours:.9g} on the host"

"""Sets alarms against labels, a block at a time. Where the blocks end makes no difference."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from edge_lrcd import Profile

from .labels import FAULTY, HEALTHY, Stretch

# The end of a fault is a change too. A default window holds it for 200 samples, and the hold adds 200.
LEAST_GRACE = 400
# After missing readings, the filters start again on a machine that may have moved meanwhile.
AFTER_MISSING = 20
LEVELS = (0.5, 0.6, 0.7, 0.8, 0.9, 1.0, 1.25, 1.5, 2.0, 3.0, 5.0, 10.0)
# The score while a threshold is passed but excused, as in a switch of regime. A lower one would be too.
HELD_BACK = float(np.nextafter(np.float32(1), np.float32(0)))
_LONG_AGO = -(2**62)

#: Where an event began, by the number that `Rows.place` has there.
PLACES = ("healthy", "fault", "unknown", "after a fault", "missing readings")


def default_grace(profile: Profile) -> int:
    return max(LEAST_GRACE, 2 * profile.windows[-1].length)


class Shadow:
    """The rows that are marked, or follow a marked one within `length`."""

    def __init__(self, length: int) -> None:
        self._length, self._last = length, _LONG_AGO

    def add(self, marks: np.ndarray) -> np.ndarray:
        rows = np.arange(len(marks))
        last = np.maximum.accumulate(np.where(marks, rows, self._last))
        self._last = int(last[-1]) - len(marks)
        return np.asarray(rows - last <= self._length)


@dataclass
class Span:
    """A fault, as labelled."""

    name: str
    start: int
    end: int
    start_time: float | None


@dataclass
class Rows:
    first: int  # the row of the file at which the block starts
    fault: np.ndarray  # for each row, which of `Truth.faults`; -1 for none
    place: np.ndarray

    @property
    def healthy(self) -> np.ndarray:
        return np.asarray(self.place == 0)


class Truth:
    """A fault is a run of rows with one label. Unknown rows inside it do not split it."""

    def __init__(self, grace: int) -> None:
        self.faults: list[Span] = []
        self.unjudged = 0
        self._is_in_fault = False
        self._after_fault, self._after_missing = Shadow(grace), Shadow(min(grace, AFTER_MISSING))

    def add(
        self, stretches: list[Stretch], first: int, invalid: np.ndarray, times: np.ndarray | None
    ) -> Rows:
        fault, unknown = np.full(len(invalid), -1), np.zeros(len(invalid), bool)
        for each in stretches:
            if each.meaning == FAULTY:
                if not (self._is_in_fault and self.faults[-1].name == each.name):
                    time = None if times is None else float(times[each.start])
                    self.faults.append(Span(each.name, first + each.start, 0, time))
                self.faults[-1].end, self._is_in_fault = first + each.stop, True
                fault[each.start : each.stop] = len(self.faults) - 1
            elif each.meaning == HEALTHY:
                self._is_in_fault = False
            else:
                unknown[each.start : each.stop] = True
        excuses = [fault >= 0, unknown, self._after_fault.add(fault >= 0), self._after_missing.add(invalid)]
        place = np.select(excuses, range(1, len(PLACES)))
        self.unjudged += int(np.count_nonzero(place > PLACES.index("fault")))
        return Rows(first, fault, place)


class Count:
    """An event that begins on a healthy row is false, and catches nothing however long it lasts."""

    def __init__(self) -> None:
        self.false_events = self.healthy = self.healthy_in_alarm = 0
        #: For each fault that was caught, the row at which it was, and the start of that event.
        self.catches: dict[int, tuple[int, int]] = {}
        self._was_alarm, self._start, self._is_false = False, 0, False

    def add(self, alarm: np.ndarray, rows: Rows) -> None:
        healthy = rows.healthy
        self.healthy += int(np.count_nonzero(healthy))
        if alarm.any():
            begins = alarm & ~np.concatenate([[self._was_alarm], alarm[:-1]])
            starts = np.concatenate([[self._start], rows.first + np.flatnonzero(begins)])
            is_false = np.concatenate([[self._is_false], healthy[begins]])
            self.false_events += int(np.count_nonzero(is_false[1:]))
            self.healthy_in_alarm += int(np.count_nonzero(alarm & healthy))
            event = np.cumsum(begins)
            earned = np.flatnonzero(alarm & ~is_false[event] & (rows.fault >= 0))
            for row in earned[np.diff(rows.fault[earned], prepend=-1) != 0].tolist():
                self.catches.setdefault(int(rows.fault[row]), (rows.first + row, int(starts[event[row]])))
            self._start, self._is_false = int(starts[-1]), bool(is_false[-1])
        self._was_alarm = bool(alarm[-1])


class AlarmAt:
    """The alarm of a detector that fires at another score. At 1 it is the detector's own.

    It starts when the score reaches the level. It lasts as long as the detector's own alarm, and a lower
    one also until the longest window has emptied of its cause and the profile's hold has passed.
    """

    def __init__(self, level: float, profile: Profile) -> None:
        self._level, self._was_alarm = level, False
        self._held = Shadow(profile.windows[-1].length + (profile.hold or 0))

    def add(self, score: np.ndarray, own: np.ndarray) -> np.ndarray:
        if self._level == 1:
            return own
        fires, rows = (score >= self._level) & (score != HELD_BACK), np.arange(len(own))
        lasts = own | (self._held.add(fires) if self._level < 1 else fires)
        last_fired = np.maximum.accumulate(np.where(fires, rows, -1 if self._was_alarm else -3))
        alarm = last_fired > np.maximum.accumulate(np.where(lasts, -2, rows))
        self._was_alarm = bool(alarm[-1])
        return np.asarray(alarm)

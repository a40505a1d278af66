"""Following the clock through a recording: each row's time, and the rows before which time passed unseen."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from datetime import datetime, timedelta

import numpy as np

from .clock import Clock, best_clock
from .roles import Role, assign_roles, epoch_unit
from .stamps import UNIX_ZERO
from .table import Batch, Table, counted

_ROWS_FOR_A_RATE = 1024


@dataclass
class _Tally:
    count: int = 0
    first: int = 0

    def add(self, samples: np.ndarray) -> None:
        if len(samples) and not self.count:
            self.first = int(samples[0])
        self.count += len(samples)

    def __str__(self) -> str:
        return f"{counted(self.count, 'time')}, {'first ' * (self.count > 1)}before sample {self.first}"


@dataclass
class _Seen:
    jumps: _Tally = field(default_factory=_Tally)
    returns: _Tally = field(default_factory=_Tally)
    untimed: _Tally = field(default_factory=_Tally)
    longest_jump: float = 0.0
    even_time: float = 0.0
    even_rows: float = 0.0


class _Follower:
    """Reads one clock, a batch at a time. Where the batches end makes no difference."""

    def __init__(self, clock: Clock, first_row: int, origin: float) -> None:
        self._clock = clock
        self.seen = _Seen()
        # Rows before the first that is wanted have negative numbers.
        self._next_row = -first_row
        self._last_row, self._last_value = self._next_row - 1, math.nan
        self._offset = -origin
        self._last_steps = np.zeros(2)

    def follow(self, batch: Batch) -> tuple[np.ndarray, np.ndarray]:
        """The time of each row in the clock's unit, and the rows of the batch that follow a gap."""
        clock, first, seen = self._clock, self._next_row, self.seen
        self._next_row += len(batch)
        values = clock.values(batch)
        timed = np.flatnonzero(~np.isnan(values))
        rows = np.concatenate([[self._last_row], timed + first])
        known = np.concatenate([[self._last_value], values[timed]])
        steps, spans = clock.steps(known), np.diff(rows)
        jumps, returns = steps > clock.longest + clock.step * (spans - 1), steps < 0
        new_pace = self._is_new_pace(steps, jumps | returns)
        jumps &= ~new_pace
        wanted = rows[1:] > 0
        even = (steps >= 0) & ~jumps & wanted
        seen.even_time += float(steps[even].sum())
        seen.even_rows += float(spans[even].sum())
        seen.jumps.add(rows[1:][jumps & wanted])
        seen.returns.add(rows[1:][returns & wanted])
        seen.longest_jump = float(steps[jumps & wanted].max(initial=seen.longest_jump))

        wraps = (known[1:] < known[:-1]) & ~returns
        times = known + self._offset
        if wraps.any():
            added = np.cumsum(np.where(wraps, np.round(steps - np.diff(known)), 0))
            times[1:] += added
            self._offset += float(added[-1])
        self._last_row, self._last_value = int(rows[-1]), float(known[-1])
        gaps = timed[jumps | (returns & ~new_pace)]
        if len(timed) == len(values):
            return times[1:], gaps
        numbers = np.arange(first, self._next_row)
        seen.untimed.add(numbers[np.isnan(values) & (numbers >= 0)])
        before = np.searchsorted(rows, numbers, side="right") - 1
        return times[before] + clock.step * (numbers - rows[before]), gaps

    def _is_new_pace(self, steps: np.ndarray, odd: np.ndarray) -> np.ndarray:
        """A third odd step like the two before it is no gap: the logger has changed its pace."""
        recent = np.concatenate([self._last_steps, steps])
        self._last_steps = recent[-2:]
        places = np.flatnonzero(odd)
        alike = np.zeros(len(steps), bool)
        with np.errstate(over="ignore"):
            alike[places] = (
                np.minimum(recent[places] / steps[places], recent[places + 1] / steps[places]) > 2 / 3
            )
        return alike


class _Numbering:
    """`record` numbers its rows, which shows a single lost one where an uneven clock may not."""

    def __init__(self) -> None:
        self._last, self._counts_by_one = math.nan, False

    def skips(self, batch: Batch) -> list[int]:
        if not len(batch):
            return []
        steps = np.diff(batch.columns[0], prepend=self._last)
        counts_by_one = np.logical_or.accumulate(steps == 1) | self._counts_by_one
        self._last, self._counts_by_one = batch.columns[0][-1], counts_by_one[-1]
        return np.flatnonzero(counts_by_one & (steps > 1)).tolist()


class Timeline:
    """The clock is judged by the first rows. Until a pipe has sent them, by all that it has sent."""

    def __init__(self, table: Table, roles: list[Role], head: Batch, first_row: int) -> None:
        self._table, self._first_row, self._enough = table, first_row, table.judged_rows
        self._early = head.part(0, 0) if len(head) < self._enough else None
        self._has_restarted = False
        self._numbering = _Numbering() if list(table.names[:2]) == ["sample", "time_s"] else None
        self._learn(roles, head)

    def _learn(self, roles: list[Role], head: Batch) -> None:
        self.clock = clock = best_clock(self._table, roles, head)
        self.epoch: datetime | None = None  # at time 0, if the clock tells dates
        self._learned_from, self._follower, self._seen = len(head), None, _Seen()
        if clock:
            values = clock.values(head)
            timed = np.flatnonzero(~np.isnan(values))
            origin = 0.0
            if len(timed) and not self._table.is_timed:
                first = float(values[timed[0]])
                if clock.tells_time_of_day or epoch_unit(first * (clock.seconds or 0)) == 1:
                    origin = first - clock.step * int(timed[0])
                    self.epoch = self._date_of(clock, origin * (clock.seconds or 0))
            self._follower = _Follower(clock, self._first_row, origin)
            self._seen = self._follower.seen

    def _date_of(self, clock: Clock, seconds: float) -> datetime | None:
        zero = next(filter(None, map(self._table.zero_of, clock.columns)), None)
        if zero is None and epoch_unit(seconds) == 1:
            zero = UNIX_ZERO
        try:
            return zero and zero + timedelta(seconds=seconds)
        except (OverflowError, ValueError):
            return None

    def _learn_more(self, before: Batch, batch: Batch) -> None:
        early = Batch.joined([before, batch]).part(0, self._enough)
        self._early = early if len(early) < self._enough else None
        if len(early) <= self._learned_from:
            return
        clock = self.clock
        is_odd = clock and (clock.steps(clock.values(early))[max(len(before) - 1, 0) :] > clock.longest).any()
        if is_odd or self._early is None or len(early) <= 16 or len(early) >= 1.25 * self._learned_from:
            self._learn(assign_roles(self._table, early), early)
            if self._follower:
                self._follower.follow(before)

    @property
    def rate_hz(self) -> float | None:
        clock = self.clock
        if clock and clock.step and clock.seconds and not (clock.assumption and self._table.rate_hz):
            return float(f"{1 / (clock.step * clock.seconds):.6g}")
        return self._table.rate_hz

    def follow(self, batch: Batch) -> tuple[np.ndarray | None, np.ndarray]:
        """The time of each row in seconds, if the clock tells it, and the rows that follow a gap."""
        if self._early is not None:
            self._learn_more(self._early, batch)
        restarts = [0] * self._has_restarted + list(batch.restarts)
        restarts += self._numbering.skips(batch) if self._numbering else []
        self._has_restarted = len(batch) in restarts
        gaps = np.array(sorted(set(restarts) - {len(batch)}), np.intp)
        if self._follower is None or self.clock is None:
            return None, gaps
        times, jumps = self._follower.follow(batch)
        seconds = self.clock.seconds
        if self.clock.assumption and self._table.rate_hz:
            seconds = 1 / (self._table.rate_hz * self.clock.step)
        if not self._table.is_timed:
            gaps = np.array(sorted({*gaps.tolist(), *jumps.tolist()}), np.intp) if len(gaps) else jumps
        return times * seconds if seconds else None, gaps

    def warnings(self, name: str) -> list[str]:
        """What the user should know about the clock, which the messages call `name`."""
        clock, seen = self.clock, self._seen
        if clock is None or not clock.step:
            return []
        messages = []
        if clock.assumption and not self._table.rate_hz:
            messages.append(
                f"{name} states no unit and was taken as {clock.assumption}, which gives "
                f"{self.rate_hz:g} Hz. If that is wrong, give --rate."
            )
        if seen.jumps.count:
            size = f"{seen.longest_jump * (clock.seconds or 1):.6g}{' s' if clock.seconds else ''}"
            messages.append(f"gap: {name} jumps ahead {seen.jumps} (by up to {size})")
        if seen.returns.count:
            advice = (
                ". If the newest row is first, sort the file." if seen.returns.count > seen.even_rows else ""
            )
            messages.append(f"{name} steps backwards {seen.returns}{advice}")
        if seen.untimed.count:
            rows = counted(seen.untimed.count, "row")
            messages.append(
                f"{name} is unreadable in {rows}, from sample {seen.untimed.first}; they were kept"
            )
        ratio = seen.even_time / (seen.even_rows * clock.step) if seen.even_rows >= _ROWS_FOR_A_RATE else 1
        if abs(ratio - 1) > 0.1 and not clock.is_coarse:
            messages.append(
                f"the rate changes: on average {name} steps {ratio:.2g} times as far as at the start"
            )
        return messages

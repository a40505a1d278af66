"""The sample rate, and the places where the clock jumps or steps back."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from .roles import Role, Use, assign_roles, calendar_parts, epoch_unit, fraction_unit, time_unit
from .stamps import DAY
from .table import Batch, Kind, Table, counted

# Beyond this many, gaps are counted but not listed, so that memory stays constant.
MAX_LISTED_GAPS = 100_000
# A slow pipe's first rows are kept until there are enough of them to judge its clock by.
_SETTLED_ROWS = 1024
_PERIODS = {Kind.TIME: (DAY,), Kind.MINUTES: (3600.0,)}
_COUNTER_PERIODS = (2.0**8, 2.0**16, 2.0**32)


def _bounded(values: np.ndarray) -> np.ndarray:
    return np.where(np.abs(values) < 1e150, values, np.nan)


@dataclass
class _Clock:
    # The columns that add up to it, such as a date, a time and milliseconds, each with its weight.
    columns: dict[int, float]
    seconds: float | None = None
    periods: tuple[float, ...] = ()
    assumption: str = ""
    # In the clock's own unit: the mean step from row to row, and the longest one that is no gap.
    step: float = 0.0
    longest: float = math.inf
    is_coarse: bool = False
    tells_time_of_day: bool = False

    @property
    def column(self) -> int:
        return next(iter(self.columns))

    def values(self, batch: Batch) -> np.ndarray:
        values = sum(weight * _bounded(batch.columns[index]) for index, weight in self.columns.items())
        return np.asarray(values)

    def steps(self, values: np.ndarray) -> np.ndarray:
        steps = np.diff(values)
        back = np.flatnonzero(steps < 0)
        for period in self.periods:
            wrapped = back[
                (steps[back] < -0.9 * period) & (steps[back] > -period) & (values[back] < 1.05 * period)
            ]
            steps[wrapped] += period
        return steps

    def learn(self, head: Batch) -> bool:
        """Find the usual step. False if the clock does not run."""
        values = self.values(head)
        rows = np.flatnonzero(~np.isnan(values))
        steps, spans = self.steps(values[rows]), np.diff(rows)
        if np.count_nonzero(steps < 0) > np.count_nonzero(steps > 0):
            steps = -steps
        ticks = np.flatnonzero(steps > 0)
        self.is_coarse = 10 * int(np.count_nonzero(steps == 0)) > len(steps)
        if len(ticks) < 1 + self.is_coarse:
            return False
        ordered = np.sort(steps[ticks] / spans[ticks])
        usual, high = ordered[(len(ordered) - 1) // 2], ordered[(len(ordered) - 1) * 9 // 10]
        # A clock that shows whole seconds skips one now and then when the rate is near 1 Hz.
        may_skip = self.tells_time_of_day and 0.8 < usual * (self.seconds or 0) < 1.2
        self.longest = (2.5 if may_skip else 1.5) * usual + 3 * (high - usual)
        if self.is_coarse:
            # Only from one tick to another is the number of rows known.
            steps, spans = steps[ticks[0] + 1 : ticks[-1] + 1], spans[ticks[0] + 1 : ticks[-1] + 1]
        even = (steps >= 0) & (steps <= self.longest * spans)
        self.step = float(steps[even].sum() / max(spans[even].sum(), 1))
        overall = float(steps.sum() / spans.sum())
        # A logger that runs late and catches up loses no time, so its long steps count with the short ones.
        if not self.is_coarse and abs(overall - usual) < min(abs(self.step - usual) / 2, 0.01 * usual):
            self.step = overall
        return self.step > 1e-100


def _guess_unit(clock: _Clock, name: str, first: float, is_first_column: bool) -> None:
    unit = epoch_unit(first)
    if unit and clock.step * unit <= DAY:
        clock.seconds, clock.tells_time_of_day = unit, True
    elif 2e4 < first < 8e4 and (clock.step < 1e-3 or "date" in name.lower()):
        clock.seconds, clock.assumption = DAY, "days, as a spreadsheet counts them"
        clock.tells_time_of_day = True
    elif name.lower() == "timestamp" and is_first_column and clock.step >= 2:
        clock.seconds, clock.assumption = 1e-3, "milliseconds, as in Edge Impulse's CSV"
    elif 2e-5 <= clock.step < 0.9:
        clock.seconds, clock.assumption = 1.0, "seconds"


def _candidates(table: Table, roles: list[Role], head: Batch) -> Iterator[_Clock]:
    calendar = calendar_parts(table, head)
    if parts := {index: seconds for index, seconds in calendar.items() if seconds}:
        yield _Clock(parts, 1.0, (DAY,), tells_time_of_day=True)
    for index, (name, kind, role) in enumerate(zip(table.names, table.kinds, roles, strict=True)):
        if kind.is_stamp:
            clock = _Clock({index: 1}, 1.0, _PERIODS.get(kind, ()), tells_time_of_day=True)
            if kind is Kind.MINUTES and not np.nansum(head.columns[index] % 60):
                # 12:30 may be hours and minutes or minutes and seconds.
                clock.seconds, clock.periods = None, (DAY, 60 * 3600.0)
            if kind is Kind.TIME and Kind.DATE in table.kinds:
                clock.columns[table.kinds.index(Kind.DATE)] = 1
        elif role.use in (Use.CLOCK, Use.COUNTER) and not (
            index in calendar or fraction_unit(table, head, index)
        ):
            stated = time_unit(name, table.units.get(index, "")) if role.use is Use.CLOCK else None
            clock = _Clock({index: 1}, stated, _COUNTER_PERIODS)
        else:
            continue
        if role.use is Use.CLOCK and (unit := fraction_unit(table, head, index + 1)):
            clock.columns[index + 1] = unit
        yield clock


def _best_clock(table: Table, roles: list[Role], head: Batch) -> _Clock | None:
    clocks = [clock for clock in _candidates(table, roles, head) if clock.learn(head)]
    for clock in clocks:
        index = clock.column
        if clock.seconds is None and roles[index].use is Use.CLOCK and not table.kinds[index].is_stamp:
            _guess_unit(clock, table.names[index], float(np.nanmin(clock.values(head))), index == 0)
            clock.learn(head)

    def merit(clock: _Clock) -> tuple[bool, bool, bool, float]:
        evenness = -round(clock.longest / clock.step, 1)
        return clock.seconds is not None, not clock.assumption, not clock.is_coarse, evenness

    return max(clocks, key=merit, default=None)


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
class Timeline:
    """Follows the clock through the samples that are read, which it numbers from 0."""

    table: Table
    roles: list[Role]
    gaps: list[int] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._clock: _Clock | None = None
        self._waiting: list[Batch] | None = []
        self._learned_from = 0
        self._samples = 0
        self._last = (-1, math.nan)
        self._jumps, self._returns, self._untimed = _Tally(), _Tally(), _Tally()
        self._longest_jump = 0.0
        self._even_time = self._even_rows = 0.0

    def learn(self, head: Batch) -> None:
        roles = assign_roles(self.table, head) if self._learned_from else self.roles
        self._clock = _best_clock(self.table, roles, head)
        self._learned_from = len(head)

    @property
    def column(self) -> int | None:
        return self._clock.column if self._clock else None

    @property
    def rate_hz(self) -> float | None:
        clock = self._clock
        if clock and clock.seconds and not (clock.assumption and self.table.rate_hz):
            return float(f"{1 / (clock.step * clock.seconds):.6g}")
        return self.table.rate_hz

    def feed(self, batch: Batch, is_last: bool = False) -> None:
        if self._waiting is None:
            return self._follow(batch)
        self._waiting = [Batch.joined([*self._waiting, batch])]
        rows = len(self._waiting[0])
        has_grown = rows >= 2 * self._learned_from or (is_last and rows > self._learned_from)
        if has_grown and self._learned_from < _SETTLED_ROWS:
            self.learn(self._waiting[0])
        if is_last or self._learned_from >= _SETTLED_ROWS:
            self._follow(self._waiting[0])
            self._waiting = None

    def _follow(self, batch: Batch) -> None:
        breaks = {self._samples + row for row in batch.restarts}
        if clock := self._clock:
            values = clock.values(batch)
            rows = np.flatnonzero(~np.isnan(values))
            if len(rows) < len(values):
                self._untimed.add(self._samples + np.flatnonzero(np.isnan(values)))
            values = np.concatenate([[self._last[1]], values[rows]])
            rows = np.concatenate([[self._last[0]], rows + self._samples])
            self._last = (int(rows[-1]), float(values[-1]))
            steps, spans, rows = clock.steps(values), np.diff(rows), rows[1:]
            jumps, returns = steps > clock.longest + clock.step * (spans - 1), steps < 0
            even = (steps >= 0) & ~jumps
            self._even_time += float(steps[even].sum())
            self._even_rows += float(spans[even].sum())
            self._jumps.add(rows[jumps])
            self._returns.add(rows[returns])
            self._longest_jump = float(steps[jumps].max(initial=self._longest_jump))
            breaks.update(rows[jumps | returns].tolist())
        fresh = sorted(sample for sample in breaks if sample > (self.gaps[-1] if self.gaps else 0))
        self.gaps += fresh[: MAX_LISTED_GAPS - len(self.gaps)]
        self._samples += len(batch)

    def finish(self) -> None:
        self.feed(Batch.of_rows([], len(self.roles)), is_last=True)
        if self.gaps and self.gaps[-1] >= self._samples:
            self.gaps.pop()

    def warnings(self, name: str) -> list[str]:
        """What the user should know about the clock, which the messages call `name`."""
        clock = self._clock
        if clock is None:
            return []
        messages = []
        if clock.assumption and not self.table.rate_hz:
            messages.append(
                f"{name} states no unit and was taken as {clock.assumption}, which gives "
                f"{self.rate_hz:g} Hz. If that is wrong, give --rate."
            )
        if self._jumps.count:
            size = f"{self._longest_jump * (clock.seconds or 1):.6g}{' s' if clock.seconds else ''}"
            messages.append(f"gap: {name} jumps ahead {self._jumps} (by up to {size})")
        if self._returns.count:
            advice = (
                ". If the newest row is first, sort the file."
                if self._returns.count > self._even_rows
                else ""
            )
            messages.append(f"{name} steps backwards {self._returns}{advice}")
        if self._untimed.count:
            rows = counted(self._untimed.count, "row")
            messages.append(
                f"{name} is unreadable in {rows}, from sample {self._untimed.first}; they were kept"
            )
        ratio = self._even_time / (self._even_rows * clock.step) if self._even_rows >= _SETTLED_ROWS else 1
        if abs(ratio - 1) > 0.1 and not clock.is_coarse:
            messages.append(
                f"the rate changes: on average {name} steps {ratio:.2g} times as far as at the start"
            )
        return messages

"""Which column is the clock, its unit, and its usual step."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .roles import Role, calendar_parts, epoch_unit, fraction_unit, time_unit
from .stamps import DAY
from .table import Batch, Kind, Table, Use

_PERIODS = {Kind.TIME: (DAY,), Kind.MINUTES: (3600.0,)}
_COUNTER_PERIODS = (2.0**8, 2.0**16, 2.0**32)
# A clock's rounding can double a step, so a pause between bursts must be longer than that.
_SHORTEST_PAUSE = 2.5


def _bounded(values: np.ndarray) -> np.ndarray:
    return np.where(np.abs(values) < 1e150, values, np.nan)


def _within_bursts(ordered: np.ndarray) -> np.ndarray:
    """Sorted steps without the pauses, where even steps and much longer ones form two groups.

    Rows that were stamped as they came out of a buffer form two groups too, but their short steps are uneven.
    """
    middle = (len(ordered) - 1) // 2
    breaks = np.flatnonzero(ordered[middle + 1 :] > _SHORTEST_PAUSE * ordered[middle:-1])
    short = ordered[: middle + 1 + breaks[0]] if len(breaks) else ordered
    return short if short[len(short) * 9 // 10] <= 2.01 * short[len(short) // 10] else ordered


@dataclass
class Clock:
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
        ordered = ordered if self.is_coarse else _within_bursts(ordered)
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


def _guess_unit(clock: Clock, names: list[str], first: float) -> None:
    name, unit = names[clock.column], epoch_unit(first)
    is_timestamp = name.lower() == "timestamp" and clock.column == 0
    is_px4 = any(other == "timestamp_sample" or other.endswith("[0]") for other in names)
    # Counted in milliseconds, 1e7 would be hours after the start, where few recordings begin.
    is_fine = is_timestamp and first >= 1e7 and clock.step >= 1000
    if not unit and (is_fine or (is_px4 and name == "timestamp" and clock.step >= 100)):
        clock.seconds, clock.assumption = 1e-6, "microseconds, as PX4 counts them"
    elif unit and clock.step * unit <= DAY:
        clock.seconds, clock.tells_time_of_day = unit, True
    elif 2e4 < first < 8e4 and (clock.step < 1e-3 or "date" in name.lower()):
        clock.seconds, clock.assumption = DAY, "days, as a spreadsheet counts them"
        clock.tells_time_of_day = True
    elif is_timestamp and clock.step >= 2:
        clock.seconds, clock.assumption = 1e-3, "milliseconds, as in Edge Impulse's CSV"
    elif 2e-5 <= clock.step < 0.9:
        clock.seconds, clock.assumption = 1.0, "seconds"


def _candidates(table: Table, roles: list[Role], head: Batch) -> Iterator[Clock]:
    calendar = calendar_parts(table, head)
    if parts := {index: seconds for index, seconds in calendar.items() if seconds}:
        yield Clock(parts, 1.0, (DAY,), tells_time_of_day=True)
    for index, (name, kind, role) in enumerate(zip(table.names, table.kinds, roles, strict=True)):
        if kind.is_stamp:
            clock = Clock({index: 1}, 1.0, _PERIODS.get(kind, ()), tells_time_of_day=True)
            if kind is Kind.MINUTES and not np.nansum(head.columns[index] % 60):
                # 12:30 may be hours and minutes or minutes and seconds.
                clock.seconds, clock.periods = None, (DAY, 60 * 3600.0)
            if kind is Kind.TIME and Kind.DATE in table.kinds:
                clock.columns[table.kinds.index(Kind.DATE)] = 1
        elif role.use in (Use.CLOCK, Use.COUNTER) and not (
            index in calendar or fraction_unit(table, head, index)
        ):
            stated = time_unit(name, table.units.get(index, "")) if role.use is Use.CLOCK else None
            clock = Clock({index: 1}, stated, _COUNTER_PERIODS)
        else:
            continue
        if role.use is Use.CLOCK and (unit := fraction_unit(table, head, index + 1)):
            clock.columns[index + 1] = unit
        yield clock


def best_clock(table: Table, roles: list[Role], head: Batch) -> Clock | None:
    candidates = list(_candidates(table, roles, head))
    if table.is_timed or len(head) == 1:
        return next((clock for clock in candidates if clock.seconds), None)
    clocks = [clock for clock in candidates if clock.learn(head)]
    for clock in clocks:
        index = clock.column
        if clock.seconds is None and roles[index].use is Use.CLOCK and not table.kinds[index].is_stamp:
            _guess_unit(clock, table.names, float(np.nanmin(clock.values(head))))
            clock.learn(head)

    def merit(clock: Clock) -> tuple[bool, bool, bool, float]:
        evenness = -round(clock.longest / clock.step, 1)
        return clock.seconds is not None, not clock.assumption, not clock.is_coarse, evenness

    return max(clocks, key=merit, default=None)

"""Gathering the readings of several sensors, which come one by one, into samples."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from edge_lrcd._names import find_column

from .clock import best_clock
from .matching import asked_names
from .names import listed
from .roles import assign_roles
from .table import Batch, Options, Report, Table, Use, counted
from .texts import is_filled

# A pipe is waited on for this many rows, in which every sensor should have had a turn.
LIVE_ROWS = 32
# A silence of this share of the fastest sensor's period separates two samples.
_PAUSE = 0.75


class Readings(NamedTuple):
    sensors: np.ndarray  # -1 for one that is not read
    times: np.ndarray
    shared: np.ndarray  # the columns that a sample takes from its first reading, such as the clock
    values: np.ndarray


def _joined(parts: Sequence[Readings]) -> Readings:
    return Readings(*map(np.concatenate, zip(*parts, strict=True)))


class Aligner:
    """A sample ends when a sensor reports again, or at a pause. A sensor that did not report keeps its value.

    Only the `leading` sensors make samples, so those that nobody asked for do not change the rate.
    """

    def __init__(self, names: Sequence[str], width: int, leading: set[int], report: Report) -> None:
        """`names` are the channels, of which each sensor has `width`."""
        self._names, self._leading, self._report = names, leading, report
        self._latest = np.full((len(names) // width, width), np.nan)
        self._pause = math.inf
        # A sensor that is only slow is waited for at the start. One that starts late is missing until then.
        self._awaited: set[int] = set()
        self._held = np.zeros(len(self._latest), np.int64)
        self._samples = self._dropped = 0
        self._are_apart = False

    def _learn(self, first: Readings) -> None:
        rows = {sensor: np.flatnonzero(first.sensors == sensor) for sensor in self._leading}
        self._awaited = {
            sensor for sensor, own in rows.items() if len(own) > 1 and own[0] <= 2 * np.diff(own).mean()
        }
        steps = np.diff(first.times[max(rows.values(), key=len, default=np.zeros(0, int))])
        if len(steps) and np.mean(steps > 0) > 0.9:
            self._pause = _PAUSE * float(np.median(steps[steps > 0]))

    def _gathered(self, readings: Readings, is_last: bool) -> tuple[Batch, int]:
        """The finished samples, and how many readings went into them."""
        starts: list[int] = []
        rounds = []
        present: set[int] = set()
        before = math.nan
        for row, (sensor, time) in enumerate(
            zip(readings.sensors.tolist(), readings.times.tolist(), strict=True)
        ):
            if sensor in self._leading:
                if sensor in present or abs(time - before) > self._pause or not starts:
                    starts.append(row)
                    present = set()
                self._are_apart |= bool(present) and abs(time - before) > 0
                present.add(sensor)
                before = time
            rounds.append(max(len(starts) - 1, 0))
        if present and (is_last or len(present) == len(self._leading) == len(self._latest)):
            starts.append(len(rounds))
        count, used = max(len(starts) - 1, 0), starts[-1] if starts else 0
        samples = np.empty((count, *self._latest.shape))
        is_ready = np.ones(count, bool)
        of_round, held = np.array(rounds[:used], np.intp), np.zeros((count, len(self._latest)), bool)
        for sensor in range(len(self._latest) if count else 0):
            own = np.flatnonzero(readings.sensors[:used] == sensor)
            so_far = np.searchsorted(of_round[own], np.arange(count), side="right")
            samples[:, sensor] = np.vstack([self._latest[sensor], readings.values[own]])[so_far]
            self._latest[sensor] = samples[-1, sensor]
            held[:, sensor] = (np.diff(so_far, prepend=0) == 0) & (sensor in self._leading)
            if sensor in self._awaited:
                is_ready &= so_far > 0
                self._awaited -= {sensor} if len(own) else set()
        self._held += held[is_ready].sum(axis=0)
        self._samples += int(is_ready.sum())
        self._dropped += count - int(is_ready.sum())
        rows = np.hstack([readings.shared[starts[:-1]], samples.reshape(count, self._latest.size)])
        return Batch(rows[is_ready]), used

    def batches(self, stream: Iterator[Readings], judged: int) -> Iterator[Batch]:
        """The samples. The first `judged` readings show how often each sensor reports."""
        taken = [next(stream)]
        while sum(len(each.times) for each in taken) < judged and (more := next(stream, None)):
            taken.append(more)
        first = _joined(taken)
        self._learn(Readings(*(array[:judged] for array in first)))
        rest = Readings(*(array[:0] for array in first))
        for readings in chain([first], stream, [None]):
            rest = _joined([rest, readings]) if readings else rest
            batch, used = self._gathered(rest, is_last=readings is None)
            rest = Readings(*(array[used:] for array in rest))
            self._describe()
            yield batch

    def _describe(self) -> None:
        how = (
            "readings that follow each other"
            if self._are_apart or self._pause == math.inf
            else "readings of the same time"
        )
        self._report.format["aligned"] = f"{how} make one sample"
        notes = []
        if self._held.any():
            slow = [self._names[at * self._latest.shape[1]] for at in np.flatnonzero(self._held).tolist()]
            notes.append(
                f"the last value of {listed(slow, 4)} was repeated where it had no new one, in up to "
                f"{self._held.max()} of {counted(self._samples, 'sample')}"
            )
        if self._dropped:
            notes.append(f"{counted(self._dropped, 'sample')} at the start lacked a sensor and went unread")
        if notes or self._are_apart:
            lead = "the sensors report at different times, so each sample takes the latest reading of each"
            self._report.standing["aligned"] = "; ".join([lead, *notes])


def _take_turns(filled: np.ndarray) -> bool:
    """Whether no row has all of these columns, though each comes again and again, as no dead sensor does."""
    halves = np.array_split(filled, 2)
    return not filled.all(axis=1).any() and all((half.sum(axis=0) > 1).all() for half in halves)


def merged_rows(table: Table, options: Options, report: Report) -> Table:
    """The table with whole samples, if each sensor has a column and also rows of its own."""
    head = table.head(options)
    if not np.isnan(head.values).any():
        return table
    everything = range(len(table.names))
    found = [find_column(name, table.names, everything, []) for name in asked_names(options)]
    asked = [at for at in found if at is not None]
    if not is_filled(head.values[:, asked]).all():
        head = table.head(options, LIVE_ROWS)
    roles = assign_roles(table, head)
    channels = [at for at in everything if roles[at].use is Use.CHANNEL]
    if not channels or not _take_turns(is_filled(head.values[:, channels])):
        return table
    clock, kept = best_clock(table, roles, head), [at for at in everything if at not in channels]

    def readings(batch: Batch) -> Readings:
        values = batch.values[:, channels]
        rows, sensors = np.nonzero(is_filled(values))
        times = clock.values(batch) if clock else np.zeros(len(batch))
        return Readings(sensors, times[rows], batch.values[:, kept][rows], values[rows, sensors, None])

    names = [table.names[at] for at in channels]
    leading = {place for place, at in enumerate(channels) if at in asked} or set(range(len(channels)))
    samples = Aligner(names, 1, leading, report).batches(map(readings, table.batches), len(head))
    merged = table.rearranged(kept, names, samples)
    merged.uses = dict(enumerate(roles[at].use for at in kept + channels))
    report.format["shape"] = "a column for each sensor, and rows of its own"
    return merged

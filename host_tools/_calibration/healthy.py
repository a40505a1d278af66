"""Healthy data in any accepted form, seen as one run of rows with joins."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from edge_lrcd import InputError
from edge_lrcd._names import find_column, listed, shown
from host_tools._recording import Recording, as_recording, several

from .regimes.column import with_column

BLOCK_VALUES = 1_000_000  # 8 MB at a time
EXCERPT_ROWS = 120_000  # these pin a variance to 0.4%, finer than thresholds are set
EXCERPT_VALUES = 1_500_000  # 12 MB
EXCERPT_STRETCHES = 20  # four for each fold
RATE_TOLERANCE = 0.05  # a clock that jitters is read to a few percent


@dataclass
class Healthy:
    channels: list[str]
    parts: list[np.ndarray]
    starts: np.ndarray  # of each part, and the total at the end
    joins: np.ndarray  # rows that do not follow from the row before
    rates: list[float]
    first_row: int  # of each part in its file
    warnings: list[str]  # about how data frames were read
    told: int | None = None  # the position of a column that says which regime runs
    told_texts: dict[float, str] = field(default_factory=dict)  # that its numbers stand for

    def __len__(self) -> int:
        return int(self.starts[-1])

    def rows(self, start: int, stop: int, spacer: int = 1) -> tuple[np.ndarray, np.ndarray]:
        """A copy of these rows with `spacer` NaN rows at each join, and the number of each row."""
        pieces = [
            part[max(start - first, 0) : stop - first]
            for part, first in zip(self.parts, self.starts, strict=False)
            if first < stop
        ]
        samples = np.concatenate(pieces, dtype=float)
        samples[~np.isfinite(samples)] = np.nan
        joins = np.repeat(self.joins[(self.joins > start) & (self.joins < stop)], spacer)
        numbers = np.insert(np.arange(start, stop), joins - start, joins)
        return np.insert(samples, joins - start, np.nan, axis=0), numbers

    def excerpt(self) -> tuple[np.ndarray, np.ndarray]:
        """As `rows`: everything, or evenly spread stretches where that is more than a fit can use."""
        budget = min(EXCERPT_ROWS, EXCERPT_VALUES // len(self.channels))
        if len(self) <= budget:
            return self.rows(0, len(self))
        length = budget // EXCERPT_STRETCHES
        starts = np.linspace(0, len(self) - length, EXCERPT_STRETCHES).astype(int)
        samples, numbers = zip(*(self.rows(start, start + length) for start in starts), strict=True)
        for stretch in samples:
            stretch[0] = np.nan
        return np.concatenate(samples), np.concatenate(numbers)

    def runs(self) -> Iterator[tuple[int, np.ndarray, np.ndarray, bool]]:
        """Blocks for a detector: the first row, the samples, their gaps, and whether a recording starts."""
        size = BLOCK_VALUES // len(self.channels)
        for part, first in zip(self.parts, self.starts, strict=False):
            for start in range(0, len(part), size):
                block, gaps = part[start : start + size], self.joins - first - start
                yield int(first) + start, block, gaps[(gaps >= 0) & (gaps < len(block))], not start

    def position(self, name: str, flag: str) -> int:
        """Of the channel that an option names."""
        found = find_column(name, self.channels, range(len(self.channels)), self.warnings)
        if found is None:
            raise InputError(
                f"{flag} names {shown(name)}, which is no channel. Choose from {listed(self.channels)}."
            )
        return found

    def locate(self, row: int) -> tuple[int, int]:
        """Which recording holds this row, and where in its file."""
        part = int(np.searchsorted(self.starts, row, side="right")) - 1
        return part, int(row - self.starts[part]) + self.first_row

    def rate_hz(self) -> float | None:
        if self.rates and max(self.rates) > min(self.rates) * (1 + RATE_TOLERANCE):
            raise InputError(
                f"the recordings were made at different rates, {min(self.rates):.4g} and "
                f"{max(self.rates):.4g} Hz. Use recordings of one rate, or state it with --rate."
            )
        return self.rates[0] if self.rates else None


def _read(item: Any, wanted: list[str] | None, number: int, reading: dict[str, Any]) -> Recording:
    try:
        recording = as_recording(item, match=wanted, **reading)
    except InputError as error:
        raise InputError(f"recording {number}: {error}") from None
    # Whoever read a recording has had its warnings, and calibration counts missing values itself.
    fresh = [] if recording is item else recording.warnings
    return replace(recording, warnings=[text for text in fresh if "missing or invalid value" not in text])


def gather(
    healthy: Any,
    channels: Sequence[str] | None,
    first_row: int = 0,
    regime_column: str | None = None,
    **reading: Any,
) -> Healthy:
    """`channels` names the columns of an array, and picks among columns that have names."""
    wanted = (
        None if channels is None else [channels] if isinstance(channels, str) else list(map(str, channels))
    )
    recordings = []
    for number, item in enumerate(several(healthy), 1):
        is_named = regime_column is not None and not isinstance(item, np.ndarray | list | tuple)
        recordings.append(
            _read(item, wanted, number, reading | ({"extra": str(regime_column)} if is_named else {}))
        )
        wanted = recordings[0].channels
    told, texts = None, dict[float, str]()
    if regime_column is not None:
        recordings, told, texts = with_column(recordings, str(regime_column))
    parts = [recording.samples for recording in recordings]
    starts = np.cumsum([0, *map(len, parts)])
    joins = list(starts[1:-1])
    for recording, start in zip(recordings, starts, strict=False):
        joins += [start + gap for gap in recording.gaps]
    rates = [recording.rate_hz for recording in recordings if recording.rate_hz]
    warnings = [message for recording in recordings for message in recording.warnings]
    joined = np.unique(np.array(joins, dtype=int))
    return Healthy(recordings[0].channels, parts, starts, joined, rates, first_row, warnings, told, texts)

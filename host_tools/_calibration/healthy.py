"""Healthy data in any accepted form, seen as one run of rows with joins."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from edge_lrcd import InputError
from edge_lrcd._names import closest
from edge_lrcd._profile import default_names
from host_tools._recording import Recording

from .frames import read_frame

EXCERPT_ROWS = 120_000
EXCERPT_VALUES = 1_500_000
EXCERPT_STRETCHES = 20
RATE_TOLERANCE = 0.05
# Gaps that come oftener than this are part of the signal that the detector will meet.
ROWS_PER_GAP = 50


@dataclass
class Healthy:
    channels: list[str]
    parts: list[np.ndarray]
    starts: np.ndarray  # of each part, and the total at the end
    joins: np.ndarray  # rows that do not follow from the row before
    rates: list[float]
    first_row: int  # of each part in its file
    warnings: list[str]  # about how data frames were read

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


def _is_table(item: Any) -> bool:
    try:
        return isinstance(item, Recording) or np.ndim(item) == 2
    except ValueError:
        return False


def _numbers(item: Any) -> np.ndarray:
    advice = "Pass an (n, p) array or data frame of numbers; read_recording reads a file into one."
    try:
        samples = np.ma.filled(item.astype(float), np.nan) if np.ma.isMA(item) else np.asarray(item)
        if samples.dtype.kind in "OUS":
            samples = samples.astype(float)
    except (TypeError, ValueError) as error:
        raise InputError(f"the healthy data are not a table of numbers ({error}). {advice}") from None
    if samples.dtype.kind not in "biuf" or samples.ndim not in (1, 2) or not samples.size:
        raise InputError(f"the healthy data have shape {samples.shape} and type {samples.dtype}. {advice}")
    return samples.reshape(len(samples), -1)


def _names(item: Any) -> list[str] | None:
    if isinstance(item, Recording):
        return list(item.channels)
    columns = list(getattr(item, "columns", []))
    return None if columns == list(range(len(columns))) else [str(name) for name in columns]


def _aligned(samples: np.ndarray, names: list[str] | None, wanted: list[str], number: int) -> np.ndarray:
    if names is None or names == wanted:
        if samples.shape[1] != len(wanted):
            raise InputError(
                f"recording {number} has {samples.shape[1]} columns, but there are {len(wanted)} channels. "
                "Give each recording the same columns, and one name for each."
            )
        return samples
    found = [closest(names, name, wanted) for name in wanted]
    for name, matches in zip(wanted, found, strict=True):
        if len(matches) != 1 or found.count(matches) > 1:
            single = "single " * bool(matches)
            raise InputError(f"recording {number} has no {single}column {name!r}. Choose from {names}.")
    return samples[:, [names.index(matches[0]) for matches in found]]


def gather(healthy: Any, channels: Sequence[str] | None, first_row: int = 0) -> Healthy:
    """`channels` names the columns of an array, and picks among columns that have names."""
    several = isinstance(healthy, list | tuple) and len(healthy) > 0 and _is_table(healthy[0])
    items = list(healthy) if several else [healthy]
    if isinstance(channels, str):
        channels = [channels]
    warnings = []
    for index, item in enumerate(items):
        if hasattr(item, "iloc") and _names(item) and len(item):
            items[index] = read_frame(item, every_column=channels is not None or index > 0)
            warnings += items[index].warnings
    tables = [(_numbers(item), _names(item)) for item in items]
    unnamed = default_names(tables[0][0].shape[1])
    wanted = [str(name) for name in channels] if channels is not None else tables[0][1] or unnamed
    parts = [_aligned(*table, wanted, number) for number, table in enumerate(tables, 1)]
    starts = np.cumsum([0, *map(len, parts)])
    joins = list(starts[1:-1])
    recordings = [pair for pair in zip(items, starts, strict=False) if isinstance(pair[0], Recording)]
    for recording, start in recordings:
        if len(recording.gaps) * ROWS_PER_GAP <= len(recording.samples):
            joins += [start + gap for gap in recording.gaps]
    rates = [recording.rate_hz for recording, _ in recordings if recording.rate_hz]
    return Healthy(wanted, parts, starts, np.unique(np.array(joins, dtype=int)), rates, first_row, warnings)

"""Tables made of arrays: data frames, and files whose libraries hand out an array for each column."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timezone
from itertools import chain
from typing import Any

import numpy as np

from edge_lrcd import InputError
from edge_lrcd._samples import as_numbers

from .cells import is_missing, number_in
from .names import shown
from .roles import is_clock_name
from .stamps import LONGEST_STAMP, StampReader, stamp_kind
from .table import JUDGED_ROWS, Batch, Kind, NoSamples, Table, Use
from .texts import Texts

_SAMPLED_CELLS = 200


def _text(cell: Any) -> str:
    if isinstance(cell, bool | np.bool_):
        return str(int(cell))
    return (
        ""
        if cell is None
        else cell.decode(errors="replace")
        if isinstance(cell, bytes)
        else str(cell).strip()
    )


class _ArrayColumn:
    """Turns the arrays of one column into floats. The first array decides what the column holds."""

    def __init__(self, name: str, first: np.ndarray) -> None:
        if first.dtype.kind == "c":
            raise InputError(f"column {shown(name)} is complex. Give its real and imaginary parts as two.")
        self.texts, self._stamps = Texts(), StampReader()
        self._origin: Any = None
        self.kind = Kind.DATETIME if first.dtype.kind == "M" else Kind.NUMBER
        self.unit = "s" if first.dtype.kind == "m" else ""
        if first.dtype.kind not in "biufMm":
            cells = [_text(cell) for cell in first[:: len(first) // _SAMPLED_CELLS + 1]]
            filled = [cell for cell in cells if not is_missing(cell)]
            if 2 * sum(number_in(cell) is not None for cell in filled) < len(filled):
                kinds = [stamp_kind(cell) or Kind.TEXT for cell in filled]
                self.kind = max(kinds, key=kinds.count)

    def read(self, values: np.ndarray) -> np.ndarray:
        if values.dtype.kind == "M":
            # Counting from the first keeps the nanoseconds that a float would lose.
            if self._origin is None:
                self._origin = next(iter(values[~np.isnat(values)]), None)
            values = values - (np.datetime64(0, "s") if self._origin is None else self._origin)
        if values.dtype.kind == "m":
            return values / np.timedelta64(1, "s")
        if values.dtype.kind in "biuf":
            with np.errstate(invalid="ignore", over="ignore"):
                return values.astype(np.float64)
        cells = list(map(_text, values))
        if self.kind.is_stamp:
            return self._read_stamps(cells)
        numbers = {cell: number_in(cell) for cell in dict.fromkeys(cells)}
        known = {
            cell: self.texts.value(cell) if number is None else number for cell, number in numbers.items()
        }
        return np.array([known[cell] for cell in cells], np.float64)

    @property
    def zero(self) -> datetime | None:
        if self._origin is None:
            return self._stamps.zero
        zero = self._origin.astype("M8[us]").item()
        return zero.replace(tzinfo=timezone.utc) if isinstance(zero, datetime) else None

    def _read_stamps(self, cells: list[str]) -> np.ndarray:
        letters = np.array([cell.encode(errors="replace") for cell in cells], f"S{LONGEST_STAMP}")
        longest = min(max(map(len, cells), default=0), LONGEST_STAMP)
        rows = letters.view(np.uint8).reshape(-1, LONGEST_STAMP)
        if longest and (seconds := self._stamps.read_many(rows, longest)) is not None:
            return seconds
        return np.array(list(map(self._stamps.read, cells)), np.float64)


def columns_table(names: list[str], pieces: Iterable[Sequence[np.ndarray]]) -> Table:
    """The table in `pieces`, each of which has an array for every column."""
    pieces = iter(pieces)
    first = next(pieces, None)
    if first is None or not names:
        raise NoSamples("it has no samples. Record or export it again.")
    columns = [_ArrayColumn(name, values) for name, values in zip(names, first, strict=True)]
    batches = (
        Batch(np.column_stack([column.read(values) for column, values in zip(columns, piece, strict=True)]))
        for piece in chain([first], pieces)
    )
    return Table(
        names,
        [column.kind for column in columns],
        batches,
        units={index: column.unit for index, column in enumerate(columns)},
        texts={index: column.texts for index, column in enumerate(columns)},
        zero_of=lambda index: columns[index].zero if index < len(columns) else None,
    )


def _array_of(series: Any) -> np.ndarray:
    """A column or an index of pandas, polars or Arrow. Missing cells are NaN or None."""
    if not hasattr(series, "isna") or (isinstance(series.dtype, np.dtype) and series.dtype != object):
        return np.asarray(series)
    kind = series.dtype.kind
    if kind in "Mm":
        return np.asarray(series.to_numpy(f"{kind}8[ns]"))
    return np.asarray(
        series.to_numpy(float, na_value=np.nan) if kind in "biuf" else series.to_numpy(object, na_value=None)
    )


def is_frame(data: Any) -> bool:
    return hasattr(data, "columns") or hasattr(data, "to_frame")


def frame_table(frame: Any) -> Table:
    """A data frame or a series. Its index is the clock if it holds times."""
    is_series = not hasattr(frame, "columns")
    if is_series:
        labels, series = [frame.name or 0], [frame]
    elif hasattr(frame, "iloc"):
        labels, series = list(frame.columns), [column for _, column in frame.items()]
    else:
        labels = list(getattr(frame, "column_names", frame.columns))
        series = [frame[label] for label in labels]
    is_unnamed = labels == list(range(len(labels)))
    names = ["" if is_unnamed else str(label) for label in labels]
    arrays = list(map(_array_of, series))
    # A channel that is dead at first is kept, for calibration to judge.
    uses = {
        place: Use.CHANNEL
        for place, values in enumerate(arrays)
        if is_unnamed or is_series or (values.dtype.kind == "f" and np.isnan(values[:JUDGED_ROWS]).all())
    }
    index = frame.index if hasattr(frame, "iloc") else None
    if index is not None and index.nlevels == 1:
        name = str(index.name or "index")
        if index.dtype.kind in "Mm" or is_clock_name(name) or name == "t":
            uses[len(names)] = Use.CLOCK
            names, arrays = [*names, name], [*arrays, _array_of(index)]
    table = columns_table(names, [arrays])
    table.uses, table.index = uses, index
    return table


def array_table(data: Any, transpose: bool) -> Table:
    """Every column of a plain array is a channel."""
    if fields := getattr(getattr(data, "dtype", None), "names", None):
        return columns_table(list(fields), [[data[name] for name in fields]])
    samples = as_numbers(data)
    if samples.ndim not in (1, 2) or not samples.size:
        raise InputError(
            f"the samples have shape {samples.shape}. Pass a table of shape (samples, channels)."
        )
    samples = samples.reshape(len(samples), -1)
    batches: Iterator[Batch] = iter([Batch(samples.T if transpose else samples)])
    return Table.of_channels([""] * samples.shape[not transpose], batches)

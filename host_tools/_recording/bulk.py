"""The fast reader of delimited lines. It takes only what the careful reader would read the same way."""

from __future__ import annotations

from typing import Any

import numpy as np

from .columns import Column
from .layout import Layout
from .rows import TOTALS
from .splitting import MIXED, SPACES, comment_in
from .stamps import LONGEST_STAMP
from .table import Batch, Kind

_MISSING = ["", "NA", "N/A", "n/a", "null", "NULL", "None", "ERR", "ovf", "#N/A"]


def suits_bulk(layout: Layout) -> bool:
    marks = {column.decimal or "." for column in layout.columns if column.numbers}
    separator = layout.splitter.separator
    return (
        len(marks) == 1
        and separator.isascii()
        and separator not in (MIXED, *marks)
        and not layout.splitter.prefixed
        and not any(column.unit for column in layout.columns)
    )


class BulkReader:
    def __init__(self, layout: Layout) -> None:
        import pyarrow
        from pyarrow import csv

        self._arrow, self._csv = pyarrow, csv
        self._layout = layout
        self._names = [str(index) for index in range(layout.cells)]
        self._parsing = csv.ParseOptions(delimiter=layout.splitter.separator)
        types = {
            Kind.NUMBER: pyarrow.float64(),
            Kind.TEXT: pyarrow.dictionary(pyarrow.int32(), pyarrow.string()),
        }
        self._converting = csv.ConvertOptions(
            column_types={
                name: types.get(column.kind, pyarrow.binary())
                for name, column in zip(self._names, layout.columns, strict=False)
            },
            null_values=_MISSING,
            decimal_point=next(column.decimal or "." for column in layout.columns if column.numbers),
        )

    def parse(self, chunk: bytes) -> Any:
        """Arrow's table for the chunk, or None. Several threads may do this at once."""
        if self._layout.splitter.separator == SPACES:
            chunk = b"\n".join([b" ".join(line.split()) for line in chunk.split(b"\n")])
        reading = self._csv.ReadOptions(
            column_names=self._names, use_threads=False, block_size=len(chunk) + 1
        )
        try:
            return self._csv.read_csv(self._arrow.py_buffer(chunk), reading, self._parsing, self._converting)
        except self._arrow.ArrowInvalid:
            return None

    def batch(self, table: Any, chunk: bytes, lines: int) -> Batch | None:
        """The chunk's samples, or None if any of its `lines` is neither an ordinary sample nor empty."""
        if table is None or table.num_rows == 0 or (table.num_rows != lines and b'"' in chunk):
            return None
        arrays = [column.chunk(0) for column in table.combine_chunks().columns]
        columns = []
        for array, column in zip(arrays, self._layout.columns, strict=False):
            if column.kind is Kind.NUMBER:
                values: np.ndarray | None = _numbers(array)
            else:
                values = _stamps(array, column) if column.kind.is_stamp else _texts(array, column)
            if values is None:
                return None
            columns.append(values)
        if all(np.isnan(values).any() for values in columns) and np.isnan(columns).all(axis=0).any():
            return None
        absent = len(self._layout.columns) - len(columns)
        return Batch(columns + [np.full(table.num_rows, np.nan)] * absent)


# These read Arrow's buffers directly, because to_numpy imports pandas where it is installed, which is slow.
def _numbers(array: Any) -> np.ndarray:
    present, data = array.buffers()
    values = np.frombuffer(data, np.float64, len(array))
    if array.null_count == 0:
        return values
    mask = np.unpackbits(np.frombuffer(present, np.uint8), count=len(array), bitorder="little")
    return np.where(mask, values, np.nan)


def _texts(array: Any, column: Column) -> np.ndarray | None:
    texts = [text.strip() for text in array.dictionary.to_pylist()]
    if any(TOTALS.fullmatch(text) or comment_in(text) is not None for text in texts):
        return None
    values = np.array([column.read(text) for text in texts], np.float64)
    return values[np.frombuffer(array.indices.buffers()[1], np.int32, len(array))]


def _stamps(array: Any, column: Column) -> np.ndarray | None:
    _, offsets, data = array.buffers()
    starts = np.frombuffer(offsets, np.int32, len(array) + 1)
    lengths = np.diff(starts)
    longest = int(lengths.max())
    if lengths.min() == 0 or longest > LONGEST_STAMP:
        return None
    letters = np.frombuffer(data, np.uint8, starts[-1])
    if lengths.min() == longest:
        return column.stamps.read_many(letters.reshape(-1, longest))
    padded = np.zeros((len(array), longest), np.uint8)
    padded[np.arange(longest) < lengths[:, None]] = letters
    return column.stamps.read_many(padded)

"""The CSV that `detect --trace` writes: one row for each sample."""

from __future__ import annotations

from typing import Any, BinaryIO

import numpy as np
import pyarrow
import pyarrow.csv

from edge_lrcd import Profile, Result


class TraceWriter:
    def __init__(self, stream: BinaryIO, profile: Profile, first_sample: int, rate_hz: float | None) -> None:
        self._stream, self._profile, self._next = stream, profile, first_sample
        self._started = False
        self._rate_hz = rate_hz

    def add(self, result: Result) -> None:
        assert result.largest is not None and result.smallest is not None
        numbers = np.arange(self._next, self._next + len(result.over))
        self._next += len(numbers)
        columns: dict[str, Any] = {"sample": numbers}
        if self._rate_hz:
            columns["time_s"] = np.round(numbers / self._rate_hz, 9)
        for k, window in enumerate(self._profile.windows):
            if window.max_threshold:
                columns[f"lambda_max_{window.length}"] = result.largest[:, k].astype(np.float32)
            if window.min_threshold:
                columns[f"lambda_min_{window.length}"] = result.smallest[:, k].astype(np.float32)
        columns |= {"over": result.over.astype(np.uint8), "alarm": result.alarm.astype(np.uint8)}
        if not self._started:
            self._stream.write(f"{','.join(columns)}\n".encode())
            self._started = True
        # from_pandas writes NaN as an empty cell.
        table = pyarrow.table(
            {name: pyarrow.array(values, from_pandas=True) for name, values in columns.items()}
        )
        pyarrow.csv.write_csv(table, self._stream, pyarrow.csv.WriteOptions(include_header=False))

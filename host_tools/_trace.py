"""The CSV that `detect --trace` writes: one row for each sample."""

from __future__ import annotations

from typing import BinaryIO

import numpy as np

from edge_lrcd import Profile, Result
from host_tools._recording import csv_header


class TraceWriter:
    def __init__(self, stream: BinaryIO, profile: Profile, first_sample: int, rate_hz: float | None) -> None:
        self._stream, self._next, self._rate_hz = stream, first_sample, rate_hz
        self._largest = [k for k, window in enumerate(profile.windows) if window.max_threshold]
        self._smallest = [k for k, window in enumerate(profile.windows) if window.min_threshold]
        formats = {
            "sample": "%d",
            **({"time_s": "%.15g"} if rate_hz else {}),
            **{f"lambda_max_{profile.windows[k].length}": "%.6g" for k in self._largest},
            **{f"lambda_min_{profile.windows[k].length}": "%.6g" for k in self._smallest},
            "over": "%d",
            "alarm": "%d",
            "score": "%.4g",
        }
        self._row = ",".join(formats.values())
        self._names_regimes = len(profile.regimes) > 1
        stream.write(f"{','.join([*formats, *['regime'] * self._names_regimes])}\n".encode())

    def add(self, result: Result, clock: np.ndarray | None) -> None:
        assert result.largest is not None and result.smallest is not None and result.score is not None
        numbers = self._next + np.arange(len(result.over))
        self._next += len(numbers)
        times = [numbers / self._rate_hz if clock is None else clock] if self._rate_hz else []
        eigenvalues = result.largest[:, self._largest], result.smallest[:, self._smallest]
        # Rounding must not carry a score that is under the threshold up to it.
        score = np.where(result.score < 1, np.minimum(result.score, 0.9999), result.score)
        table = np.column_stack([numbers, *times, *eigenvalues, result.over, result.alarm, score])
        text = (f"{self._row}\n" * len(table) % tuple(table.ravel().tolist())).replace("nan", "")
        if self._names_regimes:
            cells = {name: csv_header([name]) for name in set(result.regime)}
            text = "".join(
                f"{row},{cells[name]}" for row, name in zip(text.splitlines(), result.regime, strict=True)
            )
        self._stream.write(text.encode())

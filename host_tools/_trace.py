"""The CSV that `detect --trace` writes: one row for each sample."""

from __future__ import annotations

from typing import BinaryIO

import numpy as np

from edge_lrcd import Profile, Result


class TraceWriter:
    def __init__(self, stream: BinaryIO, profile: Profile, first_sample: int, rate_hz: float | None) -> None:
        self._stream, self._next, self._rate_hz = stream, first_sample, rate_hz
        self._largest = [k for k, window in enumerate(profile.windows) if window.max_threshold]
        self._smallest = [k for k, window in enumerate(profile.windows) if window.min_threshold]
        formats = {
            "sample": "%d",
            **({"time_s": "%.12g"} if rate_hz else {}),
            **{f"lambda_max_{profile.windows[k].length}": "%.6g" for k in self._largest},
            **{f"lambda_min_{profile.windows[k].length}": "%.6g" for k in self._smallest},
            "over": "%d",
            "alarm": "%d",
        }
        self._row = f"{','.join(formats.values())}\n".encode()
        stream.write(f"{','.join(formats)}\n".encode())

    def add(self, result: Result) -> None:
        assert result.largest is not None and result.smallest is not None
        numbers = self._next + np.arange(len(result.over))
        self._next += len(numbers)
        times = [numbers / self._rate_hz] if self._rate_hz else []
        eigenvalues = result.largest[:, self._largest], result.smallest[:, self._smallest]
        table = np.column_stack([numbers, *times, *eigenvalues, result.over, result.alarm])
        self._stream.write((self._row * len(table) % tuple(table.ravel().tolist())).replace(b"nan", b""))

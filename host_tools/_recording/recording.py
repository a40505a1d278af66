"""A recording, whole or as a stream."""

from __future__ import annotations

import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from edge_lrcd import InputError
from edge_lrcd._files import StrPath

from .names import folded, name_in


@dataclass
class Recording:
    channels: list[str]
    samples: np.ndarray
    rate_hz: float | None = None
    ignored: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    gaps: list[int] = field(default_factory=list)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self.samples, dtype)


class RecordingStream(Recording):
    def blocks(self) -> Iterator[np.ndarray]:
        yield self.samples


def read_recording(
    path: StrPath,
    *,
    match: Sequence[str] | None = None,
    columns: Sequence[str] | None = None,
    rows: tuple[int | None, int | None] | None = None,
    transpose: bool = False,
) -> RecordingStream:
    lines = (sys.stdin.read() if path == "-" else Path(path).read_text("utf-8")).splitlines()
    separator = next((mark for mark in ";," if mark in lines[0]), None)
    names = [name_in(cell.strip('"')) for cell in lines[0].split(separator)]
    named = not re.match(r"[-\d]", names[0])
    keep = [i for i, name in enumerate(names) if not re.match("(date)?time|anomaly|changepoint", name)]
    samples = np.loadtxt(lines[named:], delimiter=separator, usecols=keep, ndmin=2)
    samples = (samples.T if transpose else samples)[slice(*rows or (None,))]
    channels = [names[i] for i in keep] if named else [f"ch{i}" for i in range(samples.shape[1])]
    wanted = list(match or columns or channels)
    if match and len(match) == len(channels) and (not named or match[0] == "ch0"):
        channels = wanted
    try:
        order = [[*map(folded, channels)].index(folded(name)) for name in wanted]
    except ValueError as error:
        raise InputError(f"{path}: column {error}") from None
    return RecordingStream(wanted, np.ascontiguousarray(samples[:, order]))


@contextmanager
def open_recording(path: StrPath, **options: Any) -> Iterator[RecordingStream]:
    yield read_recording(path, **options)

"""What a node answers for each replayed sample."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from typing import Any, NamedTuple

from edge_lrcd._result import ENDED, STARTED

from .wire import EVENT_BYTES


class Record(NamedTuple):
    """Protocol 1 has no regime or score, and gives eigenvalues only for the sides that are on."""

    flags: int
    cost: int
    regime: int | None
    event: bytes | None
    score: float | None
    eigenvalues: tuple[float, ...] | None


def parse_records(reply: bytes, version: int, taken: int, stride: int, side_count: int) -> Iterator[Record]:
    """`taken` counts the samples before these."""
    at = 0

    def take(layout: str) -> tuple[Any, ...]:
        nonlocal at
        start, at = at, at + struct.calcsize(layout)
        return struct.unpack(layout, reply[start:at])

    while at < len(reply):
        taken += 1
        flags, cost = take("<BI")
        regime = take("B")[0] if version > 1 else None
        event = take(f"{EVENT_BYTES[version]}s")[0] if flags & (STARTED | ENDED) else None
        score = eigenvalues = None
        if stride and taken % stride == 0:
            score, count = take("<fB") if version > 1 else (None, side_count)
            eigenvalues = take(f"<{count}f")
        yield Record(flags, cost, regime, event, score, eigenvalues)

"""Events numbered and timed as in the user's file."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from edge_lrcd import Event
from host_tools._explain import shifted


def clocked(event: Event, first_row: int, rate_hz: float | None, times: np.ndarray | None) -> Event:
    """As `shifted`, but timed by the recording's clock if it has one."""
    numbered = shifted(event, first_row, rate_hz)
    if times is None:
        return numbered
    end_time = None if event.end is None else float(times[event.end])
    return replace(numbered, start_time=float(times[event.start]), end_time=end_time)

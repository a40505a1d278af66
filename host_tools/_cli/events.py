"""Events as the commands print them."""

from __future__ import annotations

from dataclasses import replace

from edge_lrcd import Event
from host_tools._recording import printable


def shifted(event: Event, first_row: int, rate_hz: float | None) -> Event:
    """The event numbered as in the file, whose row `first_row` was the detector's first sample."""
    start = event.start + first_row
    end = None if event.end is None else event.end + first_row
    return replace(
        event,
        start=start,
        end=end,
        start_time=start / rate_hz if rate_hz else None,
        end_time=end / rate_hz if rate_hz and end is not None else None,
    )


def _moment(sample: int, time: float | None) -> str:
    return f"{sample}" if time is None else f"{sample} ({time:.2f} s)"


def _cause(event: Event) -> str:
    if event.side == "invalid":
        return f"invalid: {event.value:.0f} samples without a number"
    if event.window is None:
        return "min: frozen at one value"
    if event.side == "max":
        return f"max: variance up {event.value:.3g} times over {event.window} samples"
    return f"min: variance down {event.value:.3g} times over {event.window} samples"


def describe(event: Event) -> str:
    span = _moment(event.start, event.start_time)
    span += " onward" if event.end is None else f" to {_moment(event.end, event.end_time)}"
    return f"samples {span}, {_cause(event)}; channels {', '.join(map(printable, event.channels))}"

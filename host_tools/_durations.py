"""Times as people write and read them."""

from __future__ import annotations

import re

from edge_lrcd import InputError

_DAY = 86400.0
_SECONDS_IN = {
    **dict.fromkeys(("s", "sec", "second"), 1.0),
    **dict.fromkeys(("min", "minute"), 60.0),
    **dict.fromkeys(("h", "hour"), 3600.0),
    **dict.fromkeys(("d", "day"), _DAY),
    **dict.fromkeys(("w", "week"), 7 * _DAY),
    **dict.fromkeys(("mo", "month"), 30 * _DAY),
    **dict.fromkeys(("y", "year"), 365 * _DAY),
}
_SHOWN_UNITS = [("years", 365 * _DAY), ("days", _DAY), ("h", 3600), ("min", 60), ("s", 1), ("ms", 1e-3)]


def seconds_in(text: str) -> float:
    """For a time such as 30d, 12h or "1 month"."""
    match = re.fullmatch(r"\s*((?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,2})?)?\s*([a-z]+)\s*", text.lower())
    if match:
        unit = match[2] if len(match[2]) <= 2 else match[2].removesuffix("s")
        if unit in _SECONDS_IN and float(match[1] or 1) > 0:
            return float(match[1] or 1) * _SECONDS_IN[unit]
    raise InputError(
        f"{text!r} is not a time; write a number above 0 and s, min, h, d, w, mo or y, as in 30d"
    )


def spelled(seconds: float) -> str:
    """A time in the unit that suits it."""
    unit, size = next(
        ((unit, size) for unit, size in _SHOWN_UNITS if seconds >= size * (1 if size <= 1 else 2)),
        _SHOWN_UNITS[-1],
    )
    return f"{seconds / size:,.0f} {unit}" if seconds >= 100 * size else f"{seconds / size:.3g} {unit}"


def span(samples: float, rate_hz: float | None) -> str:
    """A number of samples, with the time that they take."""
    text = f"{samples:,.0f} samples" if samples < 1e9 else f"{samples:.3g} samples"
    return f"{text} ({spelled(samples / rate_hz)})" if rate_hz else text

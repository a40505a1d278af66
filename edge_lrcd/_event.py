"""An event, as Python shows it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ._profile import Profile
from ._views import UNKNOWN_REGIME

# enum lrcd_side and enum lrcd_kind
SIDES = ("max", "min", "invalid")
KINDS = ("noise", "level", "tone", "collapse", "stuck", "invalid", "range")
_PITCH_ONE = 65536


def plain_kind(side: str, window: int | None) -> str:
    """The kind of an event that was recorded without one."""
    return {"max": "noise", "min": "collapse" if window else "stuck"}.get(side, "invalid")


@dataclass(frozen=True)
class Event:
    """One lasting change. All but its start and end describe its strongest moment so far.

    `start` and `end` are sample numbers; `end` is the first sample after the event, or None while it
    lasts. Times are in seconds.

    `kind` is "noise", "level", "tone", "collapse", "stuck", "invalid" or "range". With a `window`, `value`
    is the largest eigenvalue (side "max") or 1 / the smallest ("min"). Without one, it is a number of
    samples ("invalid"), or how many times its threshold a view reached. `frequency` is that of a tone, in
    Hz, or in cycles a sample where no rate is known.
    """

    start: int
    end: int | None
    side: str
    value: float
    channels: list[str]
    window: int | None = None
    start_time: float | None = None
    end_time: float | None = None
    kind: str = ""
    regime: str = "1"
    frequency: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "kind", self.kind or plain_kind(self.side, self.window))

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self.__post_init__()


def make_event(profile: Profile, **members: Any) -> Event:
    return named_event(profile.channels, profile.regimes, profile.rate_hz, **members)


def named_event(
    names: Sequence[str],
    regimes: Sequence[str],
    rate: float | None,
    *,
    start: int,
    end: int,
    side: int,
    value: float,
    window: int,
    channels: list[int],
    kind: int | None = None,
    regime: int = 0,
    pitch: int = 0,
) -> Event:
    """From the members of lrcd_event. A node of protocol 1 does not send the last three."""
    return Event(
        start=start,
        end=end or None,
        side=SIDES[side],
        value=value,
        channels=[names[position] for position in channels],
        window=window or None,
        start_time=start / rate if rate else None,
        end_time=end / rate if rate and end else None,
        kind="" if kind is None else KINDS[kind],
        regime=regimes[regime] if regime < len(regimes) else UNKNOWN_REGIME,
        frequency=pitch / _PITCH_ONE * (rate or 1) if pitch else None,
    )

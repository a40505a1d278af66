"""Keeps the event's description at its strongest moment."""

from ._math import const

if False:
    from ._doubt import Doubt
    from ._profile import Profile

ALARM = const(1)
OVER = const(2)
STARTED = const(4)
ENDED = const(8)

# Ranks among the descriptions of one event: the more a view can say of the cause, the higher. A frozen or
# invalid channel needs no inference, so it outranks any statistic, and more such channels outrank fewer.
FROZEN_STRENGTH = 0xFFFFFF00

# By their numbers in the C core.
SIDES = ("max", "min", "invalid")
KINDS = ("noise", "level", "tone", "collapse", "stuck", "invalid", "range")

_EVENT_CHANNELS = const(4)


class Event:
    """One lasting change. All but `start` and `end` describe its strongest moment so far.

    `end` is the first sample after it, or None while it lasts. `kind` is one of KINDS, and `side` of SIDES.
    `channels` are names, most involved first, and `positions` are their places in a sample. A tone has a
    `frequency`: in hertz if the detector knows its rate, and otherwise in cycles a sample.
    """

    regime = "1"
    frequency: "float | None" = None

    def __init__(
        self,
        start: int,
        end: "int | None",
        side: str,
        value: float,
        window: "int | None",
        positions: "list[int]",
        kind: str = "noise",
        regime_number: int = 0,
        pitch: int = 0,
    ) -> None:
        self.start = start
        self.end = end
        self.side = side
        self.value = value
        self.window = window
        self.positions = positions
        self.kind = kind
        self.regime_number = regime_number
        self.pitch = pitch  # in 1/65536 of the sample rate
        self.channels: list[str] = []

    def __repr__(self) -> str:
        fields = (self.start, self.end, self.kind, self.side, self.value, self.channels)
        return "Event(start=%r, end=%r, kind=%r, side=%r, value=%r, channels=%r)" % fields  # noqa: UP031


class Strongest:
    """`strength` is 0 outside an event. `regime` is the number that events are given."""

    def __init__(self, profile: "Profile") -> None:
        self._channels = profile.channels
        self.doubt: Doubt | None = None
        self.reset()

    def reset(self) -> None:
        self.strength = self.regime = self.start = self.end = 0
        self.event: Event | None = None

    def claim(self, strength: int, kind: str, doubtful: bool = False) -> "Event | None":
        """The event to describe, if this strength is the highest so far. With `doubtful`, a switch or a
        change of level might explain it, and it may be held back."""
        holder = self.doubt.hold_back() if doubtful and self.doubt and not self.strength else self
        if strength <= holder.strength:
            return None
        side = kind if kind == "invalid" else "min" if kind in ("collapse", "stuck") else "max"
        holder.strength = strength
        holder.event = event = Event(0, None, side, 1.0, None, [], kind, self.regime)
        return event

    def name(self, event: Event, scores: "list[int]") -> None:
        """Name the channels that have a score, highest first."""
        while len(event.positions) < _EVENT_CHANNELS and max(scores):
            best = scores.index(max(scores))
            event.positions.append(self._channels[best][3])
            scores[best] = 0

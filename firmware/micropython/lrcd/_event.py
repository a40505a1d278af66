"""Keeps the event's description at its strongest moment."""

from ._blame import rank_channels
from ._emitter import TYPE_CHECKING, const
from ._math import ratio, words

if TYPE_CHECKING:
    from ._profile import Profile
    from ._watch import Watch

ALARM = const(1)
OVER = const(2)
STARTED = const(4)
ENDED = const(8)

# A statistic's strength is how far it is past its threshold. A frozen or invalid channel needs no
# inference, so it outranks any statistic, and more such channels outrank fewer.
_AT_THRESHOLD = const(256)
_FROZEN_STRENGTH = 0xFFFFFF00
_INVALID_STRENGTH = 0xFFFFFF80
_EVENT_CHANNELS = const(4)


class Event:
    """One lasting change. Side, value, window and channels describe its strongest moment so far.

    `end` is the first sample after it, or None while it lasts. `side` is "max", "min" or "invalid".
    `channels` are names, most involved first, and `positions` are their places in a sample.
    """

    def __init__(
        self,
        start: int,
        end: "int | None",
        side: str,
        value: float,
        window: "int | None",
        positions: "list[int]",
    ) -> None:
        self.start = start
        self.end = end
        self.side = side
        self.value = value
        self.window = window
        self.positions = positions
        self.channels: list[str] = []

    def __repr__(self) -> str:
        fields = (self.start, self.end, self.side, self.value, self.channels)
        return "Event(start=%r, end=%r, side=%r, value=%r, channels=%r)" % fields  # noqa: UP031


class Strongest:
    """Holds only integers; the value and the channels are worked out when someone asks for the event."""

    def __init__(self, profile: "Profile") -> None:
        self._profile = profile
        self._direction = words(profile.channel_count)
        self.reset()

    def reset(self) -> None:
        self.strength = 0  # 0 outside an event
        self.start = self.end = 0
        self._side = ""
        self._window = self._level = 0
        self._named: list[int] = []

    def _outranks(self, strength: int, side: str, window: int) -> bool:
        if strength <= self.strength:
            return False
        self.strength = strength
        self._side = side
        self._window = window
        return True

    def note_statistic(self, watch: "Watch", squeezed: int) -> None:
        level, length = watch.level, watch.track.length
        if watch.largest:
            strength = level * _AT_THRESHOLD // watch.threshold
        else:
            level = max(level, length)  # a singular window reads 2^24, not infinity
            strength = _AT_THRESHOLD if squeezed else watch.threshold * _AT_THRESHOLD // level
        strength = _FROZEN_STRENGTH - 1 if strength >= _FROZEN_STRENGTH else max(strength, _AT_THRESHOLD)
        if self._outranks(strength, "max" if watch.largest else "min", length):
            self._level = level
            for i in range(len(self._direction)):
                self._direction[i] = watch.direction[i]

    def note_invalid(self, missing: "list[int]", starved: int) -> None:
        if self._outranks(_INVALID_STRENGTH + len(missing), "invalid", 0):
            self._named = missing
        self._level = starved

    def outranked_by_frozen(self, count: int) -> bool:
        return _FROZEN_STRENGTH + count > self.strength

    def note_frozen(self, frozen: "list[int]") -> None:
        if self._outranks(_FROZEN_STRENGTH + len(frozen), "min", 0):
            self._named = frozen
            self._level = 1 << 24

    def event(self) -> "Event | None":
        if not self._side:
            return None
        if self._window:
            largest, one = self._side == "max", self._window << 24
            value = ratio(self._level, one) if largest else ratio(one, self._level)
            named = rank_channels(self._profile, self._direction, largest)
        else:
            value, named = ratio(self._level, 1), self._named
        positions = [self._profile.channels[i][3] for i in named[:_EVENT_CHANNELS]]
        return Event(self.start, self.end or None, self._side, value, self._window or None, positions)

"""Keeps the event's description at its strongest moment, and names its channels as lrcd_blame.c does."""

from array import array

from ._math import const, ratio, triangle, words

if False:
    from ._condition import Conditioner
    from ._profile import Profile
    from ._watch import Watch

ALARM = const(1)
OVER = const(2)
STARTED = const(4)
ENDED = const(8)

# A statistic's strength is how far it is past its threshold. A frozen or invalid channel needs no
# inference, so it outranks any statistic, and more such channels outrank fewer.
_AT_THRESHOLD = const(256)
_FROZEN_STRENGTH = const(0xFFFFFF00)
_INVALID_STRENGTH = const(0xFFFFFF80)
_EVENT_CHANNELS = const(4)

_PATTERN = const(2)
_SIGNATURE = const(3)
_LEVERAGE = const(4)
_TABLE_BITS = const(14)


def _along(table: array, direction: array, transposed: bool) -> "list[int]":
    """The size of each row, or column, of a triangle along the direction."""
    sums = [0] * len(direction)
    for i in range(len(direction)):
        for j in range(i + 1):
            sums[j if transposed else i] += table[triangle(i) + j] * direction[i if transposed else j]
    return [abs(value) for value in sums]


def _blame(profile: "Profile", direction: array, largest: bool, value: float) -> "list[int]":
    """The channels worth naming, most involved first. The max side scores how far each channel moves; the
    min side, each channel's weight in the combination that has gone flat."""
    scores = [abs(part) for part in direction]
    suspect = -1
    cut = 2
    if profile.conditioned:
        likeness = _along(profile.table(_SIGNATURE), direction, True)
        if largest:
            scores = [part >> _TABLE_BITS for part in _along(profile.table(_PATTERN), direction, False)]
            # First comes the channel whose own failure looks most like the direction, if it explains 3/4.
            squared = sum(part * part // 16 for part in direction)
            if (max(likeness) >> _TABLE_BITS + 2) ** 2 >= squared - squared // 4:
                suspect = likeness.index(max(likeness))
        else:
            for i, leverage in enumerate(profile.table(_LEVERAGE)):
                scores[i] = (likeness[i] >> _TABLE_BITS) * (leverage & 0x3FFF)
            # A quiet channel shorted to a loud one has little weight, which counts if the collapse is deep.
            cut = 4
            while cut < 8 and value >= 64 << 2 * cut:
                cut += 1
    least = max(max(scores) >> cut, 1)
    if suspect >= 0:
        scores[suspect] = 0x3FFFFFFF
    return [i for _, i in sorted((-score, i) for i, score in enumerate(scores) if score >= least)]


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
        self.profile = profile
        self.direction = words(profile.channel_count)
        self.reset()

    def reset(self) -> None:
        self.strength = 0  # 0 outside an event
        self.start = self.end = 0
        self.side = ""
        self.window = self.level = 0
        self._named: list[int] = []

    def _outranks(self, strength: int, side: str, window: int) -> bool:
        if strength <= self.strength:
            return False
        self.strength = strength
        self.side = side
        self.window = window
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
            self.level = level
            for i in range(len(self.direction)):
                self.direction[i] = watch.direction[i]

    def note_invalid(self, channels: "list[int]", count: int) -> None:
        if self._outranks(_INVALID_STRENGTH + len(channels), "invalid", 0):
            self._named = channels
        self.level = count

    def note_frozen(self, conditioner: "Conditioner") -> None:
        if self._outranks(_FROZEN_STRENGTH + conditioner.frozen, "min", 0):
            self._named = conditioner.frozen_channels()
            self.level = 1 << 24

    def event(self) -> "Event | None":
        if not self.side:
            return None
        if self.window:
            largest, one = self.side == "max", self.window << 24
            value = ratio(self.level, one) if largest else ratio(one, self.level)
            named = _blame(self.profile, self.direction, largest, value)
        else:
            value, named = ratio(self.level, 1), self._named
        positions = [self.profile.channels[i][3] for i in named[:_EVENT_CHANNELS]]
        return Event(self.start, self.end or None, self.side, value, self.window or None, positions)

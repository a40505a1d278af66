"""Turns a sample in the user's units into counts. Scaling by a power of two is exact in any number format,
so the same reading gives the same count as an integer, a single or a double."""

from array import array

from ._math import PAD, VIPER, const, micropython, ptr32, words

if False:
    from typing import Any

    from ._profile import Profile

_MAX_COUNT = const(0x7FFFFF)
_FAR = const(0x3FFFFFFF)
# As a count. On a board the C core's value would be a long integer, and so would 0x40000000 before its minus.
MISSING = const(-0x3FFFFFFF - 1)

# The kernels' table: two words, then three for each channel.
_COUNT = const(0)
_PAD = const(1)
_CHANNELS = const(2)
_SOURCE = const(0)
_SCALE = const(1)
_OFFSET = const(2)
_STRIDE = const(3)


@micropython.viper
def _gather(table: ptr32, values: object, first: int, doubles: object) -> int:
    p = table[_COUNT]
    for i in range(p):
        doubles[i] = values[first + table[_CHANNELS + i * _STRIDE + _SOURCE]]  # type: ignore[index]
    return p


@micropython.viper
def _count_doubles(table: ptr32, doubles: ptr32, counts: ptr32) -> bool:
    """Read the doubles' bits, so that no float is boxed. False if one is beyond this shortcut."""
    pad = table[_PAD]
    at = _CHANNELS
    for i in range(table[_COUNT]):
        high = doubles[2 * i + 1]
        exponent = (high >> 20 & 0x7FF) - 1023
        drop = 28 - exponent - (table[at + _SCALE] << pad >> pad)  # all but the bit that rounds
        if drop < 0 or exponent >= 24:  # from 2^24 on, a board rounds an integer on its way to a double
            return False
        count = 0
        if drop < 30:
            mantissa = (high & 0xFFFFF | 0x100000) << 9 | doubles[2 * i] >> 23 & 0x1FF
            count = ((mantissa >> drop) + 1) >> 1
            if high >> 31:
                count = 0 - count
        count -= table[at + _OFFSET] << pad >> pad
        if count > _MAX_COUNT:
            count = _MAX_COUNT
        elif count < 0 - _MAX_COUNT:
            count = 0 - _MAX_COUNT
        counts[i] = count
        at += _STRIDE
    return True


@micropython.viper
def _copy_counts(table: ptr32, given: object, counts: ptr32) -> bool:
    complete = True
    for i in range(table[_COUNT]):
        count = int(given[i])  # type: ignore[index]
        if count > _MAX_COUNT:
            count = _MAX_COUNT
        elif count < 0 - _MAX_COUNT:
            if (count + 1) >> 1 == MISSING:
                count = MISSING
                complete = False
            else:
                count = 0 - _MAX_COUNT
        counts[i] = count
    return complete


def scaled(value: "Any", scale: int) -> "int | None":
    """round(value * 2^scale), or None for a failed reading."""
    try:
        halves = int(abs(value) * (2 << scale)) if scale >= 0 else int(abs(value)) >> -1 - scale
    except (TypeError, ValueError, OverflowError):
        if value is None or value - value != 0:  # NaN or infinite
            return None
        halves = 1 << 60
    return halves + 1 >> 1 if value > 0 else -halves >> 1


def saturate(count: int) -> int:
    return _MAX_COUNT if count > _MAX_COUNT else -_MAX_COUNT if count < -_MAX_COUNT else count


class Input:
    """Its methods fill `counts`, saturated, and return whether none is missing."""

    def __init__(self, profile: "Profile") -> None:
        p = profile.channel_count
        self.counts = words(p)
        self.table = array("i", [p, PAD])
        self.channels = profile.channels
        for offset, _, scale, source, _ in profile.channels:
            self.table.extend(array("i", [source, scale, max(-_FAR, min(offset, _FAR))]))
        self.doubles = array("d", bytes(8 * p))

    def take_sample(self, values: "Any", first: int) -> bool:
        """The sample starts at values[first]."""
        counts = self.counts
        if VIPER:
            try:
                _gather(self.table, values, first, self.doubles)
                if _count_doubles(self.table, self.doubles, counts):
                    return True
            except (TypeError, OverflowError):
                pass
        complete = True
        for i in range(len(counts)):
            offset, _, scale, source, _ = self.channels[i]
            if (value := scaled(values[first + source], scale)) is None:
                counts[i] = MISSING
                complete = False
            else:
                counts[i] = saturate(value - offset)
        return complete

    def take_counts(self, counts: "Any") -> bool:
        if len(counts) != len(self.counts):
            raise ValueError(f"a sample needs {len(self.counts)} counts, not {len(counts)}")
        return _copy_counts(self.table, counts, self.counts)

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

# The kernels' table: these words, then three for each channel.
_END = const(0)
_PAD = const(1)
_INPUTS = const(2)
_CHANNELS = const(3)
_SOURCE = const(0)
_SCALE = const(1)
_OFFSET = const(2)
_STRIDE = const(3)


@micropython.viper
def gather(table: ptr32, values: object, first: int, doubles: object, samples: int) -> int:
    k = 0
    while samples:
        at = _CHANNELS
        while at < table[_END]:
            doubles[k] = values[first + table[at + _SOURCE]]  # type: ignore[index]
            at += _STRIDE
            k += 1
        first += table[_INPUTS]
        samples -= 1
    return k


@micropython.viper
def count_doubles(table: ptr32, doubles: ptr32, counts: ptr32, samples: int) -> int:
    """Read the doubles' bits, so that no float is boxed. Returns how many samples this could take."""
    pad = table[_PAD]
    most = _MAX_COUNT
    k = done = 0
    while done < samples:
        at = _CHANNELS
        while at < table[_END]:
            high = doubles[2 * k + 1]
            exponent = (high >> 20 & 0x7FF) - 1023
            drop = 28 - exponent - (table[at + _SCALE] << pad >> pad)  # all but the bit that rounds
            if drop < 0 or exponent >= 24:  # from 2^24 on, a board rounds an integer on its way to a double
                return done
            count = 0
            if drop < 30:
                count = (((high & 0xFFFFF | 0x100000) << 9 | doubles[2 * k] >> 23 & 0x1FF) >> drop) + 1 >> 1
                if high >> 31:
                    count = 0 - count
            count -= table[at + _OFFSET] << pad >> pad
            counts[k] = most if count > most else 0 - most if count < 0 - most else count
            at += _STRIDE
            k += 1
        done += 1
    return done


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
        self.table = array("i", [_CHANNELS + p * _STRIDE, PAD, profile.input_count])
        self.channels = profile.channels
        for offset, _, scale, source, _ in profile.channels:
            self.table.extend(array("i", [source, scale, max(-_FAR, min(offset, _FAR))]))
        self.doubles = array("d", bytes(8 * p))

    def take_sample(self, values: "Any", first: int) -> bool:
        """The sample starts at values[first]."""
        counts = self.counts
        if VIPER:
            try:
                gather(self.table, values, first, self.doubles, 1)
                if count_doubles(self.table, self.doubles, counts, 1):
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
        complete = True
        for i in range(len(counts)):
            if counts[i] >> 1 == MISSING and not counts[i] & 1:
                self.counts[i] = MISSING
                complete = False
            else:
                self.counts[i] = saturate(counts[i])
        return complete

"""A window's sums. They are integers, so a sample that leaves takes out exactly what it put in.

A sum has up to 48 bits, and is high * 2^20 + low. Most samples only touch the low words, and the carries
are made when those could run out of room.
"""

from array import array

from ._math import PAD, bit_length, clear, const, micropython, ptr16, ptr32, triangle, words

_LOW_BITS = const(20)
_LOW_MASK = const(0xFFFFF)
_FULL_ROOM = const(0x3FE00000)  # the low words stay small integers on a board

# A track's state: these words, the low triangle, the high triangle, then the totals.
_COUNT = const(0)
_PAD = const(1)
_CELLS = const(2)
_LENGTH = const(3)
_RING_SIZE = const(4)
CHANGING = const(5)  # from here on
_TAIL = const(5)  # where in the ring the next row to leave is
_ROOM = const(6)
_LOWS = const(7)


@micropython.viper
def _carry(state: ptr32) -> int:
    """Returns the trace, without its 29 low bits."""
    pad = state[_PAD]
    cells = state[_CELLS]
    at = _LOWS
    end = at + cells
    while at < end:
        low = state[at]
        state[at + cells] += low << pad >> pad + _LOW_BITS
        state[at] = low & _LOW_MASK
        at += 1
    state[_ROOM] = _FULL_ROOM
    low = middle = top = 0
    at = _LOWS
    for i in range(state[_COUNT]):
        low += state[at]
        middle += state[at + cells] & 511
        top += state[at + cells] >> 9
        at += i + 2
    return top + ((middle + (low >> _LOW_BITS)) >> 9)


@micropython.viper
def _add_wide(state: ptr32, rows: ptr32, tag: int, sign: int) -> int:
    """Add or remove the row that starts at rows[tag]."""
    pad = state[_PAD]
    cells = state[_CELLS]
    exponent = rows[tag] & 3
    left = 2 * exponent
    right = _LOW_BITS - left
    at = _LOWS
    i = 0
    while i < state[_COUNT]:
        i += 1
        weighted = sign * rows[tag + i]
        state[_LOWS - 1 + 2 * cells + i] += weighted << exponent
        j = tag
        while j < tag + i:
            j += 1
            product = weighted * rows[j] << pad >> pad
            state[at + cells] += product >> right
            state[at] += (product & (1 << right) - 1) << left
            at += 1
    state[_ROOM] -= 1 << _LOW_BITS
    return 0


@micropython.viper
def write_rows(ring: ptr16, size: int, head: int, rows: ptr32, count: int) -> int:
    """Put `count` words into a ring of `size`. Returns the new head."""
    k = 0
    while k < count:
        ring[head] = rows[k] & 0xFFFF
        head = head + 1 if head + 1 < size else 0
        k += 1
    return head


@micropython.viper
def fetch(state: ptr32, ring: ptr16, added: ptr32, removed: ptr32, count: int) -> int:
    """Find the rows that leave as `count` words of rows are added, which need not be in the ring yet."""
    span = state[_LENGTH] * (state[_COUNT] + 1)
    at = state[_TAIL]
    k = 0
    while k < count:
        removed[k] = (ring[at] ^ 0x8000) - 0x8000 if k < span else added[k - span]
        at = at + 1 if at + 1 < state[_RING_SIZE] else 0
        k += 1
    state[_TAIL] = at
    return 0


@micropython.viper
def slide(buffer: object, new_rows: object, old_rows: object, first: int, end: int) -> int:
    """Move a track on by rows `first` to `end` of those that enter and those that leave."""
    state = ptr32(buffer)
    added = ptr32(new_rows)
    removed = ptr32(old_rows)
    p = state[_COUNT]
    while first < end:
        tag = first * (p + 1)
        first += 1
        entering = added[tag] | 3
        leaving = removed[tag] | 3
        need = entering * entering + leaving * leaving
        if need > state[_ROOM]:
            _carry(buffer)
        if need > _FULL_ROOM:  # as it is for any row with an exponent
            _add_wide(buffer, new_rows, tag, 1)
            _add_wide(buffer, old_rows, tag, 0 - 1)
            continue
        state[_ROOM] -= need
        at = _LOWS
        total = at + 2 * state[_CELLS]
        i = tag
        while i < tag + p:
            i += 1
            entering = added[i]
            leaving = removed[i]
            state[total] += entering - leaving
            total += 1
            j = tag
            while j < i:
                j += 1
                state[at] += entering * added[j] - leaving * removed[j]
                at += 1
    return 0


@micropython.viper
def load(buffer: object, matrix: ptr32, centred: int) -> int:
    """Copy the sums to the matrix, scaled to a trace below 2^29. Returns the shift that does that.

    With total = length * mean + rest, total * total' / length is mean * total' + rest * mean' but for a
    term below the resolution. The means follow the triangle in the matrix."""
    state = ptr32(buffer)
    cells = state[_CELLS]
    shift = int(bit_length(int(_carry(buffer)) >> 1))  # one less, which keeps the bit that rounds
    left = _LOW_BITS - shift
    pad = state[_PAD]
    length = state[_LENGTH]
    totals = _LOWS + 2 * cells
    k = mean = rest = 0
    for i in range(state[_COUNT]):
        if centred:
            total = state[totals + i] << pad >> pad
            mean = ((0 - total if total < 0 else total) + (length >> 1)) // length
            if total < 0:
                mean = 0 - mean
            rest = total - mean * length
            matrix[cells + i] = mean
        for j in range(i + 1):
            low = state[k + _LOWS]
            high = state[k + _LOWS + cells]
            if centred:
                total = state[totals + j] << pad >> pad
                middle = mean * (total >> 10 & 1023)
                low -= ((middle & 1023) << 10) + mean * (total & 1023) + rest * matrix[cells + j]
                high += (low << pad >> pad + _LOW_BITS) - mean * (total >> _LOW_BITS) - (middle >> 10)
            high = high << pad >> pad
            high = (high << left) + ((low & _LOW_MASK) >> shift) if left >= 0 else high >> 0 - left
            matrix[k] = high + 1 >> 1
            k += 1
    return shift + 1


class Track:
    """`totals` is where they start in the state."""

    def __init__(self, p: int, length: int, ring_size: int) -> None:
        self.length = length
        self.totals = _LOWS + 2 * triangle(p)
        self.state = array("i", (p, PAD, triangle(p), length, ring_size)) + words(self.totals + p - CHANGING)

    def reset(self) -> None:
        state = self.state
        clear(state, CHANGING)
        state[_TAIL] = state[_RING_SIZE] - self.length * (state[_COUNT] + 1)

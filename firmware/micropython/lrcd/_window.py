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
_CENTRED = const(4)
_RING_SIZE = const(5)
_TAIL = const(6)  # where in the ring the next row to leave is
_ROOM = const(7)
_LOWS = const(8)


@micropython.viper
def write_row(ring: ptr16, at: int, row: ptr32, size: int) -> int:
    for i in range(size):
        ring[at + i] = row[i] & 0xFFFF
    return at + size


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
def _add_wide(state: ptr32, row: ptr32, sign: int) -> int:
    pad = state[_PAD]
    cells = state[_CELLS]
    left = 2 * (row[0] & 3)
    right = _LOW_BITS - left
    at = _LOWS
    for i in range(1, state[_COUNT] + 1):
        weighted = sign * row[i]
        for j in range(1, i + 1):
            product = weighted * row[j] << pad >> pad
            state[at + cells] += product >> right
            state[at] += (product & (1 << right) - 1) << left
            at += 1
    state[_ROOM] -= 1 << _LOW_BITS
    return 0


@micropython.viper
def slide(buffer: object, added: ptr32, removed: ptr32, ring: ptr16) -> int:
    """Move a track on by the added row, and fetch from the ring the row that this removes."""
    state = ptr32(buffer)
    size = state[_COUNT] + 1
    at = state[_TAIL]
    for i in range(size):
        removed[i] = (ring[at + i] ^ 0x8000) - 0x8000
    state[_TAIL] = at + size if at + size < state[_RING_SIZE] else 0
    if state[_CENTRED]:
        entering = 1 << (added[0] & 3)
        leaving = 1 << (removed[0] & 3)
        at = _LOWS + 2 * state[_CELLS] - 1
        for i in range(1, size):
            state[at + i] += entering * added[i] - leaving * removed[i]

    entering = added[0] | 3
    leaving = removed[0] | 3
    need = entering * entering + leaving * leaving
    if need > state[_ROOM]:
        _carry(buffer)
    if need > _FULL_ROOM:  # as it is for any row with an exponent
        _add_wide(state, added, 1)
        _add_wide(state, removed, 0 - 1)
        return 0
    state[_ROOM] -= need
    at = _LOWS - 1
    for i in range(1, size):
        entering = added[i]
        leaving = removed[i]
        j = i
        while j:
            state[at + j] += entering * added[j] - leaving * removed[j]
            j -= 1
        at += i
    return 0


@micropython.viper
def _load(state: ptr32, matrix: ptr32, shift: int) -> int:
    cells = state[_CELLS]
    shift -= 1
    left = _LOW_BITS - shift
    pad = state[_PAD]
    for k in range(cells):
        high = state[k + _LOWS + cells] << pad >> pad
        if left >= 0:
            matrix[k] = ((high << left) + (state[k + _LOWS] >> shift) + 1) >> 1
        else:
            matrix[k] = ((high >> 0 - left) + 1) >> 1
    return 0


@micropython.viper
def _load_centred(state: ptr32, matrix: ptr32, shift: int) -> int:
    """With total = length * mean + rest, total * total' / length is mean * total' + rest * mean' but for a
    term below the resolution. The means follow the triangle in the matrix."""
    cells = state[_CELLS]
    shift -= 1
    left = _LOW_BITS - shift
    pad = state[_PAD]
    length = state[_LENGTH]
    totals = _LOWS + 2 * cells
    k = 0
    for i in range(state[_COUNT]):
        total = state[totals + i] << pad >> pad
        mean = ((0 - total if total < 0 else total) + (length >> 1)) // length
        if total < 0:
            mean = 0 - mean
        rest = total - mean * length
        matrix[cells + i] = mean
        for j in range(i + 1):
            total = state[totals + j] << pad >> pad
            middle = mean * (total >> 10 & 1023)
            low = state[k + _LOWS] - ((middle & 1023) << 10) - mean * (total & 1023)
            low = (low - rest * matrix[cells + j]) << pad >> pad
            high = state[k + _LOWS + cells] - mean * (total >> _LOW_BITS) - (middle >> 10)
            high = (high << pad >> pad) + (low >> _LOW_BITS)
            if left >= 0:
                matrix[k] = ((high << left) + ((low & _LOW_MASK) >> shift) + 1) >> 1
            else:
                matrix[k] = ((high >> 0 - left) + 1) >> 1
            k += 1
    return 0


class Track:
    def __init__(self, p: int, length: int, centred: bool, ring_size: int) -> None:
        self.length = length
        self.totals = _LOWS + 2 * triangle(p)  # where they start in the state
        self.state = state = words(self.totals + (p if centred else 0))
        state[_COUNT], state[_PAD], state[_CELLS] = p, PAD, triangle(p)
        state[_LENGTH], state[_CENTRED], state[_RING_SIZE] = length, centred, ring_size

    def reset(self) -> None:
        state = self.state
        clear(state, _ROOM)
        state[_TAIL] = state[_RING_SIZE] - self.length * (state[_COUNT] + 1)

    def load(self, matrix: array, centred: bool) -> int:
        """Copy the sums to the matrix, scaled to a trace below 2^29. Returns the shift that does that."""
        shift = bit_length(_carry(self.state) | 1)
        (_load_centred if centred else _load)(self.state, matrix, shift)
        return shift

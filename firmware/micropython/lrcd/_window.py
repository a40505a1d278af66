"""A window's sums. They are integers, so a sample that leaves takes out exactly what it put in.

A sum has up to 48 bits, and is high * 2^20 + low. Most samples only touch the low words, and the carries
are made when those could run out of room.
"""

from array import array

from ._emitter import const, micropython, ptr16, ptr32
from ._math import PAD, bit_length, clear, triangle, words

_LOW_BITS = const(20)
_LOW_MASK = const(0xFFFFF)
_FULL_ROOM = const(0x3FE00000)  # the low words stay small integers on a board

# A track's state: these words, the low triangle, the high triangle, then the totals.
_COUNT = const(0)
_PAD = const(1)
_CELLS = const(2)
_LENGTH = const(3)
_CENTRED = const(4)
_ROOM = const(5)
_LOWS = const(6)


@micropython.viper
def write_row(ring: ptr16, at: int, row: ptr32, size: int) -> int:
    """Returns where the next row goes."""
    for i in range(size):
        ring[at + i] = row[i] & 0xFFFF
    return at + size


@micropython.viper
def read_row(ring: ptr16, at: int, row: ptr32, size: int) -> int:
    for i in range(size):
        row[i] = (ring[at + i] ^ 0x8000) - 0x8000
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
def _slide_narrow(state: ptr32, added: ptr32, removed: ptr32) -> bool:
    """False, with nothing done, if a row has an exponent or the low words lack the room."""
    entering = added[0] | 3
    leaving = removed[0] | 3
    room = state[_ROOM] - entering * entering - leaving * leaving
    if room < 0 or (added[0] | removed[0]) & 3 != 0:
        return False
    state[_ROOM] = room
    at = _LOWS
    for i in range(1, state[_COUNT] + 1):
        entering = added[i]
        leaving = removed[i]
        j = i
        at += i
        cell = at
        while j:
            cell -= 1
            state[cell] += entering * added[j] - leaving * removed[j]
            j -= 1
    return True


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
def _slide_totals(state: ptr32, added: ptr32, removed: ptr32) -> int:
    entering = 1 << (added[0] & 3)
    leaving = 1 << (removed[0] & 3)
    totals = _LOWS + 2 * state[_CELLS] - 1
    for i in range(1, state[_COUNT] + 1):
        state[totals + i] += entering * added[i] - leaving * removed[i]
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


def new_ring(p: int, longest: int) -> array:
    return array("H", bytes(2 * (p + 1) * longest))


class Track:
    def __init__(self, p: int, length: int, centred: bool) -> None:
        self.length = length
        self._state = state = words(_LOWS + 2 * triangle(p) + (p if centred else 0))
        state[_COUNT], state[_PAD], state[_CELLS] = p, PAD, triangle(p)
        state[_LENGTH], state[_CENTRED] = length, centred

    def reset(self) -> None:
        clear(self._state, _ROOM)

    def slide(self, added: ptr32, removed: ptr32) -> None:
        state = self._state
        if not _slide_narrow(state, added, removed):
            _carry(state)
            if not _slide_narrow(state, added, removed):
                _add_wide(state, added, 1)
                _add_wide(state, removed, -1)
        if state[_CENTRED]:
            _slide_totals(state, added, removed)

    def load(self, matrix: ptr32, centred: bool) -> int:
        """Copy the sums to the matrix, scaled to a trace below 2^29. Returns the shift that does that."""
        shift = bit_length(_carry(self._state) | 1)
        (_load_centred if centred else _load)(self._state, matrix, shift)
        return shift

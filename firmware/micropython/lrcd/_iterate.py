"""Power and inverse iteration on a watch's direction."""

from array import array

from ._exact import substitute
from ._math import PAD, bit_length, const, micropython, ptr32, triangle, words

DIRECTION_BITS = const(13)

# The kernels' state. Long sums come in words of 16 bits, lowest first.
_COUNT = const(0)
_PAD = const(1)
_ALONG = const(2)
_SQUARED = const(5)
_SIZE = const(7)


@micropython.viper
def _adopt(vector: ptr32, direction: ptr32, state: ptr32) -> int:
    """Take the vector as the direction, scaled to DIRECTION_BITS. A zero vector changes nothing."""
    p = state[_COUNT]
    pad = state[_PAD]
    spread = 0
    for i in range(p):
        value = vector[i] << pad >> pad
        spread |= 0 - value if value < 0 else value
    if spread:
        excess = int(bit_length(spread)) - DIRECTION_BITS
        for i in range(p):
            value = vector[i] << pad >> pad
            direction[i] = ((value >> excess - 1) + 1) >> 1 if excess > 0 else value << 0 - excess
    return 0


@micropython.viper
def _multiply(matrix: ptr32, direction: ptr32, vector: ptr32, state: ptr32) -> int:
    """vector = matrix * direction >> 16, with the two sums of the Rayleigh quotient."""
    p = state[_COUNT]
    pad = state[_PAD]
    along0 = along1 = along2 = squared0 = squared1 = 0
    for i in range(p):
        at = i * (i + 1) >> 1
        high = low = 0
        for j in range(p):
            cell = matrix[at] << pad >> pad
            weight = direction[j] << pad >> pad
            low += (cell & 0xFFFF) * weight
            high += (cell >> 16) * weight + (low >> 16)
            low &= 0xFFFF
            at += 1 if j < i else j + 1
        vector[i] = high
        weight = direction[i] << pad >> pad
        along0 += low * weight
        along1 += (high & 0xFFFF) * weight + (along0 >> 16)
        along2 += (high >> 16) * weight + (along1 >> 16)
        along0 &= 0xFFFF
        along1 &= 0xFFFF
        squared0 += weight * weight
        squared1 += squared0 >> 16
        squared0 &= 0xFFFF
    state[_ALONG] = along0
    state[_ALONG + 1] = along1
    state[_ALONG + 2] = along2
    state[_SQUARED] = squared0
    state[_SQUARED + 1] = squared1
    return 0


@micropython.viper
def _dot(direction: ptr32, values: ptr32, at: int, state: ptr32) -> int:
    """Returns direction * values[at:] >> 30, and leaves the other 30 bits in the state."""
    pad = state[_PAD]
    low = middle = high = 0
    for i in range(state[_COUNT]):
        value = values[at + i] << pad >> pad
        weight = direction[i] << pad >> pad
        low += (value & 0x7FFF) * weight
        middle += (value >> 15) * weight + (low >> 15)
        high += middle >> 15
        low &= 0x7FFF
        middle &= 0x7FFF
    state[_ALONG] = middle << 15 | low
    return high


class Scratch:
    """The loaded matrix and the steps on it. All watches share one."""

    def __init__(self, p: int) -> None:
        self.p = p
        self.matrix = words(triangle(p) + p)
        self.vector = words(p)
        self.state = words(_SIZE)
        self.state[_COUNT], self.state[_PAD] = p, PAD

    def dot(self, direction: array, values: array, at: int) -> int:
        return (_dot(direction, values, at, self.state) << 30) + self.state[_ALONG]

    def rayleigh_step(self, direction: array, largest: bool) -> int:
        """The direction's Rayleigh quotient, which is never beyond the eigenvalue. On the max side, the
        same product is a power step."""
        state = self.state
        _multiply(self.matrix, direction, self.vector, state)
        if largest:
            _adopt(self.vector, direction, state)
        if state[_ALONG + 2] < 0:
            return 0
        along = (state[_ALONG + 2] << 16 | state[_ALONG + 1]) << 16 | state[_ALONG]
        return along // (state[_SQUARED + 1] << 16 | state[_SQUARED])

    def inverse_step(self, direction: array) -> None:
        """After a factorisation that succeeded: turns toward the eigenvalue nearest its level."""
        vector = self.vector
        for i in range(self.p):
            vector[i] = direction[i] * 256
        substitute(self.matrix, vector, self.p, False)
        substitute(self.matrix, vector, self.p, True)
        _adopt(vector, direction, self.state)

    def restart_direction(self, direction: array, row: int) -> None:
        """After a factorisation that failed: the failed row gives a direction at or past the level, however
        the old one lay."""
        vector = self.vector
        for i in range(self.p):
            vector[i] = 1 << 20 if i == row else 0
        substitute(self.matrix, vector, row + 1, True)
        _adopt(vector, direction, self.state)

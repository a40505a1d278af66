"""The screen: a cheap proof that no alarm is possible yet. True proves silence; false proves nothing.

Let A be level * I - S on the max side, and S - level * I on the min side. Once A is factorised, it stays
positive definite while the sum of x' inverse(A) x is below 1, over the samples since added (max) or removed
(min). The scaling and margins are those of lrcd_screen_fixed.c: A has entries below 2^28, its factor L fits
14 bits, and each diagonal cell holds 2^30 / L[j][j].
"""

from array import array

from ._math import PAD, bit_length, const, micropython, ptr32, root, triangle, words

_ONE = const(1 << 28)
_LEAST_PIVOT = const(1 << 16)
_MARGIN = const(3 << 14)
_LEAST_CHARGE = const(1 << 18)
_SAFE_PRODUCT = const(1 << 22)

# A screen: these words, the factor's triangle, a row for the sample, then the window's means.
BUDGET = const(0)  # what the screen may still spend; 0 when it has no proof
_COUNT = const(1)
_PAD = const(2)
_LARGEST = const(3)
_MEAN_CHARGE = const(4)  # removing a sample also moves the mean; 0 unless centred
_CHARGE = const(5)
_LEFT = const(6)
_SAMPLE = const(7)  # where that row starts
_FACTOR = const(8)


def new_screen(p: int, largest: bool, length: int) -> array:
    """`length` is the window's if it is centred, and otherwise 0."""
    screen = words(_FACTOR + triangle(p) + 2 * p)
    screen[_COUNT], screen[_PAD], screen[_LARGEST], screen[_SAMPLE] = p, PAD, largest, _FACTOR + triangle(p)
    screen[_MEAN_CHARGE] = _ONE // 4 * 5 // length if length else 0
    return screen


@micropython.viper
def _solve(screen: ptr32, row: int, end: int, allowance: int) -> int:
    """Solve L y = screen[row:end] in place, and return allowance - |y|^2, or 0 as soon as that is spent."""
    pad = screen[_PAD]
    at = _FACTOR
    j = row
    while j < end:
        value = screen[j]
        k = row
        while k < j:
            value -= screen[at] * screen[k]
            at += 1
            k += 1
        value = value << pad >> pad + 14
        inverse = screen[at]
        at += 1
        product = value * (inverse >> 8)
        if product >= _SAFE_PRODUCT or product <= 0 - _SAFE_PRODUCT:  # the full product could overflow
            return 0
        value = value * inverse >> 16
        screen[j] = value
        allowance -= value * value
        if allowance <= 0:
            return 0
        j += 1
    return allowance


@micropython.viper
def _scale(screen: ptr32, matrix: ptr32, level: int, shift: int) -> int:
    """Write A where its factor will be. Returns the budget that the factor would give."""
    p = screen[_COUNT]
    pad = screen[_PAD]
    spread = level | 1 << 20  # a larger boost would magnify the load's rounding
    at = 0
    for i in range(p):
        cell = matrix[at] << pad >> pad
        spread |= 0 - cell if cell < 0 else cell
        at += i + 2
    boost = 31 - int(bit_length(spread))
    weight = 1 << boost
    offset = level << boost - 3 if boost >= 3 else level >> 3 - boost
    margin = (offset >> 8) + p * _MARGIN
    if screen[_LARGEST]:
        weight = 0 - weight
        offset = 0 - offset
    cells = screen[_SAMPLE] - _FACTOR
    for k in range(cells):
        screen[k + _FACTOR] = (matrix[k] << pad >> pad + 1) * weight >> 2
    at = _FACTOR
    for i in range(p):
        screen[at] -= offset + margin
        at += i + 2
        if screen[_MEAN_CHARGE]:
            screen[_FACTOR + cells + p + i] = matrix[cells + i]

    # Samples can be scaled only by the even part of the shift; the budget takes the odd part.
    shift += 3 - boost
    screen[_LEFT] = 14 - (shift >> 1)
    screen[_CHARGE] = _LEAST_CHARGE + (screen[_MEAN_CHARGE] << (shift & 1))
    return _ONE << (shift & 1)


@micropython.viper
def start(buffer: object, matrix: object, level: int, shift: int) -> bool:
    """Factorise a loaded matrix, for a level in its units."""
    screen = ptr32(buffer)
    screen[BUDGET] = 0
    budget = int(_scale(buffer, matrix, level, shift))
    row = _FACTOR
    for i in range(screen[_COUNT]):
        diagonal = row + i
        pivot = int(_solve(buffer, row, diagonal, screen[diagonal] << screen[_PAD] >> screen[_PAD]))
        if pivot < _LEAST_PIVOT:
            return False
        screen[diagonal] = 0x3FFFFFFF // int(root(pivot))
        row = diagonal + 1
    screen[BUDGET] = budget
    return True


@micropython.viper
def spend(buffer: object, rows: ptr32, first: int, end: int) -> int:
    """Pay for rows[first:end]. Returns the number of the first that the proof does not cover, or `end`."""
    screen = ptr32(buffer)
    p = screen[_COUNT]
    pad = screen[_PAD]
    left = screen[_LEFT]
    sample = screen[_SAMPLE]
    budget = screen[BUDGET]
    screen[BUDGET] = 0
    k = first * (p + 1)
    while first < end:
        budget -= screen[_CHARGE]
        if budget <= 0:
            return first
        limit = 2 * _ONE >> left
        exponent = rows[k] & 3
        k += 1
        at = sample
        while at < sample + p:
            value = ((rows[k] << exponent) - screen[at + p]) << pad >> pad
            if value > limit or value < 0 - limit:
                return first
            screen[at] = value << left
            at += 1
            k += 1
        budget = int(_solve(buffer, sample, at, budget))
        if not budget:
            return first
        first += 1
    screen[BUDGET] = budget
    return end

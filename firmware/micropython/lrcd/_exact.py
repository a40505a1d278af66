"""The exact test. The largest eigenvalue of S is below a level just when level * I - S is positive definite,
and likewise S - level * I for the smallest; one Cholesky factorisation tells.

It runs only near or in an alarm, and uses long integers.
"""

from array import array

from ._math import const, divide, long_root, triangle

MAX_UNITS = 1 << 30
_MAX_SOLVED = const(1 << 26)


def units(level: int, shift: int) -> int:
    """A level in the units of the loaded matrix. Nothing changes above its trace."""
    return min(level >> shift, MAX_UNITS)


def factorise(matrix: array, p: int, largest: bool, level: int) -> int:
    """Factorise the loaded matrix in place, with 15 more bits. Returns the row at which that fails, or p if
    the eigenvalue is short of the level. A failed row is left ready for restarting the direction."""
    sign = -1 if largest else 1
    row = 0
    for i in range(p):
        pivot = sign * (matrix[row + i] - level) << 30
        above = 0
        for j in range(i):
            if pivot <= 0:
                matrix[row + j] = 0
                continue
            value = sign * matrix[row + j] << 30
            for k in range(j):
                value -= matrix[row + k] * matrix[above + k]
            value = divide(value, matrix[above + j])
            if not -MAX_UNITS <= value <= MAX_UNITS:
                value = MAX_UNITS if value > 0 else -MAX_UNITS
            matrix[row + j] = value
            pivot -= value * value
            above += j + 1
        if pivot <= 0:
            matrix[row + i] = MAX_UNITS
            return i
        matrix[row + i] = long_root(pivot)
        row += i + 1
    return p


def substitute(factor: array, vector: array, size: int, transposed: bool) -> None:
    """Solve L x = vector, or L' x = vector, in place and up to a positive factor: the whole vector shrinks
    whenever the solution would overflow."""
    step = 0
    while step < size:
        i = size - 1 - step if transposed else step
        row = triangle(i)
        value = vector[i] << 30
        if transposed:
            at = row + i
            for j in range(i + 1, size):
                at += j
                value -= factor[at] * vector[j]
        else:
            for j in range(i):
                value -= factor[row + j] * vector[j]
        value = divide(value, factor[row + i])
        if -_MAX_SOLVED < value < _MAX_SOLVED:
            vector[i] = value
            step += 1
        else:
            for j in range(size):
                vector[j] = divide(vector[j], 64)

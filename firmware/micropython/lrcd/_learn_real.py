"""Floating point in integers, so that every board solves as the C core does. A real is a mantissa of 23 bits
and a sign, then 8 bits of exponent. Results round down."""

from ._math import divide, long_bit_length, long_root

ONE = 0x4000006A


def exponent_of(real: int) -> int:
    return (real & 255) - 128


def real_of(value: int, exponent: int = 0) -> int:
    length = long_bit_length(~value if value < 0 else value)
    exponent += length + 128 - 23
    if not value or exponent <= 0:
        return 0
    return value << 23 >> length << 8 | exponent & 255


def times(a: int, b: int) -> int:
    return real_of((a >> 8) * (b >> 8), exponent_of(a) + exponent_of(b))


def plus_product(total: int, a: int, b: int) -> int:
    small = times(a, b)
    if exponent_of(small) > exponent_of(total):
        small, total = total, small
    apart = exponent_of(total) - exponent_of(small)
    added = (small >> 8) * 128 >> apart if apart < 31 else 0
    return real_of((total >> 8) * 128 + added, exponent_of(total) - 7)


def minus_product(total: int, a: int, b: int) -> int:
    return plus_product(total, real_of(-(a >> 8), exponent_of(a)), b)


def over(a: int, b: int) -> int:
    """0 unless b is above 0."""
    return real_of(divide(a >> 8 << 28, b >> 8), exponent_of(a) - exponent_of(b) - 28) if b > 0 else 0


def root(a: int) -> int:
    """0 unless a is above 0."""
    return real_of(long_root(a >> 8 << 32 + (a & 1)), (exponent_of(a) >> 1) - 16) if a > 0 else 0


def whole(a: int, exponent: int = 0) -> int:
    """round(a * 2^exponent). From 2^29 on, some number past 2^28."""
    dropped = 6 - exponent_of(a) - exponent
    return ((a >> 8) * 128 >> max(dropped, 0)) + 1 >> 1 if dropped <= 30 else 0

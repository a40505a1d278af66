"""Integer arithmetic, and what lets one source run as viper, as bytecode and on CPython.

A kernel, which is a function marked as viper, keeps to these rules:
- Every value fits 32 bits, and every constant 31, as does each step on the way to a constant.
- A 64-bit port loads 32-bit words without their sign. Sums and products are still right in their low
  32 bits, so `value << pad >> pad` restores the sign before anything that depends on it.
- It has no unary minus, which older versions lack.

Most kernels take a run of samples, one after another in each buffer. `update` gives them a run of one.

Imports under `if False` are for type checkers, and cost a node nothing.
"""

import struct
import sys
from array import array

if False:
    from typing import Any

if sys.implementation.name == "micropython":
    import micropython
else:

    class micropython:  # type: ignore[no-redef]
        const = viper = staticmethod(lambda value: value)


const = micropython.const
ptr32: "Any" = lambda buffer: buffer  # noqa: E731  a cast in viper, and nothing elsewhere
ptr16: "Any" = ptr32


@micropython.viper
def _first(buffer: ptr32) -> int:
    return buffer[0]


VIPER = _first(b"\x00\x01\x00\x00") != 0
PAD = 0 if _first(array("i", [-1])) < 0 else 32


def words(count: int) -> array:
    buffer = array("i", range(count))  # a range needs no copy
    clear(buffer)
    return buffer


def clear(buffer: array, start: int = 0, end: int = 0) -> None:
    for at in range(start, end or len(buffer)):
        buffer[at] = 0


def prepare(module: str) -> None:
    """Call it before importing a module that has kernels."""
    if fallback := sys.modules.get("lrcd._without_viper"):
        fallback.load(module)


def forget(module: str) -> None:
    """Give back the memory of a module that has done its work."""
    package = __name__.split(".")[0]
    del sys.modules[package + "." + module]
    delattr(sys.modules[package], module)


def triangle(size: int) -> int:
    return size * (size + 1) // 2


@micropython.viper
def bit_length(value: int) -> int:
    length = 0
    step = 16
    while step:
        if value >> step:
            value >>= step
            length += step
        step >>= 1
    return length + value


def long_bit_length(value: int) -> int:
    length = 0
    while value >> length > 0x3FFFFFFF:
        length += 30
    return length + bit_length(value >> length)


@micropython.viper
def root(value: int) -> int:
    """For 0 < value < 2^30, rounded down."""
    guess = 32767
    better = (guess + (value >> 15) + 1) >> 1
    while better < guess:
        guess = better
        better = (guess + value // guess) >> 1
    return guess


def long_root(value: int) -> int:
    half = max(long_bit_length(value) - 29, 0) // 2
    guess = (root(value >> 2 * half) + 1) << half
    while True:
        better = (guess + value // guess) >> 1
        if better >= guess:
            return guess
        guess = better


def divide(value: int, divisor: int) -> int:
    """Toward zero, as in C, by a positive divisor."""
    return value // divisor if value >= 0 else -(-value // divisor)


def ratio(value: int, divisor: int) -> float:
    """The quotient cut to 24 bits, which floats of either width hold exactly."""
    if not value:
        return 0.0
    exponent = long_bit_length(value) - long_bit_length(divisor)
    mantissa = (value << 88) // (divisor << (64 + exponent))
    if mantissa >> 24:
        mantissa >>= 1
    else:
        exponent -= 1
    return struct.unpack("<f", struct.pack("<I", ((exponent + 126) << 23) + mantissa))[0]

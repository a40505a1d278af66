"""Ranks the user's channels by their part in a direction of the whitened space."""

from array import array

from ._emitter import TYPE_CHECKING, const
from ._math import triangle

if TYPE_CHECKING:
    from ._profile import Profile

_TABLE_BITS = const(14)


def _row_along(table: array, direction: array, row: int) -> int:
    return abs(sum(table[triangle(row) + j] * direction[j] for j in range(row + 1))) >> _TABLE_BITS


def _column_along(table: array, direction: array, column: int) -> int:
    rows = range(column, len(direction))
    return abs(sum(table[triangle(i) + column] * direction[i] for i in rows)) >> _TABLE_BITS


def _lone_suspect(profile: "Profile", direction: array) -> "int | None":
    """The channel whose own failure would look most like the direction, if that explains 3/4 of it."""
    likeness = [_column_along(profile.signature, direction, i) // 4 for i in range(len(direction))]
    squared = sum(value * value // 16 for value in direction)
    best = max(likeness)
    return likeness.index(best) if best * best >= squared - squared // 4 else None


def rank_channels(profile: "Profile", direction: array, largest: bool) -> "list[int]":
    """Those worth naming, most involved first. The max side scores how far each channel moves; the min side,
    each channel's weight in the combination that has gone flat."""
    channels = range(len(direction))
    if not profile.conditioned:
        scores = [abs(value) for value in direction]
    elif largest:
        scores = [_row_along(profile.pattern, direction, i) for i in channels]
    else:
        scores = [
            _column_along(profile.signature, direction, i) * (profile.leverage[i] & 0x3FFF) for i in channels
        ]
    least = max(max(scores) // 4, 1)
    if profile.conditioned and largest and (suspect := _lone_suspect(profile, direction)) is not None:
        scores[suspect] = 0x3FFFFFFF
    return sorted((i for i in channels if scores[i] >= least), key=lambda i: (-scores[i], i))

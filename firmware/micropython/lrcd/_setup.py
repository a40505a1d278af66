"""Finds a side of a window, and changes its threshold."""

import struct

from ._math import const

if False:
    from ._detector import Detector
    from ._watch import Watch

_MIN_LEVEL = const(335544)  # 2^24 / 50: below it, rounding the samples shows in the decision
_MAX_LEVEL = const(1 << 55)


def find_watch(detector: "Detector", window: int, side: str) -> "Watch":
    if (window, side) not in detector.sides:
        raise ValueError("no such window or side: choose one of", detector.sides)
    return detector._tracks[window][1][0 if side == "max" else -1]


def set_threshold(detector: "Detector", window: int, side: str, threshold: float) -> None:
    """The threshold counts as a single, whatever the width of floats here."""
    watch = find_watch(detector, window, side)
    length = watch.track.length
    level = 0
    if 0 < threshold < 1 << 19:
        bits = struct.unpack("<I", struct.pack("<f", threshold))[0]
        shift, mantissa = (bits >> 23) - 121, bits & 0x7FFFFF | 0x800000
        if 0 <= shift < (24 if watch.largest else 18):
            level = (
                length * mantissa << shift >> 5 if watch.largest else (length << 50) // mantissa << 3 >> shift
            )
    if not _MIN_LEVEL <= level < _MAX_LEVEL:
        raise ValueError("the threshold is out of range for this window")
    watch.set_threshold(level)

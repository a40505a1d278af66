"""Reads the noise view's tables from a profile's image, which _check.py has found sound."""

import struct
from array import array

from ._math import const, triangle

_HEADER_BYTES = const(32)
_WINDOW_BYTES = const(40)
_CHANNEL_BYTES = const(16)

try:
    from binascii import crc32
except ImportError:  # small builds leave it out

    def crc32(data: "bytes | bytearray | memoryview", value: int = 0) -> int:  # type: ignore[misc]
        value ^= 0xFFFFFFFF
        for byte in data:
            value ^= byte
            for _ in range(8):
                value = value >> 1 ^ (0xEDB88320 if value & 1 else 0)
        return value ^ 0xFFFFFFFF


def records(image: bytes, layout: str, at: int, size: int, count: int) -> "list[tuple]":
    if at + size * count > len(image):
        raise ValueError("the profile is cut short or damaged: export it again")
    return [struct.unpack_from(layout, image, at + size * k) for k in range(count)]


class Profile:
    """The members of lrcd_profile, from the image that starts at byte `at`. A window is two thresholds, two
    releases and its length, and a channel is (offset, frozen_after, scale, source, drift)."""

    def __init__(self, image: bytes, at: int = 0) -> None:
        self.image = image
        self.conditioned, self.centred, self.input_count, p, window_count, self.order = image[
            at + 6 : at + 12
        ]
        self.hold, self.clip, self.glitch, self.glitch_gap, self.invalid_after, self.gain = (
            struct.unpack_from("<I4HB", image, at + 12)
        )
        self.channel_count = p
        self.windows = records(image, "<4QH", at + _HEADER_BYTES, _WINDOW_BYTES, window_count)
        self.end = at = at + _HEADER_BYTES + window_count * _WINDOW_BYTES
        if self.conditioned:
            self.channels = records(image, "<qIbBB", at, _CHANNEL_BYTES, p)
            self.end += p * _CHANNEL_BYTES + 2 * (p * self.order + 3 * triangle(p) + p)
        else:
            self.channels = [(0, 0, 12, source, 0) for source in range(p)]

    def table(self, number: int) -> array:
        """Taps, whitening, pattern, signature or leverage, by its number in that order."""
        p = self.channel_count
        sizes = (p * self.order, triangle(p), triangle(p), triangle(p), p)
        end = self.end - 2 * sum(sizes[number + 1 :])
        return array("h", self.image[end - 2 * sizes[number] : end])

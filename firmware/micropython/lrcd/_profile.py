"""Checks a profile's image, and decodes it."""

import struct
from array import array

from ._math import const, triangle

_VERSION = const(1)
_HEADER_BYTES = const(32)
_WINDOW_BYTES = const(40)
_CHANNEL_BYTES = const(16)
_CHECKSUM_BYTES = const(4)
_MAX_ROW_WEIGHT = const(1 << 18)  # keeps a row's dot product with counts within 32 bits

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


def _require(condition: object) -> None:
    if not condition:
        raise ValueError("a field of the profile is out of range: export it again")


class Profile:
    """The members of lrcd_profile. A window is (thresholds, releases, length), with levels indexed by side,
    and a channel is (offset, frozen_after, scale, source, drift)."""

    def __init__(self, image: "bytes | bytearray | memoryview") -> None:
        self.image = image = bytes(image)
        size = len(image) - _CHECKSUM_BYTES
        if (
            size < _HEADER_BYTES
            or image[:4] != b"LRCP"
            or crc32(image[:size]) != struct.unpack_from("<I", image, size)[0]
        ):
            raise ValueError("the profile is cut short or damaged: export it again")
        if struct.unpack_from("<H", image, 4)[0] != _VERSION:
            raise NotImplementedError("the profile is of a later format: update lrcd on this node")
        self.conditioned, self.centred, self.input_count, p, window_count, order = image[6:12]
        self.hold, self.clip, self.glitch, self.glitch_gap, self.invalid_after, self.gain = (
            struct.unpack_from("<I4HB", image, 12)
        )
        self.channel_count, self.order = p, order
        _require(1 <= p <= self.input_count <= 64 and 1 <= window_count <= 4)
        _require(self.centred <= 1 and self.invalid_after)

        channels_at = _HEADER_BYTES + window_count * _WINDOW_BYTES
        if self.conditioned:
            _require(size == channels_at + p * _CHANNEL_BYTES + 2 * (p * order + 3 * triangle(p) + p))
            self.channels = [
                struct.unpack_from("<qIbBB", image, channels_at + i * _CHANNEL_BYTES) for i in range(p)
            ]
            _require(order <= 32 and self.gain <= 15 and (self.glitch_gap or not self.glitch))
            taps, whitening = self.table(0), self.table(1)
            for i, (offset, _, scale, source, drift) in enumerate(self.channels):
                _require(source < self.input_count and drift <= 24)
                _require(abs(scale) <= 100 and abs(offset) <= 1 << 52)
                for row in (taps[i * order : (i + 1) * order], whitening[triangle(i) : triangle(i + 1)]):
                    _require(sum(map(abs, row)) <= _MAX_ROW_WEIGHT)
        else:
            _require(size == channels_at and not order and p == self.input_count)
            self.channels = [(0, 0, 12, source, 0) for source in range(p)]

        self.windows = []
        shorter = 0
        for at in range(_HEADER_BYTES, channels_at, _WINDOW_BYTES):
            fields = struct.unpack_from("<4QH", image, at)
            _require(shorter < fields[4] <= 4096 and max(fields[:2]) < 1 << 55)
            shorter = fields[4]
            _require(shorter > 1 or not (self.centred and fields[1]))
            self.windows.append((fields[:2], fields[2:4], shorter))

    def table(self, number: int) -> array:
        """Taps, whitening, pattern, signature or leverage, by its number in that order."""
        p = self.channel_count
        sizes = (p * self.order, triangle(p), triangle(p), triangle(p), p)
        end = len(self.image) - _CHECKSUM_BYTES - 2 * sum(sizes[number + 1 :])
        return array("h", self.image[end - 2 * sizes[number] : end])

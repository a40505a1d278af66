"""Takes a profile from the host, piece by piece."""

import gc

from ._math import const
from ._profile import crc32
from ._requests import MALFORMED, SPARE_BYTES, STATE, TOO_LARGE, Refusal, require, unpack
from ._station import Station

_CORRUPT = const(5)
_UNSUPPORTED = const(6)


class Loader:
    def __init__(self, station: Station) -> None:
        self._station = station
        self._incoming = bytearray()
        self._image_size = self._received = 0

    def begin(self, payload: memoryview) -> bytes:
        image_size, label_size = unpack("<II", payload)
        self._incoming, self._image_size, self._received = bytearray(), 0, 0
        require(image_size, MALFORMED)
        gc.collect()
        require(image_size + label_size + SPARE_BYTES < gc.mem_free(), TOO_LARGE)
        self._incoming = bytearray(image_size + label_size)
        self._image_size = image_size
        return b""

    def data(self, payload: memoryview) -> bytes:
        (offset,) = unpack("<I", payload[:4])
        require(self._image_size and offset == self._received, STATE)
        end = offset + len(payload) - 4
        require(end <= len(self._incoming), MALFORMED)
        self._incoming[offset:end] = payload[4:]
        self._received = end
        return b""

    def commit(self, payload: memoryview) -> bytes:
        crc, _ = unpack("<IB", payload)
        incoming, size = memoryview(self._incoming), self._image_size
        require(size and self._received == len(incoming), STATE)
        self._incoming, self._image_size = bytearray(), 0
        require(crc32(incoming) == crc, _CORRUPT)
        try:
            spare = bytearray(SPARE_BYTES)
            self._station.adopt(incoming[:size], bytes(incoming[size:]))
            del spare
            return b"\0"  # not stored: `edge-lrcd flash` does that, in a way that survives a power cut
        except NotImplementedError:
            status = _UNSUPPORTED
        except ValueError:
            status = _CORRUPT
        raise Refusal(status)  # out here, since MicroPython cannot chain exceptions

"""Answers the host's requests, as docs/protocol.md defines them. The rarer ones load on first use."""

import gc
import struct
import sys
from time import ticks_diff, ticks_ms

from ._link import MAX_PAYLOAD, VERSION, frame
from ._math import const
from ._profile import crc32
from ._station import REPLAY, STREAM, WATCH, Station, pack_event

if False:
    from ._loading import Loader

_FIRST_REQUEST = const(0x20)
_LAST_REQUEST = const(0x3F)
_LEARN = const(0x30)
_READ_IMAGE = const(0x32)
_REPLY = const(0x40)

_UNKNOWN = const(1)
MALFORMED = const(2)
STATE = const(3)
TOO_LARGE = const(4)
_NO_PROFILE = const(7)
_NO_SENSOR = const(8)

_MICROPYTHON = const(1)
_MICROSECONDS = const(1)
SPARE_BYTES = const(4096)  # left for frames, and for the long integers of an alarm


class Refusal(Exception):
    """Its argument is the status."""


def require(condition: object, status: int) -> None:
    if not condition:
        raise Refusal(status)


def unpack(layout: str, payload: memoryview) -> tuple:
    require(len(payload) == struct.calcsize(layout), MALFORMED)
    return struct.unpack(layout, payload)


def _version_asked(payload: memoryview) -> int:
    """A host that names no version knows only the first."""
    require(len(payload) <= 1, MALFORMED)
    return VERSION if len(payload) and payload[0] >= VERSION else 1


class Requests:
    def __init__(self, station: Station) -> None:
        self._station = station
        self._handlers = {
            0x20: self._identify,
            0x21: self._status,
            0x22: self._read_label,
            0x23: lambda payload: self._loading().begin(payload),
            0x24: lambda payload: self._loading().data(payload),
            0x25: lambda payload: self._loading().commit(payload),
            0x26: self._set_mode,
            0x27: lambda payload: self._replay(payload, 1),
            0x28: lambda payload: self._replay(payload, 2),
            0x29: self._score,
            0x3E: self._health,
        }
        self._loader: Loader | None = None
        self._last_request = self._last_reply = b""
        self._lease_ms = self._stride = 0
        self._answered = ticks_ms()

    def answer(self, body: memoryview) -> bytes:
        """The reply's frame; nothing, if the body is no request."""
        kind, sequence = struct.unpack_from("<BH", body)
        if not _FIRST_REQUEST <= kind <= _LAST_REQUEST:
            return b""
        request = bytes(body[1:3]) + bytes(body[-4:])
        if request != self._last_request:
            try:
                if _LEARN <= kind <= _READ_IMAGE:
                    from ._learn_node import answer

                    reply = b"\0" + answer(self._station, kind, body[3:-4])
                else:
                    require(kind in self._handlers, _UNKNOWN)
                    reply = b"\0" + self._handlers[kind](body[3:-4])
            except Refusal as refusal:
                reply = bytes(refusal.args)
            except MemoryError:
                reply = bytes((TOO_LARGE,))
            self._last_request, self._last_reply = request, frame(kind + _REPLY, sequence, reply)
        self._answered = ticks_ms()
        return self._last_reply

    def check_lease(self) -> None:
        if self._station.mode != WATCH and ticks_diff(ticks_ms(), self._answered) > self._lease_ms:
            self._station.set_mode(WATCH)

    def _identify(self, payload: memoryview) -> bytes:
        station = self._station
        shape = (0, 0, 0)
        if detector := station.detector:
            shape = (len(detector.channels), detector._profile.channel_count, len(detector.sides))
        major, minor = sys.implementation.version[:2]
        gc.collect()
        return (
            struct.pack(
                "<BBHB", _version_asked(payload), _MICROPYTHON, MAX_PAYLOAD, min(station.sensor.count, 255)
            )
            + bytes(shape)
            + struct.pack("<III", station.image_crc, len(station.label), crc32(station.label))
            + struct.pack("<IB", max(gc.mem_free() - SPARE_BYTES, 0), _MICROSECONDS)
            + f"MicroPython {major}.{minor} on {sys.platform}".encode()[:48]
        )

    def _status(self, payload: memoryview) -> bytes:
        station, detector, version = self._station, self._station.detector, _version_asked(payload)
        counts = (detector.samples, detector.invalid_samples) if detector else (0, 0)
        reply = struct.pack("<BBQQ", station.mode, station.alarm, *counts)
        reply += pack_event(detector.event if detector else None, version)
        if version > 1:
            reply += bytes((detector._strongest.regime if detector else 0,))
        return reply

    def _score(self, payload: memoryview) -> bytes:
        require(not len(payload), MALFORMED)
        if not (detector := self._station.detector):
            raise Refusal(_NO_PROFILE)
        return struct.pack("<f", detector.score)

    def _read_label(self, payload: memoryview) -> bytes:
        (offset,) = unpack("<I", payload)
        require(offset <= len(self._station.label), MALFORMED)
        return self._station.label[offset : offset + MAX_PAYLOAD - 1]

    def _health(self, payload: memoryview) -> bytes:
        require(not len(payload), MALFORMED)
        station, fault = self._station, self._station.fault()
        counts = (station.stream.late, station.stream.skipped) if station.stream else (0, 0)
        last_bit = b"\x01\x00\x80\x3f"  # some boards keep a float inside a pointer, and drop two bits for it
        float_bits = 24 if struct.pack("<f", struct.unpack("<f", last_bit)[0]) == last_bit else 22
        head = struct.pack("<IIBB", counts[0] & 0xFFFFFFFF, counts[1] & 0xFFFFFFFF, float_bits, bool(fault))
        return (head + (fault or station.trouble).encode())[: MAX_PAYLOAD - 1]

    def _loading(self) -> "Loader":
        if not self._loader:
            from ._loading import Loader

            self._loader = Loader(self._station)
        return self._loader

    def _set_mode(self, payload: memoryview) -> bytes:
        mode, lease_ms, stride = unpack("<BHH", payload)
        require(mode <= REPLAY, MALFORMED)
        require(mode != REPLAY or self._station.detector, _NO_PROFILE)
        require(mode != STREAM or self._station.sensor.read, _NO_SENSOR)
        self._lease_ms, self._stride = lease_ms, stride
        self._station.set_mode(mode)
        return b""

    def _replay(self, payload: memoryview, version: int) -> bytes:
        from ._replay import replay

        return replay(self._station, self._stride, payload, version)

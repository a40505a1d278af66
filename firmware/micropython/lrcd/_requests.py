"""Answers the host's requests, as docs/protocol.md defines them."""

import gc
import struct
import sys
from time import ticks_diff, ticks_ms, ticks_us

from ._event import ALARM, ENDED, STARTED
from ._link import MAX_PAYLOAD, frame
from ._math import const
from ._profile import crc32
from ._station import REPLAY, STREAM, WATCH, Station, pack_event

if False:
    from ._detector import Detector

VERSION = const(1)

_FIRST_REQUEST = const(0x20)
_LAST_REQUEST = const(0x3F)
_REPLY = const(0x40)

_UNKNOWN = const(1)
_MALFORMED = const(2)
_STATE = const(3)
_TOO_LARGE = const(4)
_CORRUPT = const(5)
_UNSUPPORTED = const(6)
_NO_PROFILE = const(7)
_NO_SENSOR = const(8)

_MICROPYTHON = const(1)
_MICROSECONDS = const(1)
_SPARE_BYTES = const(4096)  # left for frames, and for the long integers of an alarm
_LONGEST_TURN_MS = const(500)  # a slow board answers with fewer records, well within the host's time-out


class _Refusal(Exception):
    """Its argument is the status."""


def _require(condition: object, status: int) -> None:
    if not condition:
        raise _Refusal(status)


def _unpack(layout: str, payload: memoryview) -> tuple:
    _require(len(payload) == struct.calcsize(layout), _MALFORMED)
    return struct.unpack(layout, payload)


class Requests:
    def __init__(self, station: Station) -> None:
        self._station = station
        self._handlers = (
            self._identify,
            self._status,
            self._read_label,
            self._load_begin,
            self._load_data,
            self._load_commit,
            self._set_mode,
            self._replay,
        )
        self._last_request = self._last_reply = b""
        self._incoming = bytearray()
        self._image_size = self._received = self._lease_ms = self._stride = 0
        self._answered = ticks_ms()

    def answer(self, body: memoryview) -> bytes:
        """The reply's frame; nothing, if the body is no request."""
        kind, sequence = struct.unpack_from("<BH", body)
        if not _FIRST_REQUEST <= kind <= _LAST_REQUEST:
            return b""
        request = bytes(body[1:3]) + bytes(body[-4:])
        if request != self._last_request:
            try:
                _require(kind - _FIRST_REQUEST < len(self._handlers), _UNKNOWN)
                reply = b"\0" + self._handlers[kind - _FIRST_REQUEST](body[3:-4])
            except _Refusal as refusal:
                reply = bytes(refusal.args)
            except MemoryError:
                reply = bytes((_TOO_LARGE,))
            self._last_request, self._last_reply = request, frame(kind + _REPLY, sequence, reply)
        self._answered = ticks_ms()
        return self._last_reply

    def check_lease(self) -> None:
        if self._station.mode != WATCH and ticks_diff(ticks_ms(), self._answered) > self._lease_ms:
            self._station.set_mode(WATCH)

    def _identify(self, payload: memoryview) -> bytes:
        _require(not len(payload), _MALFORMED)
        station = self._station
        shape = (0, 0, 0)
        if detector := station.detector:
            shape = (len(detector.channels), detector._profile.channel_count, len(detector.sides))
        major, minor = sys.implementation.version[:2]
        gc.collect()
        return (
            struct.pack("<BBHB", VERSION, _MICROPYTHON, MAX_PAYLOAD, min(station.sensor_count, 255))
            + bytes(shape)
            + struct.pack("<III", station.image_crc, len(station.label), crc32(station.label))
            + struct.pack("<IB", max(gc.mem_free() - _SPARE_BYTES, 0), _MICROSECONDS)
            + f"MicroPython {major}.{minor} on {sys.platform}".encode()[:48]
        )

    def _status(self, payload: memoryview) -> bytes:
        _require(not len(payload), _MALFORMED)
        station, detector = self._station, self._station.detector
        counts = (detector.samples, detector.invalid_samples) if detector else (0, 0)
        return struct.pack("<BBQQ", station.mode, station.alarm, *counts) + pack_event(
            detector.event if detector else None
        )

    def _read_label(self, payload: memoryview) -> bytes:
        (offset,) = _unpack("<I", payload)
        _require(offset <= len(self._station.label), _MALFORMED)
        return self._station.label[offset : offset + MAX_PAYLOAD - 1]

    def _load_begin(self, payload: memoryview) -> bytes:
        image_size, label_size = _unpack("<II", payload)
        self._incoming, self._image_size, self._received = bytearray(), 0, 0
        _require(image_size, _MALFORMED)
        gc.collect()
        _require(image_size + label_size + _SPARE_BYTES < gc.mem_free(), _TOO_LARGE)
        self._incoming = bytearray(image_size + label_size)
        self._image_size = image_size
        return b""

    def _load_data(self, payload: memoryview) -> bytes:
        (offset,) = _unpack("<I", payload[:4])
        _require(self._image_size and offset == self._received, _STATE)
        end = offset + len(payload) - 4
        _require(end <= len(self._incoming), _MALFORMED)
        self._incoming[offset:end] = payload[4:]
        self._received = end
        return b""

    def _load_commit(self, payload: memoryview) -> bytes:
        crc, _ = _unpack("<IB", payload)
        incoming, size = memoryview(self._incoming), self._image_size
        _require(size and self._received == len(incoming), _STATE)
        self._incoming, self._image_size = bytearray(), 0
        _require(crc32(incoming) == crc, _CORRUPT)
        try:
            spare = bytearray(_SPARE_BYTES)
            self._station.adopt(incoming[:size], bytes(incoming[size:]))
            del spare
            return b"\0"  # not stored: `edge-lrcd flash` does that, in a way that survives a power cut
        except NotImplementedError:
            status = _UNSUPPORTED
        except ValueError:
            status = _CORRUPT
        raise _Refusal(status)  # out here, since MicroPython cannot chain exceptions

    def _set_mode(self, payload: memoryview) -> bytes:
        mode, lease_ms, stride = _unpack("<BHH", payload)
        _require(mode <= REPLAY, _MALFORMED)
        _require(mode != REPLAY or self._station.detector, _NO_PROFILE)
        _require(mode != STREAM or self._station.read, _NO_SENSOR)
        self._lease_ms, self._stride = lease_ms, stride
        self._station.set_mode(mode)
        return b""

    def _replay(self, payload: memoryview) -> bytes:
        first, form = _unpack("<IB", payload[:5])
        detector = self._station.detector
        if not detector or self._station.mode != REPLAY or first != detector.samples & 0xFFFFFFFF:
            raise _Refusal(_STATE)
        count = detector._profile.channel_count if form == 2 else len(detector.channels)
        _require(form <= 2 and len(payload) > 5 and (len(payload) - 5) % (4 * count) == 0, _MALFORMED)
        layout = "<" + str(count) + ("i" if form else "f")
        records = b""
        began = ticks_ms()
        for at in range(5, len(payload), 4 * count):
            records += self._record(detector, form, struct.unpack_from(layout, payload, at))
            is_full = 1 + len(records) + 33 + 4 * len(detector.sides) > MAX_PAYLOAD
            if is_full or ticks_diff(ticks_ms(), began) > _LONGEST_TURN_MS:
                break
        return records

    def _record(self, detector: "Detector", form: int, sample: tuple) -> bytes:
        if form == 1:
            sample = tuple(None if value == -0x80000000 else value for value in sample)
        began = ticks_us()
        flags = detector.update_counts(sample) if form == 2 else detector.update(sample)
        record = struct.pack("<BI", flags, ticks_diff(ticks_us(), began))
        self._station.alarm = flags & ALARM != 0
        if flags & (STARTED | ENDED):
            record += pack_event(detector.event)
        if self._stride and detector.samples % self._stride == 0:
            for window, side in detector.sides:
                record += struct.pack("<f", detector.eigenvalue(window, side))
        return record

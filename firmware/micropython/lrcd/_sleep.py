"""A detector as bytes: a header, its fields, and a checksum. The proofs of silence are found again."""

import struct
from array import array

from ._condition import CHANGING
from ._event import KINDS, SIDES, Event
from ._math import const
from ._profile import crc32
from ._window import CHANGING as TRACK_CHANGING

if False:
    from typing import Any

    from ._detector import Detector
    from ._layer import Layer

_MAGIC = b"LRCM"
_VERSION = const(1)
_HEADER = "<4sIBB4s"  # magic, size without the checksum, version, regime, and the profile's checksum
_HEADER_BYTES = const(14)
_NO_EVENT = const(255)
_NO_READING = -1 << 31


class _Passage:
    """One list of fields serves to save, and with `saved` to restore."""

    def __init__(self, saved: "memoryview | None") -> None:
        self.saved = saved
        self.pieces: list[bytes] = []
        self.at = _HEADER_BYTES

    def raw(self, piece: bytes) -> bytes:
        self.at += len(piece)
        if self.saved:
            return bytes(self.saved[self.at - len(piece) : self.at])
        self.pieces.append(piece)
        return piece

    def values(self, layout: str, values: "Any") -> tuple:
        return struct.unpack("<" + layout, self.raw(struct.pack("<" + layout, *values)))

    def fields(self, owner: object, layout: str, names: str) -> None:
        each = names.split()
        for k, value in enumerate(self.values(layout, [getattr(owner, name) for name in each])):
            setattr(owner, each[k], value)

    def items(self, buffer: array, code: str = "i", first: int = 0, end: int = 0) -> None:
        end = end or len(buffer)
        piece = self.raw(bytes(buffer[first:end]))
        if self.saved:
            buffer[first:end] = array(code, piece)

    def event(self, event: "Event | None") -> "Event | None":
        fields: list[Any] = [_NO_EVENT, 0, 0.0, 0, 0, 0, 0, b""]
        if event:
            fields = [KINDS.index(event.kind), SIDES.index(event.side), event.value, event.window or 0]
            fields += [event.regime_number, event.pitch, len(event.positions), bytes(event.positions)]
        kind, side, value, window, regime, pitch, count, named = self.values("BBfHBHB4s", fields)
        if kind == _NO_EVENT:
            return None
        return Event(
            0, None, SIDES[side], value, window or None, list(named[:count]), KINDS[kind], regime, pitch
        )


def _pass_views(way: _Passage, layer: "Layer") -> None:
    way.fields(layer, "BBI", "told held unconfirmed")
    for gauge in layer.gauges:
        for buffer, first, end in gauge.changing():
            way.items(buffer, "i", first, end)
    if tones := layer.tones:
        way.fields(tones, "B", "latched")
        for first, end in tones.changing():
            kept = way.values(f"{end - first}h", tones.state[first:end])
            tones.state[first:end] = array("i", kept)
    if roles := layer.roles:
        readings = [_NO_READING if reading is None else reading for reading in roles.readings]
        roles.readings = [
            None if each == _NO_READING else each for each in way.values(f"{len(readings)}i", readings)
        ]
    if regimes := layer.regimes:
        way.fields(regimes, "B", "contested")
        way.items(regimes.behind)
    if doubt := layer.doubt:
        way.fields(doubt, "IIHHHBB", "strength unsettled age recovery quiet narrow origin")
        doubt.event = way.event(doubt.event)


def _pass_fields(way: _Passage, detector: "Detector") -> None:
    noise, strongest = detector._noise, detector._strongest
    way.fields(detector, "III", "_laps _in_lap _calm")
    way.fields(strongest, "QQIB", "start end strength regime")
    strongest.event = way.event(strongest.event)
    way.fields(noise, "QIIHBB", "invalid_samples starved head filled over latched")
    way.fields(noise.conditioner, "HHHBBB", "wary knocks squeezed clipped settling frozen")
    way.items(noise.conditioner.state, "i", CHANGING)
    way.items(noise.ring, "H")
    for track, _, _ in noise.windows:
        way.items(track.state, "i", TRACK_CHANGING)
    for watch in noise.watches:
        (threshold,) = way.values("Q", [watch.threshold])
        if way.saved:
            watch.set_threshold(threshold)
        way.fields(watch, "qB", "lead latched")
        way.items(watch.direction)
    if detector._layer:
        _pass_views(way, detector._layer)


def save(detector: "Detector") -> bytes:
    if detector.learning:
        raise ValueError("a detector cannot be saved while it learns")
    way = _Passage(None)
    _pass_fields(way, detector)
    regime = detector._layer.regime if detector._layer else 0
    way.pieces.insert(0, struct.pack(_HEADER, _MAGIC, way.at, _VERSION, regime, detector._profile.image[-4:]))
    crc = 0
    for piece in way.pieces:
        crc = crc32(piece, crc)
    way.pieces.append(struct.pack("<I", crc))
    return b"".join(way.pieces)


def _fault(detector: "Detector", saved: memoryview) -> str:
    if len(saved) < _HEADER_BYTES + 4 or bytes(saved[:4]) != _MAGIC:
        return "is empty, or no detector's"
    _, size, version, _, profile_crc = struct.unpack_from(_HEADER, saved)
    if size > len(saved) - 4 or crc32(saved[:size]) != struct.unpack_from("<I", saved, size)[0]:
        return "is cut short or damaged"
    if version != _VERSION:
        return "is of another version of lrcd"
    return "" if profile_crc == detector._profile.image[-4:] else "is of another profile"


def restore(detector: "Detector", data: "bytes | bytearray | memoryview") -> None:
    detector.reset()
    saved = memoryview(data)
    if fault := _fault(detector, saved):
        raise ValueError(f"the saved state {fault}, so the detector starts afresh")
    regime = struct.unpack_from(_HEADER, saved)[3]
    if regime and detector._layer and detector._layer.regimes:
        detector._layer.regimes.enter(regime)
    _pass_fields(_Passage(saved), detector)

"""Feeds the detector the samples that the host sends, and says what each gave."""

import struct
from time import ticks_diff, ticks_ms, ticks_us

from ._detector import Detector
from ._event import ALARM, ENDED, STARTED
from ._link import MAX_PAYLOAD
from ._math import const
from ._requests import MALFORMED, STATE, Refusal, require, unpack
from ._setup import set_regime
from ._station import REPLAY, Station, pack_event

_LONGEST_TURN_MS = const(500)  # a slow board answers with fewer records, well within the host's time-out
_NOT_TOLD = const(255)
_LARGEST_RECORD = const(43)  # besides its eigenvalues


def replay(station: Station, stride: int, payload: memoryview, version: int) -> bytes:
    head = 7 if version > 1 else 5
    first, form = unpack("<IB", payload[:5])
    detector = station.detector
    if not detector or station.mode != REPLAY or first != detector.samples & 0xFFFFFFFF:
        raise Refusal(STATE)
    count = detector._profile.channel_count if form == 2 else len(detector.channels)
    require(form <= 2 and len(payload) > head and (len(payload) - head) % (4 * count) == 0, MALFORMED)
    if version > 1 and payload[5]:
        detector.gap()
    if version > 1 and payload[6] != _NOT_TOLD and detector._layer and not detector.learning:
        set_regime(detector._layer, payload[6])
    layout = "<" + str(count) + ("i" if form else "f")
    records = b""
    began = ticks_ms()
    for at in range(head, len(payload), 4 * count):
        records += _record(station, detector, version, form, struct.unpack_from(layout, payload, at))
        if stride and detector.samples % stride == 0:
            records += _statistics(detector, version)
        is_full = 1 + len(records) + _LARGEST_RECORD + 8 * len(detector._profile.windows) > MAX_PAYLOAD
        if is_full or ticks_diff(ticks_ms(), began) > _LONGEST_TURN_MS:
            break
    return records


def _record(station: Station, detector: Detector, version: int, form: int, sample: tuple) -> bytes:
    if form == 1:
        sample = tuple(None if value == -0x80000000 else value for value in sample)
    began = ticks_us()
    flags = detector.update_counts(sample) if form == 2 else detector.update(sample)
    record = struct.pack("<BI", flags, ticks_diff(ticks_us(), began))
    station.alarm = flags & ALARM != 0
    if version > 1:
        record += bytes((detector._strongest.regime,))
    if flags & (STARTED | ENDED):
        record += pack_event(detector.event, version)
    return record


def _statistics(detector: Detector, version: int) -> bytes:
    """Version 1 leaves out the sides that are off. Version 2 cannot, since regimes differ in those."""
    windows = len(detector._profile.windows)
    packed = struct.pack("<fB", detector.score, 2 * windows) if version > 1 else b""
    for window in range(windows):
        for side in ("max", "min"):
            if (window, side) in detector.sides and not detector.learning:
                packed += struct.pack("<f", detector.eigenvalue(window, side))
            elif version > 1 or (window, side) in detector.sides:
                packed += struct.pack("<f", float("nan"))
    return packed

"""Feeds the detector the samples that the host sends, and says what each gave."""

import struct
from time import ticks_diff, ticks_ms, ticks_us

from ._detector import Detector
from ._event import ALARM, ENDED, STARTED
from ._link import MAX_PAYLOAD
from ._math import const
from ._requests import MALFORMED, STATE, Refusal, require, unpack
from ._station import REPLAY, Station, pack_event

_LONGEST_TURN_MS = const(500)  # a slow board answers with fewer records, well within the host's time-out


def replay(station: Station, stride: int, payload: memoryview) -> bytes:
    first, form = unpack("<IB", payload[:5])
    detector = station.detector
    if not detector or station.mode != REPLAY or first != detector.samples & 0xFFFFFFFF:
        raise Refusal(STATE)
    count = detector._profile.channel_count if form == 2 else len(detector.channels)
    require(form <= 2 and len(payload) > 5 and (len(payload) - 5) % (4 * count) == 0, MALFORMED)
    layout = "<" + str(count) + ("i" if form else "f")
    records = b""
    began = ticks_ms()
    for at in range(5, len(payload), 4 * count):
        records += _record(station, stride, detector, form, struct.unpack_from(layout, payload, at))
        is_full = 1 + len(records) + 33 + 4 * len(detector.sides) > MAX_PAYLOAD
        if is_full or ticks_diff(ticks_ms(), began) > _LONGEST_TURN_MS:
            break
    return records


def _record(station: Station, stride: int, detector: Detector, form: int, sample: tuple) -> bytes:
    if form == 1:
        sample = tuple(None if value == -0x80000000 else value for value in sample)
    began = ticks_us()
    flags = detector.update_counts(sample) if form == 2 else detector.update(sample)
    record = struct.pack("<BI", flags, ticks_diff(ticks_us(), began))
    station.alarm = flags & ALARM != 0
    if flags & (STARTED | ENDED):
        record += pack_event(detector.event)
    if stride and detector.samples % stride == 0:
        for window, side in detector.sides:
            record += struct.pack("<f", detector.eigenvalue(window, side))
    return record

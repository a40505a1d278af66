"""What a node does by itself: it reads the sensor, feeds the detector and reports events."""

import json
import struct
import sys
from time import ticks_add, ticks_diff, ticks_us

from ._detector import Detector
from ._event import ALARM, ENDED, STARTED, Event
from ._link import Link, frame
from ._math import const

if False:
    from collections.abc import Callable
    from typing import Any

WATCH = const(0)
STREAM = const(1)
REPLAY = const(2)

_EVENT = const(0x51)
_SAMPLE = const(0x52)
_IDLE_MS = const(50)
_BACKLOG_US = const(250000)  # samples later than this are given up, and counted as lost
_LONGEST_PERIOD_US = const(500000000)  # half the span of ticks_us


def pack_event(event: "Event | None") -> bytes:
    if not event:
        return bytes(28)
    side = ("max", "min", "invalid").index(event.side)
    head = (event.start, event.end or 0, event.value, event.window or 0, side, len(event.positions))
    return struct.pack("<QQfHBB", *head) + bytes(event.positions + [0] * (4 - len(event.positions)))


def _pack_values(sample: "Any") -> bytes:
    if all(isinstance(value, int) and -0x7FFFFFFF <= value <= 0x7FFFFFFF for value in sample):
        return struct.pack("<B" + "i" * len(sample), 1, *sample)
    return struct.pack("<B" + "f" * len(sample), 0, *(float("nan") if v is None else v for v in sample))


def _read_label(label: bytes) -> "tuple[list[str] | None, float | None]":
    """Channel names and rate. The node can do without both."""
    try:
        fields = json.loads(label)
        return list(fields["channels"]), float(fields["rate_hz"] or 0)
    except (ValueError, TypeError, KeyError):
        return None, None


class Station:
    def __init__(
        self,
        link: Link,
        read: "Callable[[], Any] | None",
        on_alarm: "Callable[[Event], object] | None",
        rate_hz: "float | None",
    ) -> None:
        self._link, self.read, self._on_alarm, self._rate_hz = link, read, on_alarm, rate_hz
        self.detector: Detector | None = None
        self.label = b""
        self.image_crc = self.sensor_count = self.number = 0
        self.mode = WATCH
        self.alarm = self._failing = False
        self._pace(rate_hz)

    def _pace(self, rate_hz: "float | None") -> None:
        self._period = min(round(1e6 / rate_hz), _LONGEST_PERIOD_US) if rate_hz and rate_hz > 0 else 0
        self._due = ticks_us()

    def adopt(self, image: "bytes | memoryview", label: bytes) -> None:
        """Switch to a new profile. After an exception, the old one runs on untouched."""
        channels, rate_hz = _read_label(label)
        detector = Detector(image)
        if channels and len(channels) == len(detector.channels):
            detector.channels = channels
        self._cut_event_short()
        self.detector, self.label, self.mode = detector, label, WATCH
        self.image_crc = struct.unpack("<I", image[-4:])[0]
        self._pace(self._rate_hz or rate_hz)

    def set_mode(self, mode: int) -> None:
        if self.detector and REPLAY in (mode, self.mode):
            self._cut_event_short()
            self.detector.reset()
            self._due = ticks_us()
        if mode == STREAM and self.mode != STREAM:
            self.number = 0
        self.mode = mode

    def _cut_event_short(self) -> None:
        if self.alarm and self.mode != REPLAY and self.detector and (event := self.detector.event):
            event.end = self.detector.samples
            self._report(event)
        self.alarm = False

    def _report(self, event: Event) -> None:
        self._link.write(frame(_EVENT, 0, pack_event(event)))
        if self._on_alarm:
            try:
                self._on_alarm(event)
            except Exception as error:  # a faulty handler must not stop the watch
                sys.print_exception(error)

    def step(self) -> int:
        """Take a sample if one is due. Returns how many milliseconds the caller may then wait."""
        if not self.read or self.mode == REPLAY:
            return _IDLE_MS
        now = ticks_us()
        late = ticks_diff(now, self._due) if self._period else 0
        if late < 0:
            return min(-late // 1000, _IDLE_MS)
        missed = late // self._period if late > _BACKLOG_US else 0
        self.number += missed
        self._due = ticks_add(self._due, self._period * missed)
        # A pause that is caught up must not pass for a gap, or bend the recording's rate.
        clock = self._due if self._period else now
        try:
            sample = self.read()
            if sample is None:
                self._due = now  # the sensor sets the pace, so nothing is overdue
                return 0
            self.sensor_count = len(sample)
            self._take(sample, clock)
            self._failing = False
        except Exception as error:  # a sensor that fails is an invalid sample, and in the end an event
            if not self._failing:
                sys.print_exception(error)
            self._failing = True
            count = self.sensor_count or (len(self.detector.channels) if self.detector else 0)
            self._take([None] * count, clock)
        self._due = ticks_add(self._due, self._period)
        return 0

    def _take(self, sample: "Any", clock: "Any") -> None:
        detector = self.detector
        packed = _pack_values(sample) if self.mode == STREAM and self.sensor_count else None
        if detector and len(sample) == len(detector.channels):
            flags = detector.update(sample)
            self.alarm = flags & ALARM != 0
            if flags & (STARTED | ENDED) and (event := detector.event):
                self._report(event)
        if packed:
            stamp = struct.pack("<II", self.number & 0xFFFFFFFF, clock & 0x3FFFFFFF)
            self._link.write(frame(_SAMPLE, 0, stamp + packed))
            self.number += 1

"""What a node does by itself: it feeds its sensor to the detector, and reports events."""

import json
import struct
import sys
from time import ticks_diff, ticks_ms

from ._detector import Detector
from ._event import ALARM, ENDED, KINDS, SIDES, STARTED, Event
from ._link import Link, frame
from ._math import const
from ._sensor import FAILED, Sensor, describe

if False:
    from typing import Any

WATCH = const(0)
STREAM = const(1)
REPLAY = const(2)

_EVENT = const(0x51)
_EVENT_2 = const(0x53)
_IDLE_US = const(50000)
# The detector skips up to 32 samples after a gap, so it is not told of more than one in this many.
_GAP_SPACING = const(100)
_GAPS_FORGIVEN = const(8)
# The node complains once it loses more than one reading in 20. A single outage, however long, is not enough.
_LOSS_SPACING = const(20)
_LONGEST_LOSS = const(200)
_LOSSES_FORGIVEN = const(3)


def pack_event(event: "Event | None", version: int) -> bytes:
    packed = bytes(32)
    if event:
        side, named = SIDES.index(event.side), event.positions
        packed = struct.pack(
            "<QQfHBB", event.start, event.end or 0, event.value, event.window or 0, side, len(named)
        )
        packed += bytes(named + [0] * (4 - len(named)))
        packed += struct.pack("<BBH", KINDS.index(event.kind), event.regime_number, event.pitch)
    return packed if version > 1 else packed[:28]


def _take_label(detector: Detector, label: bytes) -> None:
    """Names and rate. The node can do without them."""
    try:
        fields = json.loads(label)
        channels, regimes = list(fields["channels"]), list(fields.get("regimes", ()))
        detector.rate_hz = float(fields["rate_hz"] or 0) or None
    except (ValueError, TypeError, KeyError):
        return
    if len(channels) == len(detector.channels):
        detector.channels = channels
    if len(regimes) == len(detector.regimes):
        detector.regimes = regimes


class Station:
    """`trouble` is the last thing that went wrong without leaving the node blind."""

    outcome: "Any" = None  # of the last learning
    installed = bytes(4)  # the checksum of the profile that was installed

    def __init__(self, link: Link, sensor: Sensor) -> None:
        self.link, self.sensor = link, sensor
        self.detector: Detector | None = None
        self.stream: Any = None
        self.listeners: list[Any] = []
        self.label = b""
        self.trouble = ""
        self.image_crc = self._gap_debt = self._loss_debt = 0
        self.mode = WATCH
        self.alarm = self._silent = self._updating = False
        self._heard = ticks_ms()

    def adopt(self, image: "bytes | memoryview", label: bytes) -> None:
        """Switch to a new profile. After an exception, the old one runs on untouched."""
        detector = Detector(image)
        _take_label(detector, label)
        self._cut_event_short()
        self.detector, self.label, self.mode, self.trouble = detector, label, WATCH, ""
        self.image_crc = struct.unpack("<I", image[-4:])[0]
        self.sensor.expect(detector.rate_hz)
        self._heard, self._silent = ticks_ms(), False

    def set_mode(self, mode: int) -> None:
        if REPLAY in (mode, self.mode):
            self._start_afresh()
        if mode == STREAM and self.mode != STREAM:
            from ._stream import Stream

            self.stream = Stream(self.link, self.sensor)
            self.sensor.resume()
        self.mode = mode

    def fault(self) -> str:
        sensor, detector = self.sensor, self.detector
        if sensor.fault:
            return sensor.fault
        if detector and sensor.count and sensor.count != len(detector.channels):
            return f"the sensor gives {sensor.count} values and the profile takes {len(detector.channels)}"
        return f"the sensor has given no sample for {sensor.patience_ms / 1000:g} s" if self._silent else ""

    def complain(self, what: str, error: Exception) -> None:
        if (trouble := describe(what, error)) != self.trouble:
            self.trouble = trouble
            sys.print_exception(error)

    def recover(self, error: "Exception | None") -> None:
        """Carry on after an exception. One that cut an update short has left the windows inconsistent."""
        if error:
            self.complain("it has restarted after an error", error)
        if self._updating or self.mode == REPLAY:
            self._start_afresh()
            self.mode = WATCH if self.mode == REPLAY else self.mode

    def _start_afresh(self) -> None:
        self._cut_event_short()
        if self.detector:
            self.detector.reset()
        self.sensor.resume()
        self._heard, self._silent, self._updating = ticks_ms(), False, False

    def _cut_event_short(self) -> None:
        alarm, self.alarm = self.alarm, False
        if alarm and self.mode != REPLAY and self.detector and (event := self.detector.event):
            event.end = self.detector.samples
            self._report(event)

    def _report(self, event: Event) -> None:
        self.link.write(frame(_EVENT, 0, pack_event(event, 1)) + frame(_EVENT_2, 0, pack_event(event, 2)))
        for handler in [self.sensor.on_alarm] + self.listeners:  # noqa: RUF005  MicroPython has no [*list]
            try:
                if handler:
                    handler(event)
            except Exception as error:  # a faulty handler must not stop the watch
                self.complain("an alarm handler failed", error)

    def step(self) -> int:
        """Take a sample if one is due. Returns how many microseconds the caller may then wait."""
        sensor, detector = self.sensor, self.detector
        if wait := _IDLE_US if self.mode == REPLAY else sensor.wait():
            return wait
        sample = sensor.take(self._silent)
        if sample is FAILED:
            self._watch(FAILED)
        elif sample is not None and (not detector or sensor.count == len(detector.channels)):
            quiet = ticks_diff(ticks_ms(), self._heard)
            if self._silent and not sensor.period:  # with no rate to go by, it may only be slow
                sensor.patience_ms = max(sensor.patience_ms, min(2 * quiet, 3600000))
            self._heard, self._silent = ticks_ms(), False
            self._watch(sample)
        elif self._silent or ticks_diff(ticks_ms(), self._heard) > sensor.patience_ms:
            self._silent = True
            self._watch(FAILED)
        if sample is not None:
            if self.mode == STREAM:
                self.stream.send(sample)
            sensor.lost = 0
        return sensor.wait()

    def _watch(self, sample: "Any") -> None:
        sensor, detector = self.sensor, self.detector
        if sample is not FAILED:
            recovered, sensor.fault = sensor.fault, ""
            if detector and (sensor.lost or recovered):
                self._note_gap(detector)
        if not detector:
            return
        if self._gap_debt:
            self._gap_debt -= 1
        if self._loss_debt:
            self._loss_debt -= 1
        self._updating = True
        try:
            flags = detector.update([None] * len(detector.channels) if sample is FAILED else sample)
        except TypeError as error:  # which comes before any change to the detector
            sensor.fault = describe("read() gave something that is no number", error)
            flags = detector.update([None] * len(detector.channels))
        self.alarm = flags & ALARM != 0
        event = detector.event if flags & (STARTED | ENDED) else None
        self._updating = False
        if event:
            self._report(event)

    def _note_gap(self, detector: Detector) -> None:
        if self._gap_debt < _GAPS_FORGIVEN * _GAP_SPACING:
            self._gap_debt += _GAP_SPACING
            detector.gap()
        self._loss_debt += _LOSS_SPACING * min(self.sensor.lost, _LONGEST_LOSS)
        if self._loss_debt > _LOSSES_FORGIVEN * _LONGEST_LOSS * _LOSS_SPACING:
            self._loss_debt = 0
            self.trouble = "it has been losing readings often: lower the rate, or poll it more often"

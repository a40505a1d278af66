"""Sends each sample to a host that records."""

import struct

from ._link import Link, frame
from ._math import const
from ._sensor import Sensor

if False:
    from typing import Any

_SAMPLE = const(0x52)


def _pack(number: int, clock: int, sample: "Any") -> bytes:
    for value in sample:
        if type(value) is not int or abs(value) >> 31:
            floats = (float("nan") if value is None else value for value in sample)
            return struct.pack("<IIB" + "f" * len(sample), number, clock, 0, *floats)
    return struct.pack("<IIB" + "i" * len(sample), number, clock, 1, *sample)


class Stream:
    """Counts the samples that were read over half a period `late`, and those that the node `skipped`."""

    def __init__(self, link: Link, sensor: Sensor) -> None:
        self._link, self._sensor = link, sensor
        self._number = self.late = self.skipped = 0

    def send(self, sample: "Any") -> None:
        sensor = self._sensor
        if not sensor.count:
            return
        if self._number:
            self._number += sensor.lost
            self.skipped += sensor.lost
        self.late += 2 * sensor.late > sensor.period
        number, clock = self._number & 0xFFFFFFFF, sensor.clock & 0x3FFFFFFF
        try:
            packed = _pack(number, clock, sample or [None] * sensor.count)
        except TypeError:
            packed = _pack(number, clock, [None] * sensor.count)
        self._link.write(frame(_SAMPLE, 0, packed))
        self._number += 1

"""Sends each sample to a host that records."""

import struct

from ._link import Link, frame
from ._math import const
from ._sensor import Sensor

if False:
    from typing import Any

_SAMPLE = const(0x52)


def _pack_values(sample: "Any") -> bytes:
    if all(isinstance(value, int) and -0x7FFFFFFF <= value <= 0x7FFFFFFF for value in sample):
        return struct.pack("<B" + "i" * len(sample), 1, *sample)
    return struct.pack("<B" + "f" * len(sample), 0, *(float("nan") if v is None else v for v in sample))


class Stream:
    """Counts the samples that were read over half a period `late`, and those that the node `skipped`."""

    def __init__(self, link: Link, sensor: Sensor) -> None:
        self._link, self._sensor = link, sensor
        self._number = self.late = self.skipped = 0

    def send(self, sample: "Any") -> None:
        sensor = self._sensor
        if not sensor.count:
            return
        try:
            packed = _pack_values(sample or [None] * sensor.count)
        except TypeError:
            packed = _pack_values([None] * sensor.count)
        if self._number:
            self._number += sensor.lost
            self.skipped += sensor.lost
        self.late += 2 * sensor.late > sensor.period
        stamp = struct.pack("<II", self._number & 0xFFFFFFFF, sensor.clock & 0x3FFFFFFF)
        self._link.write(frame(_SAMPLE, 0, stamp + packed))
        self._number += 1

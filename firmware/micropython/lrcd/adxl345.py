"""Analog Devices' ADXL345: 6.25 to 800 Hz in steps of two, and 256 counts for each g in every range."""

from ._accelerometer import Accelerometer
from ._math import const

_BW_RATE = const(0x2C)
_POWER_CTL = const(0x2D)
_DATA_FORMAT = const(0x31)
_FIFO_CTL = const(0x38)
_FIFO_STATUS = const(0x39)

_MEASURE = const(0x08)
_FULL_RESOLUTION = const(0x08)
_BYPASS = const(0x00)
_STREAM = const(0x80)
_ENTRIES = const(0x3F)


class ADXL345(Accelerometer):
    NAME = "ADXL345"
    ADDRESSES = (0x53, 0x1D)
    IDENTITY = (0x00, 0xE5)
    DATA, DEPTH = 0x32, 32

    def _rates(self) -> range:
        return range(6, 14)  # I2C cannot carry the two above

    def _hertz(self, code: int) -> float:
        return 3200 / (1 << 15 - code)

    def _configure(self) -> None:
        self._set(_POWER_CTL, 0)
        self._set(_BW_RATE, self._rate)
        self._set(_DATA_FORMAT, _FULL_RESOLUTION | self._range)
        self._set(_POWER_CTL, _MEASURE)

    def _empty(self) -> None:
        self._set(_FIFO_CTL, _BYPASS)
        self._set(_FIFO_CTL, _STREAM)

    def _count(self) -> int:
        return self._get(_FIFO_STATUS) & _ENTRIES

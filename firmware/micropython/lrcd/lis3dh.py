"""ST's LIS3DH: 1, 10, 25, 50, 100, 200 or 400 Hz, in 12 bits."""

from ._accelerometer import Accelerometer
from ._math import const

_CTRL_REG1 = const(0x20)
_CTRL_REG2 = const(0x21)
_CTRL_REG4 = const(0x23)
_CTRL_REG5 = const(0x24)
_FIFO_CTRL = const(0x2E)
_FIFO_SRC = const(0x2F)

_ALL_AXES = const(0x07)
_HIGH_RESOLUTION = const(0x08)
_FIFO_ON = const(0x40)
_BYPASS = const(0x00)
_STREAM = const(0x80)
_FULL = const(0x40)
_LEVEL = const(0x1F)


class LIS3DH(Accelerometer):
    NAME = "LIS3DH"
    ADDRESSES = (0x18, 0x19)
    IDENTITY = (0x0F, 0x33)
    DATA, DEPTH = 0x28 | 0x80, 32  # the top bit makes the address count up
    SHIFT = 4

    def _rates(self) -> range:
        return range(1, 8)

    def _hertz(self, code: int) -> float:
        return (0, 1, 10, 25, 50, 100, 200, 400)[code]

    def _configure(self) -> None:
        self._set(_CTRL_REG1, self._rate << 4 | _ALL_AXES)
        self._set(_CTRL_REG2, 0)  # no high-pass filter
        self._set(_CTRL_REG4, self._range << 4 | _HIGH_RESOLUTION)
        self._set(_CTRL_REG5, _FIFO_ON)

    def _empty(self) -> None:
        self._set(_FIFO_CTRL, _BYPASS)
        self._set(_FIFO_CTRL, _STREAM)

    def _count(self) -> int:
        status = self._get(_FIFO_SRC)
        return self.DEPTH if status & _FULL else status & _LEVEL

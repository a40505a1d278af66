"""The accelerometer of InvenSense's MPU-6050: 4 to 1000 Hz, and 32768 / range_g counts for each g."""

from ._accelerometer import Accelerometer
from ._math import const

_SMPLRT_DIV = const(0x19)
_CONFIG = const(0x1A)
_ACCEL_CONFIG = const(0x1C)
_FIFO_EN = const(0x23)
_USER_CTRL = const(0x6A)
_PWR_MGMT_1 = const(0x6B)
_PWR_MGMT_2 = const(0x6C)
_FIFO_COUNT = const(0x72)

_AWAKE_ON_GYRO_CLOCK = const(0x01)
# The widest filter that samples at 1 kHz. At low rates it lets a fault's high tones alias, and so be seen.
_FILTER_184_HZ = const(0x01)
_ACCEL_ONLY = const(0x08)
_FIFO_ON = const(0x40)
_FIFO_RESET = const(0x04)  # it acts only while the FIFO is off


class MPU6050(Accelerometer):
    NAME = "MPU-6050"
    ADDRESSES = (0x68, 0x69)
    IDENTITY = (0x75, 0x68)
    DATA, DEPTH = 0x74, 1024 // 6
    HIGH_BYTE = 0

    _size = bytearray(2)

    def _rates(self) -> range:
        return range(256)

    def _hertz(self, code: int) -> float:
        return 1000 / (1 + code)

    def _configure(self) -> None:
        self._set(_PWR_MGMT_1, _AWAKE_ON_GYRO_CLOCK)
        self._set(_PWR_MGMT_2, 0)
        self._set(_CONFIG, _FILTER_184_HZ)
        self._set(_SMPLRT_DIV, self._rate)
        self._set(_ACCEL_CONFIG, self._range << 3)
        self._set(_FIFO_EN, _ACCEL_ONLY)

    def _empty(self) -> None:
        for command in (0, _FIFO_RESET, _FIFO_ON):
            self._set(_USER_CTRL, command)

    def _count(self) -> int:
        self._i2c.readfrom_mem_into(self._address, _FIFO_COUNT, self._size)
        return (self._size[0] << 8 | self._size[1]) // 6

"""The emulated board's `machine` module: as much of it as the node, its sensors and mpremote use.

Its ADCs read noise, and the accelerometers on pins 4 (SDA) and 5 (SCL) feel a motor's hum. Once the node has
a profile, each feels a rattle in the last 200 of every 1000 samples, except while the node learns.
"""

import sys
from math import sin
from random import randint
from time import sleep_ms, ticks_diff, ticks_ms

from emulated_chips import ADXL345, LIS3DH, MPU6050

if False:
    from typing import Any

_CYCLE, _RATTLE_FROM = 1000, 800
_NO_ANSWER = 5  # EIO


def _is_rattling(number: int) -> bool:
    watches = "lrcd_profile" in sys.modules and "lrcd._learn" not in sys.modules
    return watches and number % _CYCLE >= _RATTLE_FROM


def _noise() -> int:
    return sum(randint(-500, 500) for _ in range(3))


def _motor(number: int) -> "list[float]":
    shake = 0.05 * sin(0.9 * number) + (randint(-300, 300) / 1000 if _is_rattling(number) else 0)
    return [gravity + share * shake + _noise() / 25000 for gravity, share in ((0, 1), (0, 0.6), (1, 0.3))]


class Reset(BaseException):
    pass


def reset() -> None:
    raise Reset


def deepsleep(duration_ms: int) -> None:
    sleep_ms(duration_ms)
    reset()


class Pin:
    IN, OUT = 0, 1

    def __init__(self, name: object, mode: int = IN, *, value: int = 0) -> None:
        self.name, self._level = name, value

    def value(self, level: "int | None" = None) -> int:
        if level is not None:
            self._level = int(level)
        return self._level


class ADC:
    _first: "ADC | None" = None  # reading it begins a sample
    _samples = _rattle = 0

    def __init__(self, pin: object) -> None:
        ADC._first = ADC._first or self

    def read_u16(self) -> int:
        if self is ADC._first:
            ADC._rattle = randint(-3000, 3000) if _is_rattling(ADC._samples) else 0
            ADC._samples += 1
        return 32768 + ADC._rattle + _noise()


class SoftI2C:
    chips = {chip.ADDRESS: chip(_motor) for chip in (MPU6050, LIS3DH, ADXL345)}  # noqa: RUF012

    def __init__(self, *, sda: Pin, scl: Pin, freq: int = 400000) -> None:
        self._wired = (sda.name, scl.name) == (4, 5)

    def scan(self) -> "list[int]":
        return sorted(self.chips) if self._wired else []

    def _chip(self, address: int) -> "Any":
        if not self._wired or address not in self.chips:
            raise OSError(_NO_ANSWER)
        return self.chips[address]

    def readfrom_mem(self, address: int, register: int, count: int) -> bytes:
        return self._chip(address).read(register, count)

    def readfrom_mem_into(self, address: int, register: int, buffer: bytearray) -> None:
        buffer[:] = self.readfrom_mem(address, register, len(buffer))

    def writeto_mem(self, address: int, register: int, data: bytes) -> None:
        self._chip(address).write(register, data)


class I2C(SoftI2C):
    """Each bus has the pins that it has on a Pico."""

    def __init__(self, number: int, *, sda: "Any" = None, scl: "Any" = None, freq: int = 400000) -> None:
        sda, scl = sda or Pin(4 + 2 * number), scl or Pin(5 + 2 * number)
        if sda.name not in range(2 * number, 30, 4) or scl.name not in range(2 * number + 1, 30, 4):
            raise ValueError("bad SDA or SCL pin")
        super().__init__(sda=sda, scl=scl)


class WDT:
    """The host keeps the time, so that the watchdog outlasts a soft reboot."""

    feedings: "Any" = None

    def __init__(self, *, timeout: int = 5000) -> None:
        self._timeout = timeout
        self._tell_host()

    def _tell_host(self) -> None:
        self._told = ticks_ms()
        self.feedings.write(f"{self._timeout}\n".encode())

    def feed(self) -> None:
        if ticks_diff(ticks_ms(), self._told) > 20:
            self._tell_host()

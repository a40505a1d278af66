"""The emulated board's `machine` module: as much of it as the example sensor and mpremote use.

Its ADCs read noise. Once the node has a profile, they share a rattle in the last 200 of every 1000 samples.
"""

import sys
from random import randint

_CYCLE, _RATTLE_FROM = 1000, 800


class Reset(BaseException):
    pass


def reset() -> None:
    raise Reset


class Pin:
    IN, OUT = 0, 1

    def __init__(self, name: object, mode: int = IN, *, value: int = 0) -> None:
        self._level = value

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
            rattling = "lrcd_profile" in sys.modules and ADC._samples % _CYCLE >= _RATTLE_FROM
            ADC._rattle = randint(-3000, 3000) if rattling else 0
            ADC._samples += 1
        return 32768 + ADC._rattle + sum(randint(-500, 500) for _ in range(3))

"""What the I2C accelerometers share: finding the chip, emptying its FIFO, and starting it again."""

from time import sleep_ms, ticks_diff, ticks_ms

from ._math import const
from ._sensor import Gap

if False:
    from typing import Any

_RANGES_G = (2, 4, 8, 16)
_BATCH = const(8)
_BUS_HZ = const(400000)
_SETTLE_MS = const(100)
_STALL_MS = const(1000)  # and four periods: a chip that has lost power comes back asleep, and says nothing


def _open_bus(sda: "Any", scl: "Any") -> "Any":
    """A hardware bus if one has these pins."""
    import machine

    sda, scl = machine.Pin(sda), machine.Pin(scl)
    for number in (0, 1):
        try:
            return machine.I2C(number, sda=sda, scl=scl, freq=_BUS_HZ)
        except (ValueError, TypeError, AttributeError, NotImplementedError):
            pass
    return machine.SoftI2C(sda=sda, scl=scl, freq=_BUS_HZ)


class Accelerometer:
    """Give the pins, or a bus of your own as `i2c`. The chip runs at `rate_hz`, the nearest rate that it has.

    Nothing is sent before the first `read`, so a chip that is missing at boot is only a failed reading.
    """

    NAME = ""
    ADDRESSES = (0, 0)
    IDENTITY = (0, 0)  # a register, and what it holds
    DATA = DEPTH = 0  # the register that gives the oldest sample; the samples that fit
    HIGH_BYTE, SHIFT = 1, 0

    def __init__(
        self,
        sda: "Any" = None,
        scl: "Any" = None,
        *,
        i2c: "Any" = None,
        rate_hz: float = 200,
        range_g: int = 4,
    ) -> None:
        if range_g not in _RANGES_G:
            raise ValueError("range_g must be 2, 4, 8 or 16")
        self._range = _RANGES_G.index(range_g)
        self._rate = min(self._rates(), key=lambda code: abs(self._hertz(code) - rate_hz))
        self.rate_hz = self._hertz(self._rate)
        self._i2c = i2c or _open_bus(sda, scl)
        self._rows = [bytearray(6) for _ in range(_BATCH)]
        self._byte = bytearray(1)
        self._sample = [0, 0, 0]
        self._address = self._waiting = self._fetched = self._next = 0
        self._heard: Any = None

    def _rates(self) -> range:
        """The codes of the rates."""
        raise NotImplementedError

    def _hertz(self, code: int) -> float:
        raise NotImplementedError

    def _configure(self) -> None:
        raise NotImplementedError

    def _empty(self) -> None:
        raise NotImplementedError

    def _count(self) -> int:
        raise NotImplementedError

    def _get(self, register: int) -> int:
        self._i2c.readfrom_mem_into(self._address, register, self._byte)
        return self._byte[0]

    def _set(self, register: int, value: int) -> None:
        self._byte[0] = value
        self._i2c.writeto_mem(self._address, register, self._byte)

    def _find(self) -> None:
        problem = "no %s answers on I2C. Check its power, and the pins for SDA and SCL" % self.NAME  # noqa: UP031
        for self._address in self.ADDRESSES:  # noqa: B020
            try:
                identity = self._get(self.IDENTITY[0])
            except OSError:
                continue
            if identity == self.IDENTITY[1]:
                return
            problem = f"the chip at {self._address:#x} is no {self.NAME}: its identity is {identity:#x}"
        raise OSError(problem)

    def _start_afresh(self) -> None:
        self._empty()
        self._waiting = self._fetched = self._next = 0
        first, self._heard = self._heard is None, ticks_ms()
        if not first:
            raise Gap

    def _fetch(self) -> bool:
        if not self._address:
            self._find()
            self._configure()
            sleep_ms(_SETTLE_MS)
            self._start_afresh()
        count = min(self._waiting or self._count(), _BATCH)
        if not count:
            if ticks_diff(ticks_ms(), self._heard) > _STALL_MS + 4000 // int(self.rate_hz):
                raise OSError("the " + self.NAME + " has stopped giving samples")
            return False
        for i in range(count):
            self._i2c.readfrom_mem_into(self._address, self.DATA, self._rows[i])
        # Asked afterwards, so that an overflow at any moment before or among those reads shows.
        self._waiting = self._count()
        if self._waiting + count >= self.DEPTH:
            self._start_afresh()
        self._fetched, self._next, self._heard = count, 0, ticks_ms()
        return True

    def read(self) -> "list[int] | None":
        """The oldest sample as x, y and z in the chip's counts, or None if there is none. The list is reused.

        Raises Gap if samples were lost, and OSError if the chip fails; the next call then starts it again.
        """
        try:
            if self._next == self._fetched and not self._fetch():
                return None
        except Gap:
            raise
        except BaseException:  # Ctrl-C too, which may leave a batch half read
            self._address = 0
            raise
        row, sample, high = self._rows[self._next], self._sample, self.HIGH_BYTE
        self._next += 1
        for axis in range(3):
            word = row[2 * axis + high] << 8 | row[2 * axis + 1 - high]
            sample[axis] = ((word ^ 0x8000) - 0x8000) >> self.SHIFT
        return sample

"""Models of three accelerometers, register by register, as far as their FIFOs go.

`motion(number)` gives the acceleration of each sample, as x, y and z in g.
"""

import struct
from time import ticks_diff, ticks_us

if False:
    from collections.abc import Callable, Sequence


class Chip:
    ADDRESS = FIFO_BYTES = 0
    AT_POWER_ON: "tuple[tuple[int, int], ...]" = ()

    def __init__(self, motion: "Callable[[int], Sequence[float]]") -> None:
        self._motion = motion
        self.speed = 1.0  # of its clock
        self.number = 0
        self.power_on()

    def power_on(self) -> None:
        self.registers = bytearray(128)
        for register, value in self.AT_POWER_ON:
            self.registers[register] = value
        self.fifo = b""
        self._then, self._phase = ticks_us(), 0.0

    def _catch_up(self) -> None:
        now = ticks_us()
        self._phase += ticks_diff(now, self._then) * self.fifo_hz() * self.speed / 1e6
        self._then = now
        while self._phase >= 1:
            self._phase -= 1
            if self._phase <= self.FIFO_BYTES:  # or it would only be pushed out again
                self.fifo = (self.fifo + self.encode(self._motion(self.number)))[-self.FIFO_BYTES :]
            self.number += 1

    def read(self, register: int, count: int) -> bytes:
        self._catch_up()
        data = bytearray()
        for _ in range(count):
            data.append(self.read_byte(register))
            register = self.after(register)
        return bytes(data)

    def write(self, register: int, data: bytes) -> None:
        self._catch_up()
        for value in data:
            self.write_byte(register & 0x7F, value)
            register = self.after(register)

    def oldest(self, at: int) -> int:
        """A byte of the oldest sample, which leaves the FIFO once its last has been read."""
        byte = self.fifo[at] if self.fifo else 0
        if at == 5:
            self.fifo = self.fifo[6:]
        return byte

    def after(self, register: int) -> int:
        return register + 1

    def fifo_hz(self) -> float:
        raise NotImplementedError

    def encode(self, acceleration: "Sequence[float]") -> bytes:
        raise NotImplementedError

    def read_byte(self, register: int) -> int:
        raise NotImplementedError

    def write_byte(self, register: int, value: int) -> None:
        raise NotImplementedError


def _counts(acceleration: "Sequence[float]", per_g: float, bits: int) -> "list[int]":
    limit = 1 << bits - 1
    return [max(-limit, min(round(g * per_g), limit - 1)) for g in acceleration]


class MPU6050(Chip):
    """Its FIFO holds bytes, not samples, so an overflow leaves it out of step."""

    ADDRESS, FIFO_BYTES = 0x68, 1024
    AT_POWER_ON = ((0x6B, 0x40), (0x75, 0x68))

    def after(self, register: int) -> int:
        return register if register == 0x74 else register + 1

    def fifo_hz(self) -> float:
        at = self.registers
        if at[0x6B] & 0x60 or at[0x6C] & 0x38 or not at[0x6A] & 0x40:
            return 0
        return (8000 if at[0x1A] & 7 in (0, 7) else 1000) / (1 + at[0x19])

    def encode(self, acceleration: "Sequence[float]") -> bytes:
        sources = self.registers[0x23]
        counts = _counts(acceleration, 16384 >> (self.registers[0x1C] >> 3 & 3), 16)
        others = bytes(2 * bin(sources & 0xF0).count("1"))  # the temperature and the gyroscope
        return (struct.pack(">3h", *counts) if sources & 0x08 else b"") + others

    def read_byte(self, register: int) -> int:
        if register == 0x74:
            byte, self.fifo = self.fifo[0] if self.fifo else 0, self.fifo[1:]
            return byte
        if register in (0x72, 0x73):
            return struct.pack(">H", len(self.fifo))[register - 0x72]
        return self.registers[register]

    def write_byte(self, register: int, value: int) -> None:
        if register == 0x6A and value & 0x04:
            value ^= 0x04
            if not (value | self.registers[0x6A]) & 0x40:
                self.fifo = b""
        self.registers[register] = value
        if register == 0x6B and value & 0x80:
            self.power_on()


class LIS3DH(Chip):
    ADDRESS, FIFO_BYTES = 0x18, 32 * 6
    AT_POWER_ON = ((0x0F, 0x33), (0x20, 0x07))

    def after(self, register: int) -> int:
        return register + 1 if register & 0x80 else register

    def fifo_hz(self) -> float:
        at = self.registers
        if not at[0x24] & 0x40 or at[0x2E] >> 6 != 2:
            return 0
        return (0, 1, 10, 25, 50, 100, 200, 400, 1600, 1344)[at[0x20] >> 4]

    def encode(self, acceleration: "Sequence[float]") -> bytes:
        at = self.registers
        counts = _counts(acceleration, 1000 / (1, 2, 4, 12)[at[0x23] >> 4 & 3], 12)
        dropped = 4 if at[0x20] & 0x08 else 0 if at[0x23] & 0x08 else 2
        words = (
            count >> dropped << dropped + 4 if at[0x20] >> i & 1 else 0 for i, count in enumerate(counts)
        )
        return struct.pack(">3h" if at[0x23] & 0x40 else "<3h", *words)

    def read_byte(self, register: int) -> int:
        register &= 0x7F
        if 0x28 <= register <= 0x2D:
            return self.oldest(register - 0x28)
        if register == 0x2F:
            level = len(self.fifo) // 6
            return (0x80 | min(level, 31) | (0x40 if level == 32 else 0)) if level else 0x20
        return self.registers[register]

    def write_byte(self, register: int, value: int) -> None:
        self.registers[register] = value
        if register == 0x2E and not value >> 6:
            self.fifo = b""


class ADXL345(Chip):
    ADDRESS, FIFO_BYTES = 0x53, 32 * 6
    AT_POWER_ON = ((0x00, 0xE5), (0x2C, 0x0A))

    def fifo_hz(self) -> float:
        at = self.registers
        if at[0x2D] & 0x0C != 0x08 or at[0x38] >> 6 != 2:
            return 0
        return 100 * 2.0 ** ((at[0x2C] & 15) - 10)

    def encode(self, acceleration: "Sequence[float]") -> bytes:
        span = self.registers[0x31] & 3
        if self.registers[0x31] & 0x08:
            return struct.pack("<3h", *_counts(acceleration, 256, 10 + span))
        return struct.pack("<3h", *_counts(acceleration, 256 >> span, 10))

    def read_byte(self, register: int) -> int:
        if 0x32 <= register <= 0x37:
            return self.oldest(register - 0x32)
        return len(self.fifo) // 6 if register == 0x39 else self.registers[register]

    def write_byte(self, register: int, value: int) -> None:
        self.registers[register] = value
        if register == 0x38 and not value >> 6:
            self.fifo = b""

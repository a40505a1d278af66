"""Starts the user's sensor, reads it on time, and knows when it failed or readings were lost."""

import sys
from time import ticks_add, ticks_diff, ticks_ms, ticks_us

from ._math import const

if False:
    from typing import Any

FAILED = ()  # in place of a sample

_RETRY_MS = const(1000)
_LEAST_PATIENCE_MS = const(5000)
_LONGEST_PATIENCE_MS = const(500000000)  # half the span of the ticks
_LONGEST_PERIOD_US = const(500000000)
_ASK_AGAIN_US = const(200)
_REST_US = const(20000)
_LONGEST_LAG_US = const(2000000)  # a buffer that stays empty for longer has missed readings
# A garbage collection or a scheduler's tick is caught up. After more, a burst of readings would pass for a
# sensor that has stuck, so they are given up.
_BACKLOG_US = const(25000)


class Gap(Exception):
    """`read` raises this when readings were lost, as when a chip's buffer has overflowed."""


def describe(what: str, error: Exception) -> str:
    return f"{what}: {type(error).__name__}: {error}"


def _period_us(rate_hz: "float | None") -> int:
    return min(round(1000000 / rate_hz), _LONGEST_PERIOD_US) if rate_hz and rate_hz > 0 else 0


class Sensor:
    """After `take`, `clock` is when the sample was read, `late` is how far that was past its time, and
    `lost` counts the readings before it that never came."""

    def __init__(
        self, read: "Any", on_alarm: "Any", rate_hz: "Any", buffered: bool, timeout_s: "float | None"
    ) -> None:
        self.read, self.on_alarm = read, on_alarm
        self._rate_hz, self._buffered, self._timeout_s = rate_hz, buffered, timeout_s
        self.fault = ""
        self.count = self.late = self.lost = self._profile_period = self._lag = 0
        self._tried = ticks_add(ticks_ms(), -_RETRY_MS)
        self.clock: Any = None
        self._following = False  # a chip's clock
        self._configure()

    def _configure(self) -> None:
        self.period = _period_us(self._rate_hz) or self._profile_period
        usual = max(max(self.period, self._profile_period) // 100, _LEAST_PATIENCE_MS)  # ten periods
        self.patience_ms = min(int(1000 * (self._timeout_s or 0)) or usual, _LONGEST_PATIENCE_MS)
        self.resume()

    def expect(self, rate_hz: "float | None") -> None:
        """The profile's rate."""
        self._profile_period = _period_us(rate_hz)
        self._configure()

    def resume(self) -> None:
        """The time since the last sample is not the sensor's fault."""
        self._steady, self._due = False, ticks_us()
        if not (self._following and 0 <= ticks_diff(self._due, self.clock) + self.period < _LONGEST_LAG_US):
            self.clock, self._following = self._due, False

    def fail(self, what: str, error: Exception) -> None:
        if (fault := describe(what, error)) != self.fault:
            self.fault = fault
            sys.print_exception(error)

    def _start(self) -> None:
        if ticks_diff(ticks_ms(), self._tried) < _RETRY_MS:
            return
        try:
            module = __import__("sensor")
            self.on_alarm = self.on_alarm or getattr(module, "on_alarm", None)
            self._rate_hz = self._rate_hz or float(getattr(module, "RATE_HZ", 0) or 0)
            self._buffered = self._buffered or getattr(module, "BUFFERED", False)
            self._timeout_s = self._timeout_s or float(getattr(module, "TIMEOUT_S", 0) or 0)
            self._configure()
            self.read, self.fault = module.read, ""
        except Exception as error:
            sys.modules.pop("sensor", None)
            if isinstance(error, ImportError) and "'sensor'" in str(error):
                self.fault = "there is no sensor.py"
            else:
                self.fail("sensor.py did not start", error)
        self._tried = ticks_ms()

    def wait(self) -> int:
        """Microseconds until `take` is due."""
        return max(ticks_diff(self._due, ticks_us()), 0)

    def take(self, silent: bool) -> "Any":
        """A sample, FAILED, or None if there is none yet. A `silent` sensor is asked only once a period."""
        if not self.read:
            self._start()
        now, period = ticks_us(), self.period
        try:
            sample = self.read() if self.read else None
            if sample is not None:
                self.count = len(sample)
        except Gap:
            self._skip_to(ticks_us(), 0)
            self.lost = self.lost or 1
            self._due, self._steady = now, False
            return None
        except Exception as error:
            self.fail("read() failed", error)
            sample = FAILED

        if sample is None:
            self._steady = False  # the sensor sets the pace, so nothing is overdue
            if silent:
                pause = period or _REST_US
            elif self._buffered or not self.read:
                pause = min(4 * period, _REST_US) or _REST_US
            else:
                pause = _ASK_AGAIN_US
            self._due = ticks_add(now, pause)
            if self._buffered and period:
                self._lag = ticks_diff(now, self.clock) - period
                if self._lag > _LONGEST_LAG_US + period:
                    self._skip_to(now, 1)
        elif not (self._buffered and period):
            self._keep_time(now, period)
        elif sample is FAILED:
            self._skip_to(now, 1)
            self._follow_chip(period)
            self._due = ticks_add(now, period)
        else:
            self._follow_chip(period)
        return sample

    def _skip_to(self, now: "Any", spared: int) -> None:
        """Count the periods since `clock` as lost, but for the last few."""
        if self.period:
            missed = max(ticks_diff(now, self.clock) // self.period - spared, 0)
            self.lost += missed
            self.clock, self._lag = ticks_add(self.clock, missed * self.period), 0

    def _follow_chip(self, period: int) -> None:
        """A buffered sample was measured between the last empty read and now. The chip's clock is even, so
        this one is only steered to stay within those bounds."""
        self._due = now = ticks_us()
        if not self._following:  # the chip took its time to start
            self.clock, self._lag, self._following = ticks_add(now, -period), 0, True
        steer = min(max(self._lag, 0), ticks_diff(now, self.clock) - period)
        steer = max(min(steer, period >> 2), -(period >> 2))
        self._lag -= steer
        self.clock = ticks_add(self.clock, period + steer)

    def _keep_time(self, now: "Any", period: int) -> None:
        late = ticks_diff(now, self._due) if self._steady and period else 0
        if late > _BACKLOG_US:
            self.lost += late // period
            late %= period
        self.clock, self.late, self._steady = now, late, True
        self._due = ticks_add(now, period - late)

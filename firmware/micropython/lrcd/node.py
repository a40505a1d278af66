"""The node program: watches a sensor by itself, and answers `edge-lrcd` on the REPL's port."""

from time import ticks_diff, ticks_ms

from ._link import VERSION, Link, frame
from ._math import const
from ._sensor import Gap, Sensor  # noqa: F401
from ._station import Station

if False:
    from collections.abc import Callable
    from typing import Any

    from ._detector import Detector
    from ._event import Event

_BOOT = const(0x50)
_LONGEST_POLL_MS = const(50)
_IDLE_US = const(50000)
_RETRY_MS = const(1000)
_WATCHDOG_MS = const(8000)  # near the most that an RP2040 allows


def _start_watchdog(wanted: "bool | None") -> "Any":
    """A watchdog cannot be stopped or asked about, so this file also tells `flash` to feed it."""
    try:
        with open("lrcd_watchdog") as file:
            timeout = int(file.read())
    except (OSError, ValueError):
        if not wanted:
            return None
        timeout = _WATCHDOG_MS
        with open("lrcd_watchdog", "w") as file:
            file.write(str(timeout))
    return None if wanted is False else __import__("machine").WDT(timeout=timeout)


def _adopts_learnt(station: Station) -> bool:
    try:
        open(__file__.rsplit("/", 1)[0] + "/learnt1").close()  # the first that is written
    except OSError:
        return False
    from ._learn_node import adopt_stored

    return adopt_stored(station)


class Node:
    """Watches with the profile in the module `lrcd_profile`, for as long as it is polled.

    `read`, `on_alarm`, `rate_hz`, `buffered` and `timeout_s` stand for those names in `sensor.py`, which is
    used unless `read` is given. `watchdog` is by default as `edge-lrcd flash` left it.
    """

    def __init__(
        self,
        *,
        read: "Callable[[], Any] | None" = None,
        on_alarm: "Callable[[Event], object] | None" = None,
        rate_hz: "float | None" = None,
        buffered: bool = False,
        timeout_s: "float | None" = None,
        watchdog: "bool | None" = None,
    ) -> None:
        self._watchdog = _start_watchdog(watchdog)
        self._link = link = Link()
        self._station = station = Station(link, Sensor(read, on_alarm, rate_hz, buffered, timeout_s))
        self._requests: Any = None
        try:
            profile = __import__("lrcd_profile")
            station.installed = profile.IMAGE[-4:]
            if not _adopts_learnt(station):
                station.adopt(profile.IMAGE, profile.LABEL)
        except Exception as error:  # the node stays within the host's reach
            if "'lrcd_profile'" not in str(error):
                station.complain("the profile did not load", error)
        link.write(frame(_BOOT, 0, bytes((VERSION,))))

    @property
    def detector(self) -> "Detector | None":
        return self._station.detector

    @property
    def fault(self) -> str:
        """Why the sensor gives nothing to watch, or "" while it does."""
        return self._station.fault()

    def learn(self, count: int, add: bool = False) -> None:
        """As the detector's `learn`, but the result outlasts a reset."""
        from ._learn_node import learn

        learn(self._station, count, add, True)

    def listen(self, handler: "Callable[[Event], object]") -> None:
        """Call `handler` too, after `on_alarm`."""
        self._station.listeners.append(handler)

    def poll(self) -> int:
        """Take the samples that are due, and answer the host. Returns the milliseconds until the next."""
        return self._poll() // 1000

    async def serve(self) -> None:
        """Poll for ever, as an asyncio task."""
        import asyncio

        while True:
            await asyncio.sleep_ms(min(self.poll(), 10))

    def run(self, program: "Callable[[], object] | None" = None) -> None:
        """Poll for ever, or call `program`, which polls. An error or a stray Ctrl-C only starts it again."""
        failed = None
        while True:
            try:
                try:
                    while not program or (failed is not None and ticks_diff(ticks_ms(), failed) < _RETRY_MS):
                        self._link.sleep(self._poll())
                    failed = None
                    program()
                    return
                except Exception as error:
                    failed = ticks_ms()
                    self._station.recover(error)
            except KeyboardInterrupt:
                if self._link.wants_prompt():
                    raise
                self._station.recover(None)

    def _poll(self) -> int:
        began = ticks_ms()
        try:
            while not (wait := self._turn()) and ticks_diff(ticks_ms(), began) < _LONGEST_POLL_MS:
                pass
        except Exception as error:  # if this goes on, the watchdog starves
            self._station.recover(error)
            return _IDLE_US
        if self._watchdog:
            self._watchdog.feed()
        return min(wait, _IDLE_US)

    def _turn(self) -> int:
        wait = self._station.step()
        if body := self._link.receive():
            if not self._requests:
                from ._requests import Requests  # a node that no host asks keeps the memory

                self._requests = Requests(self._station)
            self._link.write(self._requests.answer(body))
        if self._requests:
            self._requests.check_lease()
        return 0 if self._link.busy else wait


def run(**settings: "Any") -> None:
    """Run a `Node` with these settings until mpremote, or Ctrl-C pressed twice, stops it."""
    Node(**settings).run()

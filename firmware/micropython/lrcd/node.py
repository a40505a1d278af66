"""The node program: watches a sensor by itself, and answers `edge-lrcd` on the REPL's port."""

import sys

from ._link import Link, frame
from ._math import const
from ._requests import VERSION, Requests
from ._station import Station

if False:
    from collections.abc import Callable, Sequence
    from typing import Any

    from ._event import Event

_BOOT = const(0x50)


def _optional(name: str) -> "Any":
    """A module, if the node has it. A broken one is reported, and leaves the node within the host's reach."""
    try:
        return __import__(name)
    except Exception as error:
        if not (isinstance(error, ImportError) and "'" + name + "'" in str(error)):
            sys.print_exception(error)
        return None


def run(
    *,
    read: "Callable[[], Sequence[float | None] | None] | None" = None,
    on_alarm: "Callable[[Event], object] | None" = None,
    rate_hz: "float | None" = None,
) -> None:
    """Run until Ctrl-C, with the profile in the module `lrcd_profile`.

    `read` returns a sample, or None if there is none yet. It is called `rate_hz` times a second: by default
    at the profile's rate, and without one as often as possible. `on_alarm` gets each event when it starts
    and when it ends. Without `read`, these come from `read`, `on_alarm` and `RATE_HZ` in the module `sensor`.
    """
    if not read and (sensor := _optional("sensor")):
        read = getattr(sensor, "read", None)
        on_alarm = on_alarm or getattr(sensor, "on_alarm", None)
        rate_hz = rate_hz or getattr(sensor, "RATE_HZ", None)
    link = Link()
    station = Station(link, read, on_alarm, rate_hz)
    if profile := _optional("lrcd_profile"):
        try:
            station.adopt(profile.IMAGE, profile.LABEL)
        except (ValueError, NotImplementedError, MemoryError) as error:
            sys.print_exception(error)
    requests = Requests(station)
    link.write(frame(_BOOT, 0, bytes((VERSION,))))
    while True:
        body = link.receive(station.step())
        if body:
            link.write(requests.answer(body))
        requests.check_lease()

"""Installs a profile and the port on a MicroPython node. Cut off at any point, the node boots as it did."""

from __future__ import annotations

import tempfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from edge_lrcd import Profile

from .._errors import NodeError
from .._recording import printable
from . import fitness
from .export import firmware_file, library_files
from .remote import Remote
from .sensors import Chip
from .tools import compiled, without_viper

_SPARE_BYTES = 4096  # for frames, and the long integers of an alarm
_WATCHDOG_MS = 8000  # near the most that an RP2040 allows
_RELEASED_MAINS = [[262, 371807920]]  # the checksums of the main.py that each release installed


@dataclass(frozen=True)
class Setup:
    """What to change on a node besides its profile. Whatever is replaced is kept with the suffix .bak."""

    #: A driver that we ship, or files by their names on the node.
    sensor: Chip | Mapping[str, bytes] = field(default_factory=dict)
    replace_main: bool = False
    #: None leaves it as it is.
    watchdog: bool | None = None


class Written(NamedTuple):
    kept_main: bool
    compiled: bool
    #: The RATE_HZ of the node's sensor.py.
    rate_hz: float | None


def _checksum(content: bytes) -> list[int]:
    return [len(content), zlib.adler32(content)]


def _startup_files(survey: dict[str, Any], setup: Setup) -> tuple[dict[str, bytes], bool]:
    """Those that are out of date, and whether a main.py of the user's stays."""
    main, boot = firmware_file("main.py"), firmware_file("lrcd_boot.py")
    files = {} if survey["boot"] == _checksum(boot) else {"lrcd_boot.new": boot}
    if survey["main"] == _checksum(main):
        return files, False
    if survey["main_has_code"] and survey["main"] not in _RELEASED_MAINS and not setup.replace_main:
        return files, True
    return files | {"main.new": main}, False


def _copy(remote: Remote, slot: str, files: dict[str, bytes]) -> None:
    remote.call("clear", slot)
    remote.copy(files, slot)
    if remote.call("verify", slot, list(files)) != [_checksum(content) for content in files.values()]:
        raise NodeError(
            f"the files on {remote.port} differ from those sent. It keeps what it had. "
            "Check the cable, and flash again."
        )


def _rehearse(remote: Remote, slot: str, new_sensor: bool) -> float | None:
    """Start the new files once, and return the sensor's rate."""
    outcome = remote.call("rehearse", slot, _SPARE_BYTES)
    if outcome["short_of"] == "program":
        raise fitness.no_room(remote.port, "memory for the program alone", fitness.LARGER_BOARD)
    if outcome["short_of"]:
        raise fitness.no_room(remote.port, "memory to start this profile", fitness.SMALLER_PROFILE)
    if new_sensor and outcome["sensor_error"]:
        lines = [line for line in outcome["sensor_error"].splitlines() if "<stdin>" not in line]
        cure = "Give --sensor each file that it imports" if "ImportError" in lines[-1] else "Mend it"
        said = "\n".join(printable(line.replace(f"{slot}/", "")) for line in lines)
        raise NodeError(
            f"sensor.py fails on {remote.port}, which keeps what it had. {cure}, and flash again.\n{said}"
        )
    return outcome["rate_hz"]


def install(profile: Profile | None, port: str, setup: Setup) -> Written:
    """Install, and reboot the node. Without a profile it can only stream, which is enough to record."""
    sources = library_files(profile)
    with tempfile.TemporaryDirectory() as folder:
        remote = Remote(port, Path(folder))
        try:
            probed = remote.probe(list(fitness.NEEDS.values()))
            fitness.check_firmware(port, probed)
            fitness.check_memory(port, probed["memory"], profile)
            sensor = setup.sensor
            if isinstance(sensor, Chip):
                sensor = sensor.files(probed["platform"], profile.rate_hz if profile else None)
            survey = remote.call("survey")
            if setup.watchdog and not survey["has_watchdog"]:
                raise NodeError(f"the MicroPython on {port} has no machine.WDT. Leave out --watchdog.")
            if survey["watchdog_on"]:
                remote.reboot()  # compiling may take longer than it waits
            viper = bool(survey["mpy"] >> 10 & 15)
            binaries = compiled(sources, survey["mpy"], lean=fitness.is_tight(probed["memory"], profile))
            files, kept_main = _startup_files(survey, setup)
            files |= dict(sensor) | (binaries or (sources if viper else without_viper(sources)))
            fitness.check_storage(port, survey, files)
            _copy(remote, survey["slot"], files)
            rate_hz = _rehearse(remote, survey["slot"], bool(sensor))
            watchdog_ms = None if setup.watchdog is None else _WATCHDOG_MS * setup.watchdog
            remote.call("switch", survey["slot"], watchdog_ms)
        except BaseException:
            remote.reboot()
            raise
        remote.reboot(hard=survey["watchdog_on"] and setup.watchdog is False)
    return Written(kept_main, bool(binaries), rate_hz)

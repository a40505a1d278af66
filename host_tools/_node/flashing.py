"""Installs a profile on a node of either kind."""

from __future__ import annotations

import time
from dataclasses import dataclass

from edge_lrcd import InputError, Profile
from host_tools._errors import NodeError
from host_tools._micropython.flash import Setup, install
from host_tools._micropython.sensors import Chip

from .checkup import blindness, complaint, settled_health
from .client import Health, Identity, Node, connect
from .link import NoAnswer, open_link

_BOOT_SECONDS = 20.0  # compiling source files takes a board a while
_OWN_MAIN_SECONDS = 3.0  # the user's main.py may never answer
_REOPEN_SECONDS = 0.25
_CLOCK_TOLERANCE = 0.12  # an accelerometer's clock may be off by a tenth


@dataclass(frozen=True)
class Installed:
    runtime: str
    #: Whether the node will still have the profile after a reset.
    stored: bool
    running: bool
    warnings: list[str]


def _after_reboot(port: str, seconds: float) -> tuple[Identity, Health]:
    """A hard reset takes a USB port away for a moment."""
    deadline = time.monotonic() + seconds
    while True:
        try:
            with connect(port, timeout=seconds) as node:
                health = settled_health(node)
                return node.identity, health
        except NodeError as error:
            if isinstance(error, NoAnswer) or time.monotonic() > deadline:
                raise
        time.sleep(_REOPEN_SECONDS)


def _rate_warnings(actual: float | None, profile: Profile | None, setup: Setup) -> list[str]:
    def differs(rate_hz: float | None, share: float) -> bool:
        return bool(actual and rate_hz and abs(actual / rate_hz - 1) > share)

    if profile and differs(profile.rate_hz, _CLOCK_TOLERANCE):
        return [
            f"the sensor runs at {actual:.4g} Hz and the profile was recorded at {profile.rate_hz:.4g} Hz, "
            "which may raise false alarms. Record and watch at one rate."
        ]
    if isinstance(setup.sensor, Chip) and differs(setup.sensor.rate_hz, 0.001):
        return [f"the chip runs at {actual:.4g} Hz, the nearest that it has to {setup.sensor.rate_hz:g} Hz."]
    return []


def flash_micropython(profile: Profile | None, port: str, setup: Setup) -> Installed:
    written = install(profile, port, setup)
    warnings = _rate_warnings(written.rate_hz, profile, setup)
    if not written.compiled:
        warnings.append(
            "no mpy-cross here suits this node, so it got source files, which take more memory to start."
        )
    try:
        identity, health = _after_reboot(port, _OWN_MAIN_SECONDS if written.kept_main else _BOOT_SECONDS)
        if profile and not identity.runs(profile):
            raise NodeError(complaint(identity, health) or "it runs another profile.")
    except NodeError as error:
        if not written.kept_main:
            raise NodeError(f"the files are installed on {port}, but after its reboot {error}") from None
        warnings.append(
            "the node's own main.py was left as it is. To start the detector, add `import lrcd_boot` and "
            "`from lrcd.node import run; run()` to it, or flash again with --replace-main."
        )
        return Installed("micropython", stored=True, running=False, warnings=warnings)
    problem = complaint(identity, health)
    if setup.sensor and health.blind and health.fault.startswith(("sensor.py", "read()")):
        raise NodeError(f"the files are installed on {port}, but {problem}")
    return Installed(
        "micropython", True, running=True, warnings=[problem, *warnings] if problem else warnings
    )


def flash(profile: Profile | None, port: str, setup: Setup, *, baud: int, timeout: float) -> Installed:
    # By default, still long enough for an Arduino's boot loader, which opening the port starts.
    with open_link(port, baud=baud, timeout=timeout / 2) as link:
        try:
            node = Node(link)
        except NoAnswer:
            node = None  # perhaps MicroPython, with nothing of ours on it yet
        if node and node.identity.runtime == "c":
            if setup.sensor or setup.watchdog is not None or profile is None:
                raise InputError(
                    f"{link.name} is a C node, which takes only a profile. Its sensor is in sensor.c."
                )
            link.timeout = timeout
            stored = node.load(profile, store=True)
            problem = blindness(node.identity, node.health())
            return Installed("c", stored, running=True, warnings=[problem] if problem else [])
    return flash_micropython(profile, port, setup)

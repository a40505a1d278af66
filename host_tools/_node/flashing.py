"""Installs a profile on a node of either kind."""

from __future__ import annotations

from dataclasses import dataclass

from edge_lrcd import InputError, Profile
from edge_lrcd._files import StrPath
from host_tools._errors import NodeError
from host_tools._micropython.flash import install

from .client import Identity, Node, connect
from .link import NoAnswer, open_link

_BOOT_SECONDS = 20.0  # compiling source files takes a board a while
_OWN_MAIN_SECONDS = 3.0  # the user's main.py may never answer


@dataclass(frozen=True)
class Installed:
    runtime: str
    #: Whether the node will still have the profile after a reset.
    stored: bool
    running: bool
    warnings: list[str]


def sensor_warnings(identity: Identity) -> list[str]:
    """Why a node's detector gets no samples, if it does not."""
    if not identity.sensor_count:
        cure = "Give it one in sensor.c."
        if identity.runtime == "micropython":
            cure = "Install one with flash --sensor, or run mpremote and press Ctrl-D to see why it fails."
        return [f"the node has no sensor that gives samples, so it can only replay. {cure}"]
    if identity.input_count in (0, identity.sensor_count):
        return []
    return [
        f"the node's sensor gives {identity.sensor_count} values and its profile takes "
        f"{identity.input_count}, so it watches nothing. Change the sensor function, or calibrate on a "
        "recording from this node."
    ]


def _identify(port: str, seconds: float) -> Identity | None:
    try:
        with connect(port, timeout=seconds) as node:
            return node.identity
    except NodeError:
        return None


def flash_micropython(
    profile: Profile | None, port: str, *, replace_main: bool = False, sensor: StrPath | None = None
) -> Installed:
    kept_main, binaries = install(profile, port, replace_main=replace_main, sensor=sensor)
    identity = _identify(port, _OWN_MAIN_SECONDS if kept_main else _BOOT_SECONDS)
    running = identity is not None and (profile is None or identity.runs(profile))
    warnings = sensor_warnings(identity) if identity and running else []
    if not binaries:
        warnings.append(
            "no mpy-cross here suits this node, so it got source files, which take more memory to start."
        )
    if kept_main and not running:
        warnings.append(
            "the node's own main.py was left as it is. To start the detector, add `import lrcd_boot` and "
            "`from lrcd.node import run; run()` to it, or flash again with --replace-main."
        )
    elif not running:
        raise NodeError(
            f"the files are installed on {port}, but the node did not answer after its reboot. "
            "Run mpremote and press Ctrl-D to see what boot.py and sensor.py do."
        )
    return Installed("micropython", stored=True, running=running, warnings=warnings)


def flash(
    profile: Profile | None, port: str, *, replace_main: bool, sensor: str | None, baud: int, timeout: float
) -> Installed:
    # By default, still long enough for an Arduino's boot loader, which opening the port starts.
    with open_link(port, baud=baud, timeout=timeout / 2) as link:
        try:
            node = Node(link)
        except NoAnswer:
            node = None  # perhaps MicroPython, with nothing of ours on it yet
        if node and node.identity.runtime == "c":
            if sensor or profile is None:
                raise InputError(
                    f"{link.name} is a C node, which takes only a profile. Its sensor is in sensor.c."
                )
            link.timeout = timeout
            stored = node.load(profile, store=True)
            return Installed("c", stored, running=True, warnings=sensor_warnings(node.identity))
    return flash_micropython(profile, port, replace_main=replace_main, sensor=sensor)

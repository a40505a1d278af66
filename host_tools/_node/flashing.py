"""Installs a profile on a node of either kind."""

from __future__ import annotations

from dataclasses import dataclass

from edge_lrcd import InputError, Profile

from .client import Identity, Node
from .link import NoAnswer, open_link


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
    from host_tools._micropython.flash import flash as flash_micropython

    return flash_micropython(profile, port, replace_main=replace_main, sensor=sensor)

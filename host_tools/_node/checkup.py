"""Whether a node is watching, and if not, why."""

from __future__ import annotations

import time

from .client import Health, Identity, Node

_FIRST_SAMPLE_SECONDS = 6.0  # by then a MicroPython node has called its sensor silent
_TICK_SECONDS = 0.05


def settled_health(node: Node) -> Health:
    """A MicroPython node that has just booted does not know its sensor until the first sample."""
    deadline = time.monotonic() + _FIRST_SAMPLE_SECONDS
    while True:
        health = node.health()
        if node.identity.sensor_count or health.blind or health.late is None or time.monotonic() > deadline:
            return health
        time.sleep(_TICK_SECONDS)
        node.refresh()


def blindness(identity: Identity, health: Health) -> str | None:
    """Why a node's detector gets no samples, if it does not."""
    if identity.sensor_count and identity.input_count not in (0, identity.sensor_count):
        return (
            f"the node's sensor gives {identity.sensor_count} values and its profile takes "
            f"{identity.input_count}, so it watches nothing. Change the sensor function, or calibrate on a "
            "recording from this node."
        )
    if health.blind and health.fault != "there is no sensor.py":
        return f"the node has no sensor that gives samples: {health.fault.rstrip('.')}. It keeps trying."
    if health.blind or not identity.sensor_count:
        cure = "Give it one in sensor.c." if identity.runtime == "c" else "Install one with flash --sensor."
        return f"the node has no sensor that gives samples, so it can only replay. {cure}"
    return None


def complaint(identity: Identity, health: Health) -> str | None:
    """That, or else the last thing that went wrong on the node."""
    return blindness(identity, health) or (f"the node says that {health.fault}." if health.fault else None)

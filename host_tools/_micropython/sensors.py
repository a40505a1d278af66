"""The files that `flash --sensor` installs: the user's own, or a sensor.py for a driver that we ship."""

from __future__ import annotations

import ast
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from edge_lrcd import InputError
from edge_lrcd._files import StrPath

CHIPS = ("mpu6050", "lis3dh", "adxl345")
RANGES_G = (2, 4, 8, 16)

_LARGEST_FILE = 1 << 20
_USUAL_RATE_HZ = 200  # within reach of a Pico, and of `record` over a UART
# By sys.platform: the pins that each maker's own pinout marks as SDA and SCL. "linux" is the emulated board.
_USUAL_PINS = {"rp2": (4, 5), "esp32": (21, 22), "linux": (4, 5), "darwin": (4, 5)}

_CHIP_SENSOR = """\
# Written by edge-lrcd flash. To do more on an alarm, edit a copy and install that with --sensor.
from lrcd.{module} import {driver}

chip = {driver}(sda={sda!a}, scl={scl!a}, rate_hz={rate_hz:.8g}, range_g={range_g})
read = chip.read
RATE_HZ = chip.rate_hz
BUFFERED = True
"""
_ALARM_PIN = """
from machine import Pin

alarm = Pin({pin!a}, Pin.OUT, value=0)


def on_alarm(event):
    alarm.value(event.end is None)
"""

Pin = int | str


@dataclass(frozen=True)
class Chip:
    """A driver that we ship. None stands for the board's usual pins, and for the profile's rate."""

    name: str
    sda: Pin | None = None
    scl: Pin | None = None
    rate_hz: float | None = None
    range_g: int = 4
    alarm_pin: Pin | None = None

    def files(self, platform: str, profile_rate_hz: float | None) -> dict[str, bytes]:
        pins = _USUAL_PINS.get(platform) if self.sda is None else (self.sda, self.scl)
        if pins is None:
            raise InputError(f"a {platform} board has no usual pins for I2C. Give --sda and --scl.")
        if self.alarm_pin in pins or pins[0] == pins[1]:
            raise InputError("SDA, SCL and the alarm each need a pin of their own.")
        source = _CHIP_SENSOR.format(
            module=self.name,
            driver=self.name.upper(),
            sda=pins[0],
            scl=pins[1],
            rate_hz=self.rate_hz or profile_rate_hz or _USUAL_RATE_HZ,
            range_g=self.range_g,
        )
        if self.alarm_pin is not None:
            source += _ALARM_PIN.format(pin=self.alarm_pin)
        return {"sensor.py": source.encode()}


def _names_read(nodes: Iterable[ast.AST]) -> bool:
    """Outside classes and functions. JSON and many CSV files parse as Python too."""
    return any(
        node.name == "read"
        if isinstance(node, ast.FunctionDef | ast.ClassDef)
        else (isinstance(node, ast.Name) and node.id == "read" and isinstance(node.ctx, ast.Store))
        or (isinstance(node, ast.alias) and (node.asname or node.name) in ("read", "*"))
        or _names_read(ast.iter_child_nodes(node))
        for node in nodes
    )


def _read(path: StrPath) -> bytes:
    try:
        with open(path, "rb") as file:
            content = file.read(_LARGEST_FILE + 1)
    except OSError as error:
        raise InputError(
            f"cannot read the sensor file {path}: {error.strerror}. Give a file, or {'|'.join(CHIPS)}."
        ) from None
    if len(content) > _LARGEST_FILE:
        raise InputError(f"{path} is larger than 1 MB, which is too much for a node.")
    return content


def _why_no_sensor(source: bytes) -> str | None:
    try:
        module = ast.parse(source)
    except (SyntaxError, ValueError) as error:
        return str(error)
    made_global = any(isinstance(node, ast.Global) and "read" in node.names for node in ast.walk(module))
    return None if made_global or _names_read(module.body) else "nothing in it is called read"


def own_files(paths: Sequence[StrPath]) -> dict[str, bytes]:
    """The sensor is sensor.py, or else the first file to define `read`. The rest keep their names."""
    contents = {os.fspath(path): _read(path) for path in paths}
    named = [path for path in contents if Path(path).name == "sensor.py"]
    sensor = (named or [path for path in contents if not _why_no_sensor(contents[path])] or [*contents])[0]
    if why := _why_no_sensor(contents[sensor]):
        raise InputError(f"{sensor} is not a sensor module ({why}). Give a Python file that defines read().")
    files = {"sensor.py": contents.pop(sensor)}
    for path, content in contents.items():
        name = Path(path).name
        if name in (*files, "main.py", "main.new", "boot.py", "ready") or name.startswith("lrcd"):
            raise InputError(f"{path} cannot go to the node as {name}, which is taken. Rename it.")
        files[name] = content
    return files

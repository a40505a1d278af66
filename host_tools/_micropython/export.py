"""A profile and the MicroPython port as a package for `mpremote mip install`."""

from __future__ import annotations

import json
import re

from edge_lrcd import Profile
from edge_lrcd._image import encode

from .._label import label
from .._paths import firmware_dir

_BYTES_A_LINE = 24

_README = """\
# edge-lrcd for MicroPython

Edit `sensor.py` for your board. Then, in this folder:

    mpremote mip install package.json
    mpremote fs cp sensor.py main.py :
    mpremote reset

The second command replaces the board's own `sensor.py` and `main.py`. To keep a program of your own,
leave it out and call the detector yourself:

    import lrcd
    from lrcd_profile import CHANNELS, IMAGE, RATE_HZ, REGIMES

    detector = lrcd.Detector(IMAGE, CHANNELS, REGIMES, RATE_HZ)
    if detector.update(sample) & lrcd.STARTED:
        print(detector.event)

Three files can take the place of `main.py`: `mqtt.py` also publishes events, `deep_sleep.py` saves a
battery, and `learn_button.py` learns the machine when a button is pressed.
For an MPU-6050, LIS3DH or ADXL345, `edge-lrcd flash --sensor` writes the `sensor.py`.

These are source files, which the board compiles at each boot. `edge-lrcd flash` installs them compiled,
which takes less memory.
"""


def firmware_file(name: str) -> bytes:
    return (firmware_dir() / "micropython" / name).read_bytes()


def _literal(content: bytes) -> str:
    lines = (f"    {content[at : at + _BYTES_A_LINE]!r}\n" for at in range(0, len(content), _BYTES_A_LINE))
    return f"(\n{''.join(lines)})"


def _profile_module(profile: Profile) -> bytes:
    return (
        "# A profile, written by edge-lrcd. To change it, calibrate and export again.\n"
        f"CHANNELS = {tuple(profile.channels)!a}\n"
        f"REGIMES = {tuple(profile.regimes)!a}\n"
        f"RATE_HZ = {profile.rate_hz!r}\n"
        f"IMAGE = {_literal(encode(profile))}\n"
        f"LABEL = {_literal(label(profile))}\n"
    ).encode()


def library_files(profile: Profile | None) -> dict[str, bytes]:
    """What goes on a node's import path."""
    sources = sorted((firmware_dir() / "micropython" / "lrcd").glob("*.py"))
    files = {f"lrcd/{path.name}": path.read_bytes() for path in sources}
    return {**files, "lrcd_profile.py": _profile_module(profile)} if profile else files


def _example_sensor(profile: Profile) -> bytes:
    source = firmware_file("sensor.py").decode()
    for name, value in (("CHANNELS", len(profile.channels)), ("RATE_HZ", profile.rate_hz)):
        if value:
            source = re.sub(rf"(?m)^{name} = \d+", f"{name} = {value:.8g}", source)
    return source.encode()


def package_files(profile: Profile) -> dict[str, bytes]:
    library = library_files(profile)
    package = {"urls": [[name, name] for name in library]}
    return {
        **library,
        "package.json": json.dumps(package, indent=1).encode() + b"\n",
        "main.py": firmware_file("main.py"),
        "mqtt.py": firmware_file("examples/mqtt.py"),
        "deep_sleep.py": firmware_file("examples/deep_sleep.py"),
        "learn_button.py": firmware_file("examples/learn_button.py"),
        "sensor.py": _example_sensor(profile),
        "README.md": _README.encode(),
    }

"""Changes to a detector that runs: a threshold, or the regime."""

import struct

from ._math import const

if False:
    from collections.abc import Sequence

    from ._layer import Layer
    from ._noise import NoiseView

_MIN_LEVEL = const(335544)  # 2^24 / 50: below it, rounding the samples shows in the decision
_MAX_LEVEL = const(1 << 55)
_FOLLOW = const(-1)
_UNKNOWN = const(255)
_TOLD_UNKNOWN = const(2)


def set_threshold(noise: "NoiseView", window: int, side: str, threshold: float) -> None:
    """The threshold counts as a single, whatever the width of floats here."""
    watch = noise.find_watch(window, side)
    length = watch.track.length
    level = 0
    if 0 < threshold < 1 << 19:
        bits = struct.unpack("<I", struct.pack("<f", threshold))[0]
        shift, mantissa = (bits >> 23) - 121, bits & 0x7FFFFF | 0x800000
        if 0 <= shift < (24 if watch.largest else 18):
            level = (
                length * mantissa << shift >> 5 if watch.largest else (length << 50) // mantissa << 3 >> shift
            )
    if not _MIN_LEVEL <= level < _MAX_LEVEL:
        raise ValueError("the threshold is out of range for this window")
    watch.set_threshold(level)


def _reads_as(name: str, value: float) -> bool:
    try:
        return struct.pack("<f", float(name) + 0.0) == struct.pack("<f", value + 0.0)
    except ValueError:
        return False


def regime_number(names: "Sequence[str]", name: "str | float | None") -> int:
    """A number stands for the name that reads as it."""
    if name is None:
        return _FOLLOW
    for number in range(len(names)):
        if names[number] == name or (not isinstance(name, str) and _reads_as(names[number], name)):
            return number
    return _UNKNOWN


def set_regime(layer: "Layer | None", number: int) -> None:
    if not layer:
        if number > 0:
            raise ValueError("this profile has no regimes: calibrate again")
    elif number >= len(layer.views.regimes):
        if layer.told != _TOLD_UNKNOWN:
            recover(layer)
        layer.told, layer.noise.strongest.regime = _TOLD_UNKNOWN, _UNKNOWN
    else:
        layer.told = int(number != _FOLLOW)
        if layer.regimes and layer.told and number != layer.regime:
            layer.regimes.enter(number)
        layer.noise.strongest.regime = layer.regime


def recover(layer: "Layer") -> None:
    """What the windows hold is of another way of running, and what comes next may be half way there."""
    layer.noise.clear_windows()
    layer.noise.conditioner.limit_age(0)  # a young follower catches up with a new level at once
    layer.restart()
    if layer.doubt:
        layer.doubt.restart()

"""From the image that a node has learnt back to a profile: the reverse of _image.py."""

from __future__ import annotations

import struct
from collections.abc import Sequence
from dataclasses import replace
from itertools import count, islice
from typing import Any

from ._conditioning import Conditioning
from ._limits import LEVEL_ONE, TONE_BANDS
from ._profile import Profile
from ._views import GAUGE_MODES, ORIGINS, Gauge, Regime, Role, Table, Tone, Views
from ._views_image import NO_INPUT
from ._window import Window


class _Reader:
    def __init__(self, image: bytes, at: int = 0) -> None:
        self._image, self.at = image, at

    def take(self, layout: str) -> tuple[Any, ...]:
        fields = struct.unpack_from(f"<{layout}", self._image, self.at)
        self.at += struct.calcsize(f"<{layout}")
        return fields

    def rows(self, layout: str, rows: int) -> tuple[tuple[Any, ...], ...]:
        return tuple(self.take(layout) for _ in range(rows))

    def triangle(self, rows: int) -> tuple[tuple[int, ...], ...]:
        return tuple(self.take(f"{row + 1}h") for row in range(rows))


def _window(most: int, least: int, most_release: int, least_release: int, length: int) -> Window:
    one = length * LEVEL_ONE
    return Window(
        length,
        most / one if most else None,
        one / least if least else None,
        most_release / one if most else None,
        one / least_release if least else None,
    )


def _noise_view(reader: _Reader) -> dict[str, Any]:
    """Keywords of Profile."""
    centred, kept, window_count, order, hold, clip, glitch, glitch_gap, invalid_after, gain = reader.take(
        "7x?x3BI4HB7x"
    )
    windows = tuple(_window(*row) for row in reader.rows("4QH6x", window_count))
    offset, frozen_after, scale, source, drift = zip(*reader.rows("qIbBBx", kept), strict=True)
    taps, whitening = reader.rows(f"{order}h", kept), reader.triangle(kept)
    guards = (clip / 256 or None, glitch / 256 or None, glitch_gap)
    naming = reader.take(f"{kept * (kept + 2)}h")
    conditioning = Conditioning(
        source, scale, offset, drift, frozen_after, taps, whitening, gain, *guards, naming
    )
    return {
        "windows": windows,
        "conditioning": conditioning,
        "centred": centred,
        "hold": hold,
        "invalid_after": invalid_after,
    }


def _gauge(block: bytes, kept: int, fields: tuple[int, ...]) -> Gauge:
    tables_at, threshold, release, cycle, mode, follow, shift = fields
    tables = _Reader(block, tables_at)
    centre = tables.take(f"{kept}i")
    return Gauge(GAUGE_MODES[mode], centre, tables.triangle(kept), shift, threshold, release, follow, cycle)


def _regime(block: bytes, kept: int, name: str, fields: tuple[Any, ...]) -> Regime:
    image_at, tightness, tones_at, value, volume, grace, narrow_grace = fields
    view = _noise_view(_Reader(block, image_at)) if image_at else {}
    rows = _Reader(block, tones_at).rows("34hHBB", kept if tones_at else 0)
    tones = tuple(Tone(row[:TONE_BANDS], row[TONE_BANDS:-3], *row[-3:]) for row in rows)
    own = (view.get("windows"), view.get("conditioning"), tones, value if value == value else None)
    return Regime(name, *own, volume, grace, narrow_grace, tightness)


def regime_names(known: Sequence[str], regimes: int) -> list[str]:
    """Names for a profile that has learnt since `known` were given. An added regime gets a number, and
    learning afresh forgets the names of several."""
    known = () if regimes < len(known) else known
    numbers = (str(number) for number in count(len(known) + 1) if str(number) not in known)
    return [*known, *islice(numbers, regimes - len(known))]


def _views(block: bytes, kept: int, windows: Sequence[Window], names: Sequence[str]) -> Views:
    header = _Reader(block)
    roles_at, codes_at, gauges_at, regimes_at, patience, restless, recovery, settle = header.take("4x6I2H")
    gauges, regimes, codes, told, origin, *scalars = header.take("7Bx")
    lengths = tuple(window.length for window in windows)
    names = regime_names(names, regimes)
    return Views(
        tuple(Role(*row) for row in _Reader(block, roles_at).rows("I??2x", kept)),
        tuple(_gauge(block, kept, row) for row in _Reader(block, gauges_at).rows("3IH3B3x", gauges)),
        tuple(
            _regime(block, kept, name, row)
            for name, row in zip(names, _Reader(block, regimes_at).rows("I2xHIf4xi2H", regimes), strict=True)
        ),
        tuple(code for (code,) in _Reader(block, codes_at).rows("f4x", codes)),
        None if told == NO_INPUT else told,
        patience,
        recovery,
        settle,
        restless,
        Table(ORIGINS[origin - 1], lengths, header.rows("4H", len(windows)), *scalars) if origin else None,
    )


def decode(image: bytes, channels: Sequence[str], regimes: Sequence[str] = (), **described: Any) -> Profile:
    """The profile of a sound image with conditioning."""
    reader = _Reader(image)
    profile = Profile(channels, **_noise_view(reader), **described)
    if image[4] == 1:
        return profile
    block = image[reader.at + -reader.at % 8 :]
    return replace(profile, views=_views(block, profile._kept_count, profile.windows, regimes))

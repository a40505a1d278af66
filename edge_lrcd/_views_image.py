"""The block that a version 2 image adds. firmware/core/lrcd_views.h has its records."""

from __future__ import annotations

import struct
from collections.abc import Sequence

from ._limits import MISSING
from ._views import GAUGE_MODES, ORIGINS, Gauge, Tone, Views

NO_INPUT = 255
_HEADER = struct.Struct("<7I2H7Bx")


def padded(part: bytes) -> bytes:
    return part + bytes(-len(part) % 8)


def _code(value: float | None) -> bytes:
    if value is None:
        return struct.pack("<Ii", 0x7FC00000, MISSING)  # NaN, which no reading is compared with
    return struct.pack("<fi", value, int(value) if value.is_integer() and abs(value) < 2**31 else MISSING)


def _tables(gauge: Gauge) -> bytes:
    weights = [weight for row in gauge.weights for weight in row]
    return struct.pack(f"<{len(gauge.centre)}i{len(weights)}h", *gauge.centre, *weights)


def _tone(tone: Tone) -> bytes:
    return struct.pack("<34hHBB", *tone.mean, *tone.weight, tone.threshold, tone.shift, tone.limit)


def encode(views: Views, images: Sequence[bytes]) -> bytes:
    """`images` holds the noise view of each regime, and is empty for the first.

    The regimes come last, so that a node can add one or drop some without moving anything else.
    """
    body = bytearray()

    def place(part: bytes) -> int:
        at = _HEADER.size + len(body)
        body.extend(padded(part))
        return at if part else 0

    if table := views.table:
        place(b"".join(struct.pack("<4H", *row) for row in table.levels))
    roles = (struct.pack("<I??2x", role.period, role.differenced, role.ignore_level) for role in views.roles)
    gauges = [
        struct.pack(
            "<3IH3B3x",
            place(_tables(gauge)),
            gauge.threshold,
            gauge.release,
            gauge.block,
            GAUGE_MODES.index(gauge.mode),
            gauge.follow,
            gauge.shift,
        )
        for gauge in views.gauges
    ]
    places = [place(b"".join(records)) for records in (roles, map(_code, views.missing), gauges)]
    regimes = [
        struct.pack(
            "<I2HI", place(image), len(image), regime.tightness, place(b"".join(map(_tone, regime.tones)))
        )
        + _code(regime.value)
        + struct.pack("<i2H", regime.volume, regime.grace, regime.narrow_grace)
        for regime, image in zip(views.regimes, images, strict=True)
    ]
    places.append(place(b"".join(regimes)))
    header = _HEADER.pack(
        _HEADER.size + len(body),
        *places,
        views.patience,
        views.restless,
        views.recovery,
        views.settle,
        len(gauges),
        len(regimes),
        len(views.missing),
        NO_INPUT if views.regime_input is None else views.regime_input,
        *((ORIGINS.index(table.origin) + 1, table.tone, table.rarity) if table else (0, 0, 0)),
    )
    return header + body

"""A profile as the integers and bytes that the C core and the MicroPython port read."""

from __future__ import annotations

import struct
import zlib

import numpy as np

from . import _views_image
from ._conditioning import Conditioning, square
from ._limits import LEVEL_ONE
from ._profile import Profile
from ._window import Window

_TABLE_ONE = 2**14 - 1


def scalars(profile: Profile) -> dict[str, int]:
    """The number members of lrcd_profile, in the image's order."""
    conditioning = profile.conditioning
    return {
        "centred": int(profile.centred),
        "input_count": len(profile.channels),
        "channel_count": profile._kept_count,
        "window_count": len(profile.windows),
        "order": conditioning.order if conditioning else 0,
        "hold": profile.hold or 0,
        "clip": round(256 * (conditioning.clip or 0)) if conditioning else 0,
        "glitch": round(256 * (conditioning.glitch or 0)) if conditioning else 0,
        "glitch_gap": conditioning.glitch_gap if conditioning else 0,
        "invalid_after": profile.invalid_after,
        "gain": conditioning.gain if conditioning else 0,
    }


def levels(window: Window) -> tuple[int, int, int, int]:
    """Max and min threshold, then max and min release, as in lrcd_window."""
    one = window.length * LEVEL_ONE
    return (
        round(one * window.max_threshold) if window.max_threshold else 0,
        round(one / window.min_threshold) if window.min_threshold else 0,
        round(one * window.max_release) if window.max_release else 0,
        round(one / window.min_release) if window.min_release else 0,
    )


def channel_rows(conditioning: Conditioning) -> list[tuple[int, int, int, int, int]]:
    """The members of each lrcd_channel."""
    columns = (
        conditioning.offset,
        conditioning.frozen_after,
        conditioning.scale,
        conditioning.kept,
        conditioning.drift,
    )
    return list(zip(*columns, strict=True))


def tables(conditioning: Conditioning) -> dict[str, list[int]]:
    """The tables of lrcd_profile, in the image's order. The last three only name an event's channels."""
    count = len(conditioning.kept)
    triangle = np.tril_indices(count)
    weights = [weight for row in conditioning.whitening for weight in row]
    whitening = square(conditioning.whitening)
    mixing = np.tril(np.linalg.pinv(whitening))
    reach = np.linalg.norm(whitening, axis=0)
    spread = np.maximum(np.linalg.norm(mixing, axis=1), 1e-30)
    naming = {
        "pattern": (mixing / spread[:, None])[triangle],
        "signature": (whitening / reach)[triangle],
        "leverage": reach * spread / (reach * spread).max(),
    }
    rounded = [np.rint(table * _TABLE_ONE).astype(int) for table in naming.values()]
    if conditioning.naming:
        rounded = np.split(np.array(conditioning.naming), [len(weights), 2 * len(weights)])
    return {
        "taps": [tap for row in conditioning.taps for tap in row],
        "whitening": weights,
        **{name: table.tolist() for name, table in zip(naming, rounded, strict=True)},
    }


def _noise_view(profile: Profile, version: int) -> bytes:
    conditioning = profile.conditioning
    parts = [
        struct.pack("<4sH?5BI4HB7x", b"LRCP", version, conditioning is not None, *scalars(profile).values())
    ]
    parts += [struct.pack("<4QH6x", *levels(window), window.length) for window in profile.windows]
    if conditioning:
        parts += [struct.pack("<qIbBBx", *row) for row in channel_rows(conditioning)]
        parts += [struct.pack(f"<{len(table)}h", *table) for table in tables(conditioning).values()]
    return b"".join(parts)


def views_block(profile: Profile) -> bytes:
    """What lrcd_profile.views points to; empty for a profile of the noise view alone."""
    if not profile.views:
        return b""
    others = (_noise_view(profile._noise_view(number), 1) for number in range(1, len(profile.regimes)))
    return _views_image.encode(profile.views, [b"", *others])


def encode(profile: Profile) -> bytes:
    """Version 1 where that will do, so that every node can run it."""
    views = views_block(profile)
    image = _views_image.padded(_noise_view(profile, 2)) + views if views else _noise_view(profile, 1)
    return image + struct.pack("<I", zlib.crc32(image))

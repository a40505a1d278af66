"""What export --learn adds."""

from __future__ import annotations

import struct
import textwrap
import zlib

from edge_lrcd import InputError, Profile, _checks, _image, _views_image
from edge_lrcd._decoding import regime_names
from edge_lrcd._learning import is_adapted
from edge_lrcd._limits import MAX_REGIMES

EXAMPLE_SAMPLES = 12_000
_REGIME_BYTES, _TONE_BYTES = 28, 72  # lrcd_regime_table and lrcd_tone
_STORAGE_VERSION = 1


def checked_room(profile: Profile, learn: bool | int) -> int:
    """The most regimes that the node can hold; 0 if it does not learn."""
    if learn is False or learn is None:
        return 0
    if not profile.conditioning or (profile.views and profile.views.regime_input is not None):
        raise InputError(
            "a profile for white noise, or with a regime column, cannot learn. "
            "Make one with calibrate --blank."
        )
    own = len(profile.regimes)
    most = MAX_REGIMES if profile.views else own
    return (
        own if learn is True else _checks.whole("the regimes that --learn makes room for", learn, own, most)
    )


def named_regimes(profile: Profile, room: int) -> list[str]:
    return regime_names(profile.regimes, max(room, len(profile.regimes)))


def options(profile: Profile, room: int) -> dict[str, int]:
    """The macros that leave out the ways of learning that this node can never take."""
    adapts = is_adapted(profile)
    return {
        "WITH_LEARNING": 1,
        "ADAPTS": adapts,
        "LEARNS_FILTERS": room > 1 or not adapts,
        "WITH_REGIMES": room > 1,
    }


def _image_room(profile: Profile, room: int) -> int:
    view = len(_views_image.padded(_image._noise_view(profile, 1)))
    tones = _TONE_BYTES * len(profile.views.regimes[0].tones) if profile.views else 0
    added = (room - len(profile.regimes)) * (view + tones + _REGIME_BYTES + 4)
    return len(_views_image.padded(_image.encode(profile))) + added


def values(profile: Profile, room: int) -> dict[str, object]:
    image = _image.encode(profile)
    words = (f"UINT64_C(0x{word:016x})," for (word,) in struct.iter_unpack("<Q", _views_image.padded(image)))
    return {
        "IMAGE_BYTES": len(image),
        "IMAGE_ROOM": _image_room(profile, room),
        "IMAGE_WORDS": textwrap.indent(textwrap.fill(" ".join(words), 100), "    "),
        "KEY": f"0x{zlib.crc32(bytes([_STORAGE_VERSION, room]) + image[:-4]):08x}",
        "LEARN_SAMPLES": max(EXAMPLE_SAMPLES, 60 * profile.windows[-1].length, 800 * profile._kept_count),
    }

"""What a C export takes of a board's memories."""

from __future__ import annotations

from edge_lrcd import Profile, _image

_POINTER_BYTES = 4


def constant_bytes(profile: Profile) -> int:
    """The tables, and the names twice over: in their list and in the label."""
    names = sum(len(name.encode()) + _POINTER_BYTES for name in (*profile.channels, *profile.regimes))
    return len(_image.encode(profile)) + 2 * names

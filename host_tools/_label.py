"""What a node keeps beside a profile's image, so that a host can name its channels and regimes."""

from __future__ import annotations

import json

from edge_lrcd import Profile

ONE_REGIME = ("1",)


def label(profile: Profile) -> bytes:
    """The rate comes last, where a C node looks for it."""
    regimes = {} if profile.regimes == ONE_REGIME else {"regimes": profile.regimes}
    members = {"channels": profile.channels, **regimes, "rate_hz": profile.rate_hz}
    return json.dumps(members, ensure_ascii=False, separators=(",", ":")).encode()

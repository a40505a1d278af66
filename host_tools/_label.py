"""What a node keeps beside a profile's image, so that a host can name its channels."""

from __future__ import annotations

import json

from edge_lrcd import Profile


def label(profile: Profile) -> bytes:
    members = {"channels": list(profile.channels), "rate_hz": profile.rate_hz}
    return json.dumps(members, ensure_ascii=False, separators=(",", ":")).encode()

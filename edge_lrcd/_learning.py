"""What the host and the command line say about learning. firmware/core/lrcd_learn.h has the numbers."""

from __future__ import annotations

from collections.abc import Sequence

from ._decoding import decode
from ._limits import MAX_REGIMES
from ._profile import Profile

IDLE, LEARNING, LEARNT = 0, 1, 2
MOST_SAMPLES = 2**32 - 1

_CHANGED, _UNSTEADY = -7, -128  # the second stands for the first where no one channel shows it
_REASONS = {
    -1: "the samples are too few: this profile needs at least {fewest:,}. Learn for longer.",
    -2: f"there is no room for the result. A profile holds {MAX_REGIMES} regimes at most, and a node as many "
    "as its memory allows. Learn without --add to start again with one.",
    -3: "this profile cannot learn that way. One for white noise or with a regime column cannot learn at "
    "all, and one of version 1 cannot add a regime. Calibrate again, or start from a blank profile.",
    -4: "{channel} is dead: it stands still, or only repeats the other channels. Check the sensor.",
    -5: "{channel} is saturated: it keeps reaching a limit. Give the sensor a wider range.",
    -6: "too few samples could be used: a channel is dead and gives no numbers, or gaps come too often. "
    "Check the sensor.",
    _CHANGED: "the machine changed meanwhile, as {channel} shows. Learn while it runs in one steady way.",
    _UNSTEADY: "the machine changed meanwhile, or has a rhythm that this profile's filter cannot follow. "
    "Learn while it runs in one steady way; if it did, record it and use calibrate.",
    -8: "it was stopped before the end. Start it again.",
    -9: "the result could not be stored. Check the node's storage.",
}


def refusal(status: int, position: int, fewest: int, channels: Sequence[str]) -> str:
    channel = f"channel {channels[position]!r}" if position < len(channels) else "the signal"
    status = _UNSTEADY if status == _CHANGED and position >= len(channels) else status
    reason = _REASONS.get(status, f"the node gave the reason {status}. Update edge-lrcd.")
    return "learning was refused, and the old profile is kept: " + reason.format(
        fewest=fewest, channel=channel
    )


def learnt_profile(image: bytes, old: Profile) -> Profile:
    """What calibration noted is left behind: it was true of other data."""
    return decode(image, old.channels, old.regimes, rate_hz=old.rate_hz, arl=old.arl)


def is_adapted(profile: Profile) -> bool:
    """Whether learning keeps its filter and thresholds."""
    table = profile.views and profile.views.table
    return len(profile.regimes) == 1 and (not table or table.origin == "calibrated")


def is_blank(profile: Profile) -> bool:
    return bool(profile.views and profile.views.table and profile.views.table.origin == "blank")

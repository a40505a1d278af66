"""A detector's state as JSON, checked so that nothing out of range reaches the core."""

from __future__ import annotations

from functools import partial
from typing import Any

from . import _checks, _document
from ._errors import InputError
from ._limits import MAX_COUNT, MAX_LENGTH
from ._profile import Profile

_KIND = "saved state"
_VERSION = 1

_U16, _U32, _U64 = (0, 2**16 - 1), (0, 2**32 - 1), (0, 2**64 - 1)
_COUNT = (-MAX_COUNT, MAX_COUNT)
_TOP = {"samples": _U64, "invalid_samples": _U64, "strength": _U32, "calm": _U32, "over": (0, 1)}
_EVENT = {"start": _U64, "end": _U64, "window": (0, MAX_LENGTH), "side": (0, 2)}
_FOLLOWER = {"previous": _COUNT, "repeats": _U32, "level": (-(2**26), 2**26), "remainder": (0, 2**24)}
_GUARD = {
    "age": (0, 2**24),
    "starved": _U32,
    "wary": _U16,
    "knocks": (0, 640),
    "clipped": (0, 20),
    "squeezed": _U16,
    "settling": (0, 32),
    "frozen": (0, 64),
}


def _fingerprint(profile: Profile) -> str:
    """What gives the state its meaning. The fields are spelled out, so that later releases agree."""
    windows = [[window.length, window.max_threshold, window.min_threshold] for window in profile.windows]
    parts: list[Any] = [profile.channels, windows, profile.centred]
    if fit := profile.conditioning:
        parts += [fit.kept, fit.scale, fit.offset, fit.drift, fit.taps, fit.whitening, fit.gain, fit.clip]
    return _document.checksum(parts)


def _record(name: str, value: Any, ranges: dict[str, tuple[int, int]], *others: str) -> dict[str, Any]:
    record = _checks.fields(name, value, [*ranges, *others])
    return record | {key: _checks.whole(key, record[key], *limits) for key, limits in ranges.items()}


def _latch(latch: Any, threshold: float | None, channels: int) -> Any:
    if latch is None or threshold is None:
        return None
    latch = _record("a latch", latch, {"phase": (1, 16), "lead": (0, 2**62)}, "direction")
    latch["direction"] = _checks.wholes("a direction", latch["direction"], channels, -(2**13), 2**13)
    if not any(latch["direction"]):
        raise InputError("a direction is zero.")
    return latch


def _checked(profile: Profile, body: dict[str, Any]) -> dict[str, Any]:
    state = _record("it", body, _TOP, "profile", "event", "guard", "followers", "history", "latches", "rows")
    if state["profile"] != _fingerprint(profile):
        raise InputError(
            "it was saved with a profile of other channels, windows, thresholds or conditioning."
        )
    kept, conditioning = profile._kept_count, profile.conditioning
    event = state["event"] = _record("event", state["event"], _EVENT, "value", "channels")
    event["value"] = _checks.real("the event's value", event["value"], 0, 2.0**64)
    named = _checks.items("the event's channels", event["channels"], 0, 4)
    event["channels"] = _checks.wholes(
        "the event's channels", named, len(named), 0, len(profile.channels) - 1
    )
    state["guard"] = _record("guard", state["guard"], _GUARD if conditioning else _GUARD | {"frozen": (0, 0)})
    followers = _checks.items("followers", state["followers"], kept if conditioning else 0)
    state["followers"] = [_record("a follower", follower, _FOLLOWER) for follower in followers]
    order = conditioning.order if conditioning else 0
    state["history"] = _checks.wholes("history", state["history"], kept * order, *_COUNT)
    thresholds = [side for window in profile.windows for side in (window.max_threshold, window.min_threshold)]
    latches = _checks.items("latches", state["latches"], len(thresholds))
    state["latches"] = [_latch(*pair, kept) for pair in zip(latches, thresholds, strict=True)]
    rows = _checks.items("rows", state["rows"], 0, profile.windows[-1].length)
    state["rows"] = [_checks.wholes("a row", row, kept, -(2**18), 2**18) for row in rows]
    return state


def dumps(profile: Profile, state: dict[str, Any]) -> str:
    return _document.dumps(_KIND, _VERSION, {"profile": _fingerprint(profile), **state})


def loads(profile: Profile, content: bytes | str, source: str) -> dict[str, Any]:
    return _document.loads(_KIND, _VERSION, content, partial(_checked, profile), source)

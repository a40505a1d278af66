"""A detector's state as JSON, checked so that nothing out of range reaches the core."""

from __future__ import annotations

import zlib
from functools import partial
from typing import Any

from . import _checks, _document, _views_image
from ._conditioning import Conditioning
from ._errors import InputError
from ._event import KINDS, SIDES, plain_kind
from ._limits import MAX_COUNT, MAX_LENGTH, MAX_PERIOD, MAX_REGIMES, MISSING, TONE_BANDS, TONE_BLOCK
from ._profile import Profile

_KIND = "saved state"
_VERSION = 2

_U8, _U16, _U32, _U64 = (0, 255), (0, 2**16 - 1), (0, 2**32 - 1), (0, 2**64 - 1)
_COUNT = (-MAX_COUNT, MAX_COUNT)
_TOP = {"samples": _U64, "invalid_samples": _U64, "strength": _U32, "calm": _U32, "over": (0, 1)}
_EVENT_1 = {"start": _U64, "end": _U64, "window": (0, MAX_LENGTH), "side": (0, 2)}
_EVENT = _EVENT_1 | {"kind": (0, len(KINDS) - 1), "regime": _U8, "pitch": _U16}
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
_COURSE = {
    **dict.fromkeys(["pending_strength", "unsettled", "unconfirmed"], _U32),
    **dict.fromkeys(["doubt", "recovery", "quiet"], _U16),
    **dict.fromkeys(["origin", "tone_place"], _U8),
    "narrow": (0, 255),
    **dict.fromkeys(["contested", "tones_latched", "held"], (0, 3)),
    "told": (0, 2),
}
_GAUGE = {
    "age": (0, 2**27),
    "tally": (-64, 64),
    "alert": (0, 5),
    "trial": (0, 3),
    "latched": (0, 2),
    "has_home": (0, 1),
}
_SUM = (-(2**30), 2**30)
_CELL = {"mean": _SUM, "rest": _SUM, "home": _SUM, "last": (-4095, 4095)}
_TONE = {"latched": (0, 2), "primed": (0, 1)}


def _fingerprint(profile: Profile, version: int = _VERSION) -> str:
    """What gives the state its meaning. The fields are spelled out, so that later releases agree."""
    windows = [[window.length, window.max_threshold, window.min_threshold] for window in profile.windows]
    parts: list[Any] = [profile.channels, windows, profile.centred]
    if fit := profile.conditioning:
        parts += [fit.kept, fit.scale, fit.offset, fit.drift, fit.taps, fit.whitening, fit.gain, fit.clip]
        parts += [fit.frozen_after, fit.glitch, fit.glitch_gap] if version > 1 else []
    if views := profile.views:
        # The views' block, but for the tables that are derived in floats.
        parts.append(zlib.crc32(_views_image.encode(views, [b""] * len(views.regimes))))
        parts += [_fingerprint(profile._noise_view(number)) for number in range(1, len(views.regimes))]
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


def _event(value: Any, inputs: int) -> dict[str, Any]:
    event = _record("event", value, _EVENT, "value", "channels")
    event["value"] = _checks.real("the event's value", event["value"], 0, 2.0**64)
    named = _checks.items("the event's channels", event["channels"], 0, 4)
    event["channels"] = _checks.wholes("the event's channels", named, len(named), 0, inputs - 1)
    return event


def _records(
    name: str, value: Any, count: int, ranges: dict[str, tuple[int, int]], **lists: Any
) -> list[Any]:
    """`lists` gives the length and the limits of each member that is a list."""
    records = [_record(f"one of {name}", each, ranges, *lists) for each in _checks.items(name, value, count)]
    return [each | {key: _checks.wholes(key, each[key], *lists[key]) for key in lists} for each in records]


def _views(profile: Profile, value: Any) -> dict[str, Any] | None:
    if not profile.views:
        return None
    kept, gauges = profile._kept_count, len(profile.views.gauges)
    saved = _checks.fields("views", value, ["course", "readings", "gauges", "cells", "tones"])
    regime = {"regime": (0, len(profile.regimes) - 1)}
    course = _record("course", saved["course"], _COURSE | regime, "pending", "behind")
    course["pending"] = _event(course["pending"], len(profile.channels))
    course["behind"] = _checks.wholes("behind", course["behind"], MAX_REGIMES, 0, 4096)
    tones = kept * profile.views.has_tones
    lists = {"block": (TONE_BLOCK, -510, 510), "excess": (TONE_BANDS, -(2**15), 2**15 - 1)}
    return {
        "course": course,
        "readings": _checks.wholes("readings", saved["readings"], kept, MISSING, MAX_PERIOD),
        "gauges": _records("gauges", saved["gauges"], gauges, _GAUGE, recent=(5, 0, 2**30)),
        "cells": _records("cells", saved["cells"], gauges * kept, _CELL),
        "tones": _records("tones", saved["tones"], tones, _TONE, **lists),
    }


def _migrated(body: dict[str, Any]) -> dict[str, Any]:
    """Version 1 had no views, and its events no kind."""
    event = _record("event", body.get("event"), _EVENT_1, "value", "channels")
    kind = KINDS.index(plain_kind(SIDES[event["side"]], event["window"]))
    return body | {"event": event | {"kind": kind, "regime": 0, "pitch": 0}, "views": None}


def _fit_guards(state: dict[str, Any], conditioning: Conditioning) -> None:
    """Version 1 does not say what limits it was saved under, and a count past a limit never meets it."""
    pairs = list(zip(state["followers"], conditioning.frozen_after, strict=True))
    for follower, limit in pairs:
        follower["repeats"] = min(follower["repeats"], limit)
    guard = state["guard"]
    guard["frozen"] = sum(0 < limit == follower["repeats"] for follower, limit in pairs)
    guard["wary"] = min(guard["wary"], conditioning.glitch_gap)


def _checked(profile: Profile, body: dict[str, Any]) -> dict[str, Any]:
    version = 2 if "views" in body else 1
    others = ["profile", "event", "guard", "followers", "history", "latches", "rows", "views"]
    state = _record("it", body if version > 1 else _migrated(body), _TOP, *others)
    if state["profile"] != _fingerprint(profile, version):
        raise InputError(
            "it was saved with a profile of other channels, windows, thresholds or conditioning."
        )
    state["event"] = _event(state["event"], len(profile.channels))
    state["views"] = _views(profile, state["views"])
    if state["views"]:
        profile = profile._noise_view(state["views"]["course"]["regime"])
    kept, conditioning = profile._kept_count, profile.conditioning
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
    if conditioning:
        _fit_guards(state, conditioning)
    return state


def dumps(profile: Profile, state: dict[str, Any]) -> str:
    return _document.dumps(_KIND, _VERSION, {"profile": _fingerprint(profile), **state})


def loads(profile: Profile, content: bytes | str, source: str) -> dict[str, Any]:
    return _document.loads(_KIND, _VERSION, content, partial(_checked, profile), source)

"""Checks a profile's image, so that no table is read out of bounds and no sum overflows."""

import struct

from ._math import const, triangle
from ._profile import Profile, crc32

if False:
    from collections.abc import Sequence

    from ._views import Views

_NEWEST_IMAGE = const(2)
_SMALLEST_IMAGE = const(36)
_MAX_COUNT = const(0x7FFFFF)
_MAX_ROW_WEIGHT = const(1 << 18)  # keeps a row's dot product with counts within 32 bits
_NO_INPUT = const(255)


def _require(condition: object) -> None:
    if not condition:
        raise ValueError("a field of the profile is out of range: export it again")


def _check_row(row: "Sequence[int]") -> None:
    _require(sum(map(abs, row)) <= _MAX_ROW_WEIGHT)


def _check_triangle(weights: "Sequence[int]", p: int) -> None:
    for i in range(p):
        _check_row(weights[triangle(i) : triangle(i + 1)])


def _check_noise_view(profile: Profile) -> None:
    p, order = profile.channel_count, profile.order
    _require(1 <= p <= profile.input_count <= 64 and 1 <= len(profile.windows) <= 4)
    _require(profile.centred <= 1 and profile.invalid_after and profile.end < len(profile.image))
    shorter = 0
    for largest, smallest, _, _, length in profile.windows:
        _require(shorter < length <= 4096 and not (largest | smallest) >> 55)
        _require(length > 1 or not (profile.centred and smallest))
        shorter = length
    if not profile.conditioned:
        return _require(not order and p == profile.input_count)
    _require(order <= 32 and profile.gain <= 15 and (profile.glitch_gap or not profile.glitch))
    taps = profile.table(0)
    for i, (offset, _, scale, source, drift) in enumerate(profile.channels):
        _require(source < profile.input_count and drift <= 24)
        _require(abs(scale) <= 100 and abs(offset) <= 1 << 52)
        _check_row(taps[i * order : (i + 1) * order])
    _check_triangle(profile.table(1), p)


def _check_shared_layout(root: Profile, at: int, size: int) -> None:
    """Regimes share the counts and the filter's history."""
    _require(_SMALLEST_IMAGE <= size < len(root.image) - at)
    view = Profile(root.image, at)
    _check_noise_view(view)
    _require(view.end <= at + size and view.conditioned and len(view.windows) == len(root.windows))
    _require(view.input_count == root.input_count and view.channel_count == root.channel_count)
    _require(view.order == root.order)
    for i, channel in enumerate(view.channels):
        _require(abs(channel[0] - root.channels[i][0]) <= _MAX_COUNT)


def _check_views(views: "Views") -> None:
    root, p = views.root, views.root.channel_count
    _require(root.conditioned and len(views.gauges) <= 6 and 1 <= len(views.regimes) <= 8)
    _require(len(views.codes) <= 8 and (views.told_input == _NO_INPUT or views.told_input < root.input_count))
    for period, differenced, _ in views.roles:
        _require(period <= 1 << 29 and (period or not differenced))
    for gauge in views.gauges:
        _, threshold, release, block, mode, follow, shift = gauge
        _require(0 < release <= threshold <= 1 << 30 and block and mode <= 4 and follow <= 20 and shift <= 24)
        tables = views.gauge_tables(gauge)
        _require(max(map(abs, tables[:p])) <= _MAX_COUNT)
        _check_triangle(tables[p:], p)
    for number, regime in enumerate(views.regimes):
        _require(abs(regime[5]) < 1 << 24 and max(regime[6:]) < 0xFFFF and regime[1] >> 16 < 512)
        for tone in views.tones(regime):
            _require(tone[34] <= 2048 and tone[35] <= 24)
        if number:
            _check_shared_layout(root, views.at + regime[0], regime[1] & 0xFFFF)


def checked(image: bytes) -> "tuple[Profile, Views | None]":
    size = len(image) - 4
    if (
        len(image) < _SMALLEST_IMAGE
        or image[:4] != b"LRCP"
        or crc32(memoryview(image)[:size]) != struct.unpack_from("<I", image, size)[0]
    ):
        raise ValueError("the profile is cut short or damaged: export it again")
    version = struct.unpack_from("<H", image, 4)[0]
    if not 1 <= version <= _NEWEST_IMAGE:
        raise NotImplementedError("the profile is of a later format: update lrcd on this node")
    profile = Profile(image)
    _check_noise_view(profile)
    if version == 1:
        _require(size == profile.end)
        return profile, None
    from ._views import Views

    views = Views(profile)
    _require(size == views.at + views.header[0])
    _check_views(views)
    return profile, views

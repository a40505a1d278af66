"""The image that is being learnt: the running one, with one regime more or with its first alone. Regimes come
last in an image, so all else keeps its place. lrcd_views.h has the records."""

import struct

from ._math import const, triangle
from ._profile import Profile
from ._views import Views

ADAPTING = const(0)
FROM_NOTHING = const(1)
ADDING = const(2)

LEVEL_PART = const(1)
FILTER_PART = const(2)
FIT_PART = const(5)
TONE_PART = const(6)
TRIAL_PART = const(9)
PARTS = const(16)

DEAD = const(-4)
SATURATED = const(-5)
MISSING = const(-6)
CHANGED = const(-7)

GAIN_AT = const(24)
GAUGE_ONE = const(1 << 16)

_GLITCH_AT = const(18)
_ORIGIN_AT = const(36)
_LEARNT_FROM_NOTHING = const(2)
_MODE_AT = const(14)
_STEP = const(1)
_UNSEEN_RAMP = const(256)
_MAX_ORDER = const(32)
_TONE_BLOCK = const(64)
_SETTLE = const(32)


class Draft:
    """Each attribute that ends in `_at`, and `view`, counts bytes from the start of the image."""

    def __init__(self, old: Profile, views: "Views | None", way: int) -> None:
        self.image = bytearray(old.image)
        self.p, self.order, self.window_count = old.channel_count, old.order, len(old.windows)
        self.view = self.views_at = self.regime_at = self.tones_at = 0
        self.gauges_at: list[int] = []
        self.roles = views.roles if views else [(0, 0, 0)] * self.p
        self._steps_at: list[int] = []
        self._glitch = old.glitch
        if views:
            self._take_views(views, way)
        self.windows_at = self.view + 32
        self.channels_at = self.windows_at + 40 * self.window_count
        self.taps_at = self.channels_at + 16 * self.p
        self.has_table = bool(views and views.header[13])
        # Until there is a whitening, no sample can be told for a glitch.
        self.put("<H", self.view + _GLITCH_AT, 0)
        if way != ADAPTING:
            self._forget()

    def get(self, layout: str, at: int) -> tuple:
        return struct.unpack_from(layout, self.image, at)

    def put(self, layout: str, at: int, *values: int) -> None:
        struct.pack_into(layout, self.image, at, *values)

    def shorts(self, at: int, count: int) -> "list[int]":
        return list(self.get(f"<{count}h", at)) if count else []

    def put_shorts(self, at: int, values: "list[int]") -> None:
        for k in range(len(values)):
            self.put("<h", at + 2 * k, values[k])

    def table_at(self, which: int, row: int = 0) -> int:
        """A row of the whitening, the pattern or the signature; or the leverage."""
        return self.taps_at + 2 * (self.p * self.order + which * triangle(self.p) + triangle(row))

    def white(self, window: int) -> tuple:
        return self.get("<4H", self.views_at + 40 + 8 * window)

    def length(self, window: int) -> int:
        return self.get("<H", self.windows_at + 40 * window + 32)[0]

    def allow_glitches(self) -> None:
        self.put("<H", self.view + _GLITCH_AT, self._glitch)

    def restore_steps(self) -> None:
        for at in self._steps_at:
            self.image[at + _MODE_AT] = _STEP

    def _take_views(self, views: Views, way: int) -> None:
        self.views_at = at = views.at
        self.gauges_at = [at + views.header[3] + 20 * k for k in range(len(views.gauges))]
        self.regime_at = at + views.header[4]
        if way == ADDING:
            self._add_regime(views)
        elif way == FROM_NOTHING:
            if len(views.regimes) > 1:
                self._end_with(views.regimes[1][0], b"", self.image[self.regime_at : self.regime_at + 28])
            if self.image[at + _ORIGIN_AT]:
                self.image[at + _ORIGIN_AT] = _LEARNT_FROM_NOTHING
        if tones_at := self.get("<I", self.regime_at + 8)[0]:
            self.tones_at = at + tones_at

    def _end_with(self, kept: int, added: "bytes | bytearray", regimes: bytearray) -> None:
        """Keep that much of the block, and follow it with these."""
        at, count = self.views_at, len(regimes) // 28
        self.image = self.image[: at + kept] + added + regimes + bytes(count % 2 * 4 + 4)
        self.put("<I", at, len(self.image) - 4 - at)
        self.put("<I", at + 16, kept + len(added))
        self.image[at + 33] = count
        self.regime_at = at + kept + len(added) + 28 * (count - 1)

    def _add_regime(self, views: Views) -> None:
        """The new regime starts as a copy of the first."""
        at, first, count, tones_at = views.at, self.regime_at, len(views.regimes), views.regimes[0][2]
        if count == 1:
            waits = (2 * (3 * _UNSEEN_RAMP + _MAX_ORDER), _UNSEEN_RAMP + _MAX_ORDER, _SETTLE)
            self.put("<I2H", at + 24, *waits)
            self.put("<2H", first + 24, _UNSEEN_RAMP, _MAX_ORDER + _TONE_BLOCK)
        image, kept = self.image, first - at
        tones = image[at + tones_at : at + tones_at + (72 * self.p if tones_at else 0)]
        self._end_with(
            kept, image[:at] + tones, image[first : first + 28 * count] + image[first : first + 28]
        )
        self.put("<I2HI", self.regime_at, kept, views.root.end, 0, kept + at if tones_at else 0)
        self.view = first
        self.image[first + 4] = 1  # its version
        # Until the end a step is measured from the first regime, so that it leaves room for the switch.
        for gauge_at in self.gauges_at:
            if self.image[gauge_at + _MODE_AT] == _STEP:
                self.image[gauge_at + _MODE_AT] = 0
                self._steps_at.append(gauge_at)

    def _forget(self) -> None:
        """A new filter starts from no filter, and from the thresholds of white noise."""
        self.put_shorts(self.taps_at, [0] * (self.p * self.order))
        for window in range(self.window_count if self.has_table else 0):
            for k, level in enumerate(self.white(window)):
                at = self.windows_at + 40 * window + 8 * k
                self.put("<Q", at, level * self.length(window) << (8 if k % 2 else 14))

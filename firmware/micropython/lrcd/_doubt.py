"""When a view trips, the machine may only be switching regime, or a channel moving whose level is to be
ignored. The event is held back until that is known."""

from ._math import const
from ._setup import recover

if False:
    from ._event import Event
    from ._layer import Layer

_LEVEL_GRACE = const(48)
_EAGER_AGE = const(127)  # a follower this young takes wild samples too
_AT_THRESHOLD = const(256)
_PAST_THRESHOLD = const(2)
_UNKNOWN = const(255)


class Doubt:
    """`event` and `strength` are what the views saw, and `age` counts the samples since one tripped, from 1.
    lrcd_course explains the rest."""

    def __init__(self, layer: "Layer") -> None:
        self._layer = layer
        self._restless, self._recovery, self._settle = layer.views.header[6:9]
        self.ignores = any(role[2] for role in layer.views.roles)

    def reset(self) -> None:
        self.event: Event | None = None
        self.strength = self.unsettled = self.narrow = 0
        self.origin = _UNKNOWN
        self.restart()

    def restart(self) -> None:
        self.recovery = self._recovery
        self.age = self.quiet = 0

    def hold_back(self) -> "Doubt":
        if not self.age:
            self.age = 1
            self.strength = 0
        return self

    def _come_to_rest(self) -> None:
        self.strength = self.unsettled = self.age = self.quiet = 0
        self.origin = self._layer.regime

    def _announce(self) -> None:
        strongest = self._layer.noise.strongest
        event = strongest.claim(self.strength or _AT_THRESHOLD, "noise")
        if self.strength:
            strongest.event = self.event
        elif event:  # no view had the time to say which channels
            strongest.name(event, [1] * len(self._layer.views.roles))
        self._layer.held |= _PAST_THRESHOLD

    def _blames_ignored(self) -> bool:
        event, views = self.event, self._layer.views
        if event:
            for i, channel in enumerate(views.root.channels):
                if [channel[3]] == event.positions[:1]:
                    return bool(views.roles[i][2])
        return False

    def _is_ignored(self) -> bool:
        return bool(self.event and self.event.kind == "level") and self._blames_ignored()

    def _grace(self) -> int:
        """A move of level fades as it is followed, so it is judged before a long wait for a switch ends."""
        if self.age > _LEVEL_GRACE and self._is_ignored():
            return 0
        regime = self._layer.views.regimes[self._layer.regime]
        return 0 if self.narrow > regime[7] else regime[6]

    def resolve(self) -> None:
        layer = self._layer
        noise = layer.noise
        follows = layer.regimes and not layer.told
        if layer.regimes and self.age:
            # A switch looks narrow now and then by chance, and a fault most of the time.
            step = 1 if layer.regimes.trip_is_narrow(self.age) else -1
            self.narrow = min(max(self.narrow * (self.age > 1) + step, 0), 255)
        if noise.strongest.strength:
            # A level that moves during a fault must not keep the event open after it.
            if self.ignores:
                noise.conditioner.limit_age(_EAGER_AGE)
            self._come_to_rest()
        elif self.age and self.age > self._grace():
            # A level that never stops moving would keep the windows empty, so the recoveries are added up.
            unsettled = 0 if follows else self.unsettled + self._recovery
            excused = self._is_ignored() and unsettled <= self._restless
            if excused:
                recover(layer)
            else:
                self._announce()
            self._come_to_rest()
            if excused:
                self.unsettled = unsettled
        elif self.age or self.recovery:
            self.age += self.age > 0
            self.quiet = 0
            if follows:
                self.unsettled += 1
                if self.unsettled > self._restless:
                    self._announce()
        elif self.unsettled:
            self.quiet += 1
            if self.quiet >= self._settle:
                # Soon back where it began, having settled nowhere: a short fault that passed for a switch.
                # The jolt of a sudden tilt looks just the same.
                is_back = layer.regime == self.origin and self.unsettled <= 2 * self._recovery + self._settle
                if follows and self.strength and is_back and not self._blames_ignored():
                    self._announce()
                self._come_to_rest()

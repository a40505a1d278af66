"""One sample's way through all the views of a profile: roles, gauges, regime, noise view, tone, doubt.

Each part is imported only for a profile that uses it.
"""

from ._event import FROZEN_STRENGTH
from ._math import const, prepare
from ._noise import NoiseView

prepare("_gauge")
from ._gauge import Gauge, weigh  # noqa: E402

if False:
    from array import array

    from ._detector import Detector
    from ._doubt import Doubt
    from ._regime import Regimes
    from ._roles import Roles
    from ._tone import Tones
    from ._views import Views

_SKIPPED = const(0x100)
_OUTAGE = const(8)  # this many invalid samples are as good as a gap
_PAST_RELEASE = const(1)
_PAST_THRESHOLD = const(2)
_TOLD_UNKNOWN = const(2)
_BLANK = const(3)
_NO_INPUT = const(255)
_FIRST_CYCLE_MODE = const(3)


class Layer:
    """`told` is 0 while the regime is followed, 1 if it is given, and 2 if that one was never recorded.
    `held` says how far the views beside the noise view are: past their release, or their threshold."""

    roles: "Roles | None" = None
    regimes: "Regimes | None" = None
    tones: "Tones | None" = None
    doubt: "Doubt | None" = None

    def __init__(self, detector: "Detector", views: "Views") -> None:
        self.views = views
        self.regime = 0
        root, strongest = views.root, detector._strongest
        longest = root.windows[-1][4]
        if len(views.regimes) > 1:
            prepare("_regime")
            from ._regime import Regimes

            self.regimes = Regimes(self, detector)
            longest = self.regimes.longest
        self.noise = noise = NoiseView(root, strongest, longest + 1)
        noise.layered = True
        self.gauges = []
        for table in views.gauges:
            kind = Gauge
            if table[4] >= _FIRST_CYCLE_MODE:
                from ._cycle import CycleGauge

                kind = CycleGauge
            self.gauges.append(kind(noise, table, views.gauge_tables(table)))
        if views.codes or views.told_input != _NO_INPUT or any(role[0] for role in views.roles):
            from ._roles import Roles

            self.roles = Roles(self)
        if any(regime[2] for regime in views.regimes):
            prepare("_tone")
            from ._tone import Tones

            self.tones = Tones(noise)
        if self.regimes or any(role[2] for role in views.roles):
            from ._doubt import Doubt

            self.doubt = strongest.doubt = Doubt(self)

    def reset(self) -> None:
        """Called before the noise view is reset."""
        if self.regimes:
            self.regimes.reset()
        for gauge in self.gauges:
            gauge.reset()
        if self.doubt:
            self.doubt.reset()
        self.told = _TOLD_UNKNOWN if self.views.header[13] == _BLANK else 0
        self.held = 0
        self.restart()

    def restart(self) -> None:
        self.unconfirmed = 0
        if self.tones:
            self.tones.restart(self.views.tones(self.views.regimes[self.regime]))

    def gap(self) -> None:
        if self.roles:
            self.roles.gap()
        for gauge in self.gauges:
            gauge.interrupt()

    def watch(self, counts: "array", complete: bool) -> int:
        noise, tones, doubt = self.noise, self.tones, self.doubt
        if self.roles and not self.roles.take_differences(complete):
            return _SKIPPED
        held = 0
        for gauge in self.gauges:
            if noise.starved >= _OUTAGE or noise.conditioner.frozen:
                gauge.interrupt()
            if not complete or not weigh(gauge.state, counts, gauge.deviations, 0, 1):
                held |= gauge.watch(counts, complete)

        if self.regimes and complete and not self.told:
            self.regimes.follow(counts)
        if self.told == _TOLD_UNKNOWN:
            event = noise.strongest.claim(FROZEN_STRENGTH, "range")
            if event and self.views.told_input != _NO_INPUT:
                event.positions.append(self.views.told_input)
            held |= _PAST_THRESHOLD
            flags = noise.watch(counts, complete, False)
        elif doubt and doubt.recovery:
            doubt.recovery -= 1
            held |= _PAST_RELEASE
            flags = noise.watch(counts, complete, False)
        elif not (flags := noise.watch(counts, complete)):
            # A side lets go at its healthy median, where a machine that has drifted may never be again.
            if not noise.latched or noise.over:
                self.unconfirmed = 0
            else:
                self.unconfirmed += 1
                if self.unconfirmed == self.views.patience:
                    noise.unlatch()
            if tones:
                tones.watch(noise.conditioner.innovations, 1, True)
        self.held = held | tones.latched if tones else held
        if doubt:
            doubt.resolve()
        return flags

"""One sample's way through the detector: input, the views, and the event."""

from ._event import SIDES, Event, Strongest
from ._input import Input
from ._math import const, forget, prepare
from ._noise import NoiseView

if False:
    from collections.abc import Sequence
    from typing import Any

    from ._profile import Profile
    from ._views import Views

_ALARM = const(1)
_OVER = const(2)
_STARTED = const(4)
_ENDED = const(8)
_PUBLIC_FLAGS = const(0xFF)
_PAST_THRESHOLD = const(2)
_LAP = const(1 << 29)  # samples are counted in laps, so that counting never makes a long integer


class Detector:
    """Watches a stream with the profile in `image`. `channels` names the values of a sample, and `regimes`
    the ways of running. With `rate_hz`, a tone's frequency is in hertz."""

    _blocks = None
    _learner: "Any" = None
    outcome: "Any" = None  # of the last learning

    def __init__(
        self,
        image: "bytes | bytearray | memoryview",
        channels: "Sequence[str] | None" = None,
        regimes: "Sequence[str] | None" = None,
        rate_hz: "float | None" = None,
    ) -> None:
        from ._check import checked

        profile, views = checked(bytes(image))
        del checked
        forget("_check")
        self.channels = channels or ["ch" + str(i) for i in range(profile.input_count)]
        if len(self.channels) != profile.input_count:
            raise ValueError(f"the profile has {profile.input_count} channels, not {len(self.channels)}")
        count = len(views.regimes) if views else 1
        self.regimes = regimes or [str(number + 1) for number in range(count)]
        if len(self.regimes) != count:
            raise ValueError(f"the profile has {count} regimes, not {len(self.regimes)}")
        self.rate_hz = rate_hz
        self._lay_out(profile, views)

    def _lay_out(self, profile: "Profile", views: "Views | None") -> None:
        self._profile = profile
        self._strongest = Strongest(profile)
        self._layer = None
        if views:
            from ._layer import Layer

            self._layer = layer = Layer(self, views)
            self._noise, self._input = layer.noise, layer.roles or Input(profile)
        else:
            self._noise = NoiseView(profile, self._strongest, profile.windows[-1][4] + 1)
            self._input = Input(profile)
        self._watch = (self._layer or self._noise).watch
        self.reset()

    def reset(self) -> None:
        """Forget all samples. Thresholds stay as last set. It stops a learning."""
        if self._learner:
            self._learner.stop()
        if self._layer:
            self._layer.reset()
        self._noise.reset()
        self._strongest.reset()
        if self._layer and self._layer.told:  # a blank profile knows no regime
            self._strongest.regime = 255
        self._laps = self._in_lap = self._calm = 0
        self.gap()

    @property
    def samples(self) -> int:
        """Seen since the last reset."""
        return self._laps * _LAP + self._in_lap

    @property
    def invalid_samples(self) -> int:
        return self._noise.invalid_samples

    @property
    def sides(self) -> "list[tuple[int, str]]":
        """(window, "max" or "min") for each threshold that is on."""
        return [
            (k, SIDES[side])
            for k, each in enumerate(self._noise.windows)
            for side in (0, 1)
            if each[side + 1]
        ]

    @property
    def event(self) -> "Event | None":
        """The current event, or the last one."""
        strongest = self._strongest
        if not (seen := strongest.event):
            return None
        event = Event(
            strongest.start,
            strongest.end or None,
            seen.side,
            seen.value,
            seen.window,
            seen.positions[:],
            seen.kind,
            seen.regime_number,
            seen.pitch,
        )
        event.channels = [self.channels[position] for position in event.positions]
        event.regime = self._regime_name(event.regime_number)
        if event.pitch:
            event.frequency = event.pitch / 65536 * (self.rate_hz or 1)
        return event

    @property
    def regime(self) -> str:
        """The name of the regime in force: one of `regimes`, or "unknown" if it was told another."""
        return self._regime_name(self._strongest.regime)

    def _regime_name(self, number: int) -> str:
        return self.regimes[number] if number < len(self.regimes) else "unknown"

    def update(self, sample: "Sequence[float | None]") -> int:
        """Take one sample, in the units of the recording; None, NaN or infinity is a failed reading.
        Returns flags: test them with `& ALARM`."""
        if len(sample) != len(self.channels):
            raise ValueError(f"a sample needs {len(self.channels)} values, not {len(sample)}")
        return self._update(self._input.take_sample(sample, 0))

    def update_counts(self, counts: "Sequence[int]") -> int:
        """The same for the kept channels as 32-bit counts, of which -2^31 is a failed reading."""
        return self._update(self._input.take_counts(counts))

    def gap(self) -> None:
        """Say that time has passed unseen before the next sample. The filter refills; the windows stay."""
        self._noise.conditioner.gap()
        if self._layer:
            self._layer.gap()

    def _update(self, complete: bool) -> int:
        if self._learner:
            return self._learner.update(complete)
        strongest = self._strongest
        was_quiet = not strongest.strength
        flags = self._watch(self._input.counts, complete)
        if strongest.strength:
            if was_quiet:
                strongest.start, strongest.end = self.samples, 0
                flags |= _STARTED
            flags |= self._continue_event()
        self._in_lap = in_lap = (self._in_lap + 1) & _LAP - 1
        if not in_lap:
            self._laps += 1
        return flags & _PUBLIC_FLAGS

    def _continue_event(self) -> int:
        """An event lasts while anything holds it, and `hold` samples more."""
        strongest, noise = self._strongest, self._noise
        held = self._layer.held if self._layer else 0
        # Once numbers come again, any fault that they show says more than the gap did.
        if strongest.event and strongest.event.side == "invalid" and not noise.starved:
            strongest.strength = 1
        if held or noise.latched or noise.conditioner.frozen or noise.starved >= noise.profile.invalid_after:
            self._calm = 0
        elif self._calm >= noise.profile.hold:
            strongest.strength = self._calm = 0
            strongest.end = self.samples
            return _ENDED
        else:
            self._calm += 1
        return _ALARM | _OVER if noise.over or held & _PAST_THRESHOLD else _ALARM

    # What follows loads its code on first use, so that a node that never asks keeps the memory.

    def update_block(self, values: "Sequence[float | None]", flags: "bytearray | None" = None) -> int:
        """Take several samples, one after another in `values`, with the results that `update` gives.
        Returns their flags or-ed together, and writes those of each to `flags` if it is given."""
        if not self._blocks:
            prepare("_block")
            from ._block import Blocks

            self._blocks = Blocks(self)
        return self._blocks.update(values, flags)

    def learn(self, count: int, add: bool = False) -> None:
        """Learn the machine from the next `count` samples, during which there is no event. With `add` they
        become a further regime. A refusal raises ValueError now, or is in `refusal` afterwards."""
        from ._learn import start

        start(self, count, add)

    @property
    def learning(self) -> bool:
        return self._learner is not None

    @property
    def refusal(self) -> "str | None":
        return self.outcome and self.outcome.refusal

    @property
    def image(self) -> bytes:
        """The profile in force, from which a new Detector can be made."""
        return self._learner.old if self._learner else self._profile.image

    def save(self) -> bytes:
        """All that decides the future, with a version and a checksum, to outlast a deep sleep."""
        from ._sleep import save

        return save(self)

    def restore(self, saved: "bytes | bytearray | memoryview") -> None:
        """Carry on from saved bytes; if readings were missed meanwhile, call `gap` next. If the bytes are
        damaged or of another profile, the detector starts afresh and raises ValueError."""
        from ._sleep import restore

        restore(self, saved)

    @property
    def score(self) -> float:
        """How near the alarm is: 1 or more while a view is past its threshold, and less otherwise.
        It costs a few factorisations for each window, and changes no decision."""
        from ._score import score

        return 0.0 if self._learner else score(self)

    def eigenvalue(self, window: int, side: str) -> float:
        """The largest ("max") or smallest ("min") eigenvalue of a window, to 0.1%; NaN while it fills.
        Windows count from 0, shortest first. It costs a few factorisations, and changes no decision."""
        from ._eigenvalue import eigenvalue

        return eigenvalue(self._noise, self._noise.find_watch(window, side))

    def set_threshold(self, window: int, side: str, threshold: float) -> None:
        """Replace the threshold of a side that is on, until the regime changes. A min threshold bounds
        1 / smallest eigenvalue."""
        from ._setup import set_threshold

        set_threshold(self._noise, window, side, threshold)

    def set_regime(self, name: "str | float | None") -> None:
        """Say which regime runs, until told otherwise. None lets the detector follow it again.
        A regime that was never recorded is an event."""
        from ._setup import regime_number, set_regime

        if not self._learner:
            set_regime(self._layer, regime_number(self.regimes, name))

"""One sample's way through the detector: input, condition, window, watch (screen, exact, iterate), event."""

from array import array

from ._condition import INVALID, SKIPPED, Conditioner
from ._event import ALARM, ENDED, OVER, STARTED, Event, Strongest
from ._input import MISSING, Input
from ._iterate import Scratch
from ._math import clear, const, words
from ._profile import Profile
from ._screen import spend
from ._watch import ESTIMATED, Watch
from ._window import Track, slide, write_row

if False:
    from collections.abc import Sequence

_LAP = const(1 << 29)  # samples are counted in laps, so that counting never makes a long integer


class Detector:
    """Watches a stream with the profile in `image`. `channels` names the values of a sample."""

    def __init__(
        self, image: "bytes | bytearray | memoryview", channels: "Sequence[str] | None" = None
    ) -> None:
        self._profile = profile = Profile(image)
        self.channels = channels or ["ch" + str(i) for i in range(profile.input_count)]
        if len(self.channels) != profile.input_count:
            raise ValueError(f"the profile has {profile.input_count} channels, not {len(self.channels)}")
        p = profile.channel_count
        self._longest = profile.windows[-1][2]
        size = (p + 1) * self._longest
        self._ring = array("H", range(size) if size <= 1 << 16 else bytes(2 * size))  # a range needs no copy
        self._removed = words(p + 1)
        self._input = Input(profile)
        self._conditioner = Conditioner(profile)
        self._strongest = Strongest(profile)
        scratch = Scratch(p)
        self._tracks = []
        self.sides = []  # (window, "max" or "min") for each threshold that is on
        for window, (thresholds, releases, length) in enumerate(profile.windows):
            centred = bool(profile.centred and thresholds[1])
            track = Track(p, length, centred, len(self._ring))
            watches = []
            for side in (0, 1):
                if thresholds[side]:
                    watches.append(Watch(track, scratch, side == 0, centred and side == 1, releases[side]))
                    watches[-1].set_threshold(thresholds[side])
                    self.sides.append((window, "min" if side else "max"))
            self._tracks.append((track, watches))
        self.reset()

    def reset(self) -> None:
        """Forget all samples. Thresholds stay as last set."""
        clear(self._ring)
        self._conditioner.reset()
        self._strongest.reset()
        for track, watches in self._tracks:
            track.reset()
            for watch in watches:
                watch.reset()
        self.invalid_samples = self._laps = self._in_lap = 0
        self._head = self._filled = self._starved = self._calm = 0
        self._over = self._latched = False

    @property
    def samples(self) -> int:
        """Seen since the last reset."""
        return self._laps * _LAP + self._in_lap

    @property
    def event(self) -> "Event | None":
        """The current event, or the last one."""
        event = self._strongest.event()
        if event:
            event.channels = [self.channels[position] for position in event.positions]
        return event

    def update(self, sample: "Sequence[float | None]") -> int:
        """Take one sample, in the units of the recording; None, NaN or infinity is a failed reading.
        Returns flags: test them with `& ALARM`."""
        return self._update(self._input.take_sample(sample))

    def update_counts(self, counts: "Sequence[int]") -> int:
        """The same for the kept channels as 32-bit counts, of which -2^31 is a failed reading."""
        return self._update(self._input.take_counts(counts))

    def gap(self) -> None:
        """Say that time has passed unseen before the next sample. The filter refills; the windows stay."""
        self._conditioner.gap()

    def _update(self, complete: bool) -> int:
        conditioner, strongest = self._conditioner, self._strongest
        was_quiet = not strongest.strength
        flags = conditioner.condition(self._input.counts, complete)
        if flags:
            flags ^= SKIPPED
            if flags == INVALID:
                self._count_invalid()
        else:
            self._advance(conditioner.row)
        if conditioner.frozen:
            strongest.note_frozen(conditioner)
        if strongest.strength:
            if was_quiet:
                strongest.start, strongest.end = self.samples, 0
                flags |= STARTED
            flags |= self._continue_event()
        self._in_lap = in_lap = (self._in_lap + 1) & _LAP - 1
        if not in_lap:
            self._laps += 1
        return flags

    def _advance(self, added: array) -> None:
        """Move every window on to this sample, and decide those that are full."""
        removed = self._removed
        if self._filled < self._longest:
            self._filled += 1
        self._over = self._latched = False
        for track, watches in self._tracks:
            slide(track.state, added, removed, self._ring)
            if self._filled >= track.length:
                for watch in watches:
                    silent = spend(watch.screen, added if watch.largest else removed)
                    if not silent or watch.latched:
                        self._decide(watch, removed if watch.largest else added, silent)
        write_row(self._ring, self._head, added, len(added))
        self._head = (self._head + 1) % self._longest
        self._starved = 0

    def _decide(self, watch: Watch, row: array, silent: bool) -> None:
        if verdict := watch.decide(row, silent):
            self._over = True
        if verdict == ESTIMATED:
            self._strongest.note_statistic(watch, self._conditioner.squeezed)
        if watch.latched:
            self._latched = True

    def _count_invalid(self) -> None:
        self.invalid_samples += 1
        self._starved = min(self._starved + 1, 0xFFFFFFFF)
        if self._starved >= self._profile.invalid_after:
            missing = [i for i, count in enumerate(self._input.counts) if count == MISSING]
            self._strongest.note_invalid(missing, self._starved)

    def _continue_event(self) -> int:
        """An event lasts while anything holds it, and `hold` samples more."""
        # Once numbers come again, any fault that they show says more than the gap did.
        if self._strongest.side == "invalid" and not self._starved:
            self._strongest.strength = 1
        if self._latched or self._conditioner.frozen or self._starved >= self._profile.invalid_after:
            self._calm = 0
        elif self._calm >= self._profile.hold:
            self._strongest.strength = self._calm = 0
            self._strongest.end = self.samples
            return ENDED
        else:
            self._calm += 1
        return ALARM | OVER if self._over else ALARM

    def eigenvalue(self, window: int, side: str) -> float:
        """The largest ("max") or smallest ("min") eigenvalue of a window, to 0.1%; NaN while it fills.
        Windows count from 0, shortest first. It costs a few factorisations, and changes no decision."""
        from ._eigenvalue import eigenvalue  # most nodes never ask, and keep the memory

        return eigenvalue(self, window, side)

    def set_threshold(self, window: int, side: str, threshold: float) -> None:
        """Replace the threshold of a side that is on. A min threshold bounds 1 / smallest eigenvalue."""
        from ._setup import set_threshold

        set_threshold(self, window, side, threshold)

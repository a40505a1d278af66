"""The noise view: conditioning, then windows whose extreme eigenvalues are watched."""

from array import array

from ._blame import note_statistic
from ._condition import Conditioner
from ._event import FROZEN_STRENGTH
from ._iterate import Scratch
from ._math import clear, const, ratio, words
from ._screen import spend
from ._watch import Watch
from ._window import Track, slide, write_row

if False:
    from ._event import Strongest
    from ._profile import Profile

_INVALID = const(16)
_ESTIMATED = const(2)
_MAX_COUNT = const(0x7FFFFF)
_INVALID_RANK = const(0x80)  # above FROZEN_STRENGTH


class NoiseView:
    """`slots` is the longest window of any regime, and the sample coming in. `head` is where in the ring the
    next row goes."""

    layered = False

    def __init__(self, profile: "Profile", strongest: "Strongest", slots: int) -> None:
        p = profile.channel_count
        size = (p + 1) * slots
        self.ring = array("H", range(size) if size <= 1 << 16 else bytes(2 * size))  # a range needs no copy
        self.strongest = strongest
        self.conditioner = Conditioner(profile)
        self._removed = words(p + 1)
        self._scratch = Scratch(p)
        self.lay_out(profile)

    def lay_out(self, profile: "Profile") -> None:
        """Make the windows of a regime. The filter's history outlasts them."""
        self.profile = profile
        self.conditioner.load(profile)
        self.tracks = []
        self.sides = []
        for number, window in enumerate(profile.windows):
            centred = bool(profile.centred and window[1])
            track = Track(profile.channel_count, window[4], centred, len(self.ring))
            watches = []
            for side in (0, 1):
                if window[side]:
                    watch = Watch(track, self._scratch, side == 0, centred and side == 1, window[side + 2])
                    watch.set_threshold(window[side])
                    watches.append(watch)
                    self.sides.append((number, "min" if side else "max"))
            self.tracks.append((track, watches))

    def reset(self) -> None:
        self.conditioner.reset()
        self.invalid_samples = self.starved = 0
        self.clear_windows()

    def clear_windows(self) -> None:
        clear(self.ring)
        for track, _ in self.tracks:
            track.reset()
        self.head = self.filled = self.conditioner.clipped = self.conditioner.squeezed = 0
        self.unlatch()

    def unlatch(self) -> None:
        self.over = self.latched = 0
        for _, watches in self.tracks:
            for watch in watches:
                watch.reset()

    def watch(self, counts: array, complete: bool, judged: bool = True) -> int:
        """Returns 0, or why the sample was skipped. Without `judged`, only the filter and the guards run."""
        conditioner = self.conditioner
        flags = conditioner.condition(counts, complete)
        if not flags:
            self.starved = 0
            if judged:
                self._advance(conditioner.row)
        elif flags & _INVALID:
            self._note_invalid(counts)
        if conditioner.frozen:
            self._note_frozen()
        return flags

    def _advance(self, added: array) -> None:
        """Move every window on to this sample, and decide those that are full."""
        removed, ring = self._removed, self.ring
        if self.filled < len(ring):
            self.filled += 1
        self.over = self.latched = 0
        self.head = write_row(ring, self.head, added, len(added)) % len(ring)
        for track, watches in self.tracks:
            slide(track.state, added, removed, ring)
            if self.filled >= track.length:
                for watch in watches:
                    silent = spend(watch.screen, added if watch.largest else removed)
                    if not silent or watch.latched:
                        self._decide(watch, removed if watch.largest else added, silent)

    def _decide(self, watch: Watch, row: array, silent: bool) -> None:
        if verdict := watch.decide(row, silent):
            self.over = 1
        if verdict == _ESTIMATED:
            note_statistic(self, watch)
        if watch.latched:
            self.latched = 1

    def _note_invalid(self, counts: array) -> None:
        self.invalid_samples += 1
        self.starved = min(self.starved + 1, 0xFFFFFFFF)
        if self.starved >= self.profile.invalid_after:
            strongest = self.strongest
            missing = [int(count < -_MAX_COUNT) for count in counts]
            if event := strongest.claim(FROZEN_STRENGTH + _INVALID_RANK + sum(missing), "invalid"):
                strongest.name(event, missing)
            if strongest.event:
                strongest.event.value = ratio(self.starved, 1)

    def _note_frozen(self) -> None:
        """A count that stands at the end of its range is not stuck: the reading has left what it can hold."""
        conditioner = self.conditioner
        if event := self.strongest.claim(FROZEN_STRENGTH + conditioner.frozen, "stuck", True):
            event.value = 16777216.0
            frozen = conditioner.frozen_channels()
            for i in range(len(frozen)):
                if frozen[i] and abs(conditioner.previous(i)) == _MAX_COUNT:
                    event.kind = "range"
            self.strongest.name(event, frozen)

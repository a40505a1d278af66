"""The noise view: conditioning, then windows whose extreme eigenvalues are watched."""

from array import array

from ._blame import note_statistic
from ._condition import Conditioner
from ._event import FROZEN_STRENGTH
from ._iterate import Scratch
from ._math import clear, const, ratio, words
from ._screen import spend
from ._watch import Watch
from ._window import Track, fetch, slide, write_rows

if False:
    from ._event import Strongest
    from ._profile import Profile

_INVALID = const(16)
_ESTIMATED = const(2)
_MAX_COUNT = const(0x7FFFFF)
_INVALID_RANK = const(0x80)  # above FROZEN_STRENGTH


class NoiseView:
    """`slots` is the longest window of any regime, and the sample coming in. `head` is where in the ring the
    next row goes. Each of `windows` is a track and the watch of each side, or None where that is off."""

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
        self.longest = profile.windows[-1][4]
        self.conditioner.load(profile)
        self.windows: list[tuple[Track, Watch | None, Watch | None]] = []
        self.watches = []
        for window in profile.windows:
            track = Track(profile.channel_count, window[4], len(self.ring))
            pair: list[Watch | None] = [None, None]
            for side in (0, 1):
                if window[side]:
                    pair[side] = watch = Watch(
                        track, self._scratch, not side, side & profile.centred, window[side + 2]
                    )
                    watch.set_threshold(window[side])
                    self.watches.append(watch)
            self.windows.append((track, pair[0], pair[1]))

    def find_watch(self, window: int, side: str) -> Watch:
        if 0 <= window < len(self.windows) and side in ("max", "min"):
            _, largest, smallest = self.windows[window]
            if watch := largest if side == "max" else smallest:
                return watch
        raise ValueError("no such window or side: see `sides`")

    def reset(self) -> None:
        self.conditioner.reset()
        self.invalid_samples = self.starved = 0
        self.clear_windows()

    def clear_windows(self) -> None:
        clear(self.ring)
        for track, _, _ in self.windows:
            track.reset()
        self.head = self.filled = self.conditioner.clipped = self.conditioner.squeezed = 0
        self.unlatch()

    def unlatch(self) -> None:
        self.over = self.latched = 0
        for watch in self.watches:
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
        removed, ring, size = self._removed, self.ring, len(added)
        if self.filled <= self.longest:
            self.filled += 1
        self.over = self.latched = 0
        self.head = write_rows(ring, len(ring), self.head, added, size)
        for track, largest, smallest in self.windows:
            fetch(track.state, ring, added, removed, size)
            slide(track.state, added, removed, 0, 1)
            if self.filled >= track.length:
                if largest and (not (silent := spend(largest.screen, added, 0, 1)) or largest.latched):
                    self._decide(largest, removed, silent)
                if smallest and (not (silent := spend(smallest.screen, removed, 0, 1)) or smallest.latched):
                    self._decide(smallest, added, silent)

    def _decide(self, watch: Watch, row: array, silent: int) -> None:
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

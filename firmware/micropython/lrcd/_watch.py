"""Decides one side of one window. While all is well, the screen proves silence. Once the side has passed its
threshold it is latched, and the iteration holds the alarm; where neither proves anything, the exact test
decides."""

from array import array

from ._exact import MAX_UNITS, factorise, units
from ._iterate import DIRECTION_BITS, Scratch
from ._math import bit_length, clear, const, divide, words
from ._screen import BUDGET, new_screen, start
from ._window import load

if False:
    from ._window import Track

_HELD = const(1)
_ESTIMATED = const(2)

_RESTART_STEPS = const(2)
_INVERSE_STEP_EVERY = const(16)  # it needs a factorisation, and a collapse turns slowly
_LOW_BITS = const(26)  # the largest shift of a load


class Watch:
    def __init__(self, track: "Track", scratch: Scratch, largest: bool, centred: int, release: int) -> None:
        self.track = track
        self.scratch = scratch
        self.largest = largest
        self.centred = centred
        self.direction = words(scratch.p)
        self.screen = new_screen(scratch.p, largest, track.length if centred else 0)
        self.release = release
        self._period = 1 << min(max(bit_length(track.length) - 3, 1), 4)  # samples between steps
        self._mean_rounding = scratch.p * track.length if centred else 0
        self.reset()

    def reset(self) -> None:
        clear(self.direction)
        self.direction[0] = 1 << DIRECTION_BITS
        self.screen[BUDGET] = 0
        self.latched = 0  # or where in its cycle of iterations a side past its release is
        self.level = 0  # the estimate, if this sample was over the threshold and took a step
        self.lead = 0

    def set_threshold(self, level: int) -> None:
        self.threshold = level
        # Shifting a long integer would allocate on every healthy factorisation.
        self._high, self._low = divmod(level + self._mean_rounding, 1 << _LOW_BITS)
        self.screen[BUDGET] = self.lead = 0

    def load(self) -> int:
        return load(self.track.state, self.scratch.matrix, self.centred)

    def decide(self, row: array, silent: int) -> int:
        """0 if the side is short of its threshold, which `silent` says the screen has already proved.
        Otherwise true, and 2 if there is a new `level`. `row` is the one that opposes an alarm."""
        threshold = self.threshold
        level = 0
        over = False
        if self.latched:
            self.latched = self.latched % _INVERSE_STEP_EVERY + 1
            if self.lead and (self.latched - 1) & (self._period - 1) and self._keeps_lead(row):
                return _HELD
            self.lead = 0
            level = self._estimate(self.latched == 1)
            over = self._past(level, threshold)
        if not over and not silent and (shift := self.screens()) and self._reaches(units(threshold, shift)):
            for _ in range(_RESTART_STEPS):
                level = self._estimate(True)
            if not self._past(level, threshold):
                level = threshold
            self.latched = 1
            over = True
        if over:
            self.level = level
            self._take_lead(abs(level - threshold) - (threshold >> 8))
            return _ESTIMATED
        if self.latched and not self._past(level, self.release) and not self._reaches_release():
            self.latched = 0
        return 0

    def _take_lead(self, distance: int) -> None:
        """The quotient's distance past the threshold, less a margin, times |direction|^2 / 2^26."""
        squared = 0
        for value in self.direction:
            squared += value * value >> 20
        self.lead = max(distance >> 6, 0) * squared

    def _keeps_lead(self, row: array) -> bool:
        """Between steps the direction stands still, and only the sample that leaves (max) or enters (min)
        can take from its lead. True if some is left."""
        along = self.scratch.dot(self.direction, row, 1) << (row[0] & 3)
        if self.centred:  # about the mean of the other samples
            track = self.track
            total = self.scratch.dot(self.direction, track.state, track.totals)
            along = divide(along * track.length - total, track.length - 1)
        loss = abs(along >> 13) + 1
        self.lead -= loss * loss
        return self.lead > 0

    def _past(self, level: int, limit: int) -> bool:
        return level >= limit if self.largest else level <= limit

    def _estimate(self, turn: bool) -> int:
        """The direction after one step, as a level."""
        scratch = self.scratch
        if turn and not self.largest:
            self.load()
            # A level just below zero lets a singular window factorise.
            if factorise(scratch.matrix, scratch.p, False, -4 * scratch.p) == scratch.p:
                scratch.inverse_step(self.direction)
        shift = self.load()
        return scratch.rayleigh_step(self.direction, self.largest) << shift

    def screens(self) -> int:
        """Try for a new proof of silence. Returns 0 if there is one, and otherwise the shift of the load."""
        matrix, high = self.scratch.matrix, self._high
        shift = load(self.track.state, matrix, self.centred)
        level = MAX_UNITS if high >> shift + 4 else high << _LOW_BITS - shift | self._low >> shift
        return 0 if start(self.screen, matrix, level, shift) else shift

    def _reaches_release(self) -> bool:
        shift = self.load()
        silent = start(
            self.screen, self.scratch.matrix, units(self.release + self._mean_rounding, shift), shift
        )
        self.screen[BUDGET] = 0  # that proof is for another level
        return not silent and self._reaches(units(self.release, shift))

    def _reaches(self, level: int) -> bool:
        """Whether the loaded eigenvalue is at or past the level. If so, the direction is made to show it."""
        scratch = self.scratch
        row = factorise(scratch.matrix, scratch.p, self.largest, level)
        if row < scratch.p:
            scratch.restart_direction(self.direction, row)
        return row < scratch.p

"""Finds each channel's range, adds each sample to the sums, and checks that the parts are alike.
lrcd_learn_observe.c gives the reason for each number."""

from ._condition import TAPS
from ._learn_draft import ADAPTING, ADDING, CHANGED, DEAD, FILTER_PART, FIT_PART, LEVEL_PART, PARTS, SATURATED
from ._math import const, divide, triangle

if False:
    from ._learn import Learner

_FIRST_SCALE = const(64)
_LOWEST_SCALE = const(-76)
_RANGE_DROP = const(4)
_SECOND_START = const(32)
_SECOND_RISE = const(24)
_FIRST_MOVE = const(1 << 19)
_MOVE_BITS = const(10)
_WILD = const(16)
_LONGEST_REST = const(128)
_FROZEN_MARGIN = const(8)
_MAX_COUNT = const(0x7FFFFF)
NO_MOVE = const(0x3FFFFFFF)


class Channel:
    """What is known of one channel, in counts. Its offset, scale and frozen_after go back into the image."""

    level_sum = move_sum = total = last = oldest = moved = low = high = usual_move = move = ties = 0
    repeats = most_repeats = path = leap = noise_path = loudest = reach = coarse = 0
    least_move = quietest = NO_MOVE

    def __init__(self, learner: "Learner", number: int) -> None:
        draft = learner.draft
        self._learner, self._number, self._at = learner, number, draft.channels_at + 16 * number
        self.offset, self.frozen_after, self.scale, self.source, self.drift = draft.get("<qIbBB", self._at)
        period, differenced, _ = draft.roles[number]
        self._has_own_scale = learner.way != ADDING and not period
        self._is_centred = learner.way != ADDING and not differenced
        self.lags = [0] * (draft.order + 1 if learner.way != ADAPTING else 0)

    def write(self) -> None:
        self._learner.draft.put("<qIb", self._at, self.offset, self.frozen_after, self.scale)

    def _coarsen(self, bits: int) -> None:
        self.offset >>= bits
        self.scale -= bits

    def range(self, valid: bool) -> None:
        """Like a multimeter: the scale starts too fine, and drops while the count overflows."""
        count, taken = self.last, self._learner.taken
        if taken <= _SECOND_START:
            self.usual_move = _FIRST_MOVE
        if not self._is_centred:
            return
        self.last = 0
        if abs(count) != _MAX_COUNT:
            self.offset += count
        if not self._has_own_scale:
            return
        if valid and abs(count) == _MAX_COUNT and self.scale > _LOWEST_SCALE:
            self._coarsen(_RANGE_DROP)
        if not taken:
            self.scale, self.offset = _FIRST_SCALE, 0
        elif taken == _SECOND_START:
            self.scale += _SECOND_RISE
            self.offset <<= _SECOND_RISE

    def end_range(self) -> None:
        while self._has_own_scale and self.usual_move >> _MOVE_BITS:
            self._coarsen(1)
            self.usual_move >>= 1
        self.low = self.high = self.last

    def follow_moves(self, count: int) -> bool:
        """Follow the median size of a move, and how long the channel rests. True if this move is wild."""
        self.move = move = abs(count - self.last)
        self.last, step = count, self.usual_move >> 4
        if move:
            self.usual_move += step + 1 if move > self.usual_move else -step
            self.repeats = 0
        elif self._learner.part:
            self.repeats += 1
            self.most_repeats = max(self.most_repeats, self.repeats)
            if self.frozen_after and self.repeats == self.frozen_after + _LONGEST_REST:
                self._learner.conclude(SATURATED if abs(count) == _MAX_COUNT else DEAD, self.source)
        return move // _WILD > self.usual_move

    def add_sample(self) -> None:
        learner, count, i = self._learner, self.last, self._number
        conditioner, order = learner.detector._noise.conditioner, learner.draft.order
        if 0 < self.move < self.least_move:
            self.least_move = self.move
        self.ties += count == self.low or count == self.high
        self.low, self.high = min(self.low, count), max(self.high, count)
        self.level_sum += count
        self.move_sum += self.move
        if learner.part < FILTER_PART:
            return
        if learner.part >= FIT_PART or learner.way == ADAPTING:
            innovations, at = conditioner.innovations, triangle(i)
            for j in range(i + 1):
                learner.add_product(learner.covariance, at + j, innovations[i], innovations[j])
        elif order:
            state = conditioner.state
            at = state[TAPS] + 2 * i * order + 1
            for lag in range(order + 1):
                moved = state[at] - (0 if not lag else state[at + 2 * lag] if lag < order else self.oldest)
                learner.add_product(self.lags, lag, moved, moved)

    def compare_parts(self) -> None:
        learner, used, least = self._learner, self._learner.used_in_part, self.least_move
        level, noise = divide(self.level_sum, used), self.move_sum // used
        if learner.part == LEVEL_PART:
            self._levels, self._noise = (level, level), noise
        self.noise_path += abs(noise - self._noise)
        self._noise = noise
        self.total += level
        self.level_sum = self.move_sum = 0
        self.path += abs(level - self._levels[0])
        self.leap = max(self.leap, abs(level - self._levels[1]))
        self._levels = (level, self._levels[0])
        self.quietest, self.loudest = min(self.quietest, noise), max(self.loudest, noise)

        if self.ties > learner.taken // 32 + 8 and (self.high - self.low) // 16 >= least:
            learner.conclude(SATURATED, self.source)
        if learner.part < PARTS - 1:
            return
        spread = self.loudest - self.quietest
        allowed = self.quietest // 2 + self.quietest * 64 // used + least // 4
        if (spread if spread * 5 > self.noise_path * 2 else spread // 6) > allowed:
            learner.conclude(CHANGED, self.source)
        if not self.drift and self.leap * 3 > self.path * 2 + self.usual_move // 2:
            learner.conclude(CHANGED, self.source)
        if self.frozen_after:
            self.frozen_after = max(self.frozen_after, _FROZEN_MARGIN * self.most_repeats)

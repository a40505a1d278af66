"""Fits a channel's filter by Levinson's recursion, one lag a step. Coefficients are in 1/2^22."""

from ._learn_draft import DEAD
from ._math import const, divide

if False:
    from ._learn import Learner

_UNIT_BITS = const(22)
_UNIT = const(1 << 22)
_POWER_BITS = const(29)
_RIDGE_BITS = const(18)
_ALIKE = const(32)
_FIRM_LEVEL = const(20)
_MAX_ROW_WEIGHT = const(1 << 18)


def _wrapped(value: int, bits: int = 32) -> int:
    """As C holds it. Only a signal without noise goes that far."""
    half = 1 << bits - 1
    return (value + half) % (2 * half) - half


def _times(a: int, b: int) -> int:
    return _wrapped(a * b >> _UNIT_BITS)


class Filter:
    def __init__(self, learner: "Learner") -> None:
        self._learner = learner
        self._filter = [0] * learner.draft.order
        self._before = self._filter[:]  # the last channel's reflections

    def _taps(self, power: int) -> "list[int]":
        """Rounding the running sum keeps the gain at 0 Hz. Where the level may wander, it becomes 0."""
        gain, left, taps = _UNIT + (1 << _UNIT_BITS - 13), 4096, []
        for coefficient in self._filter:
            gain = _wrapped(gain - coefficient)
            taps.append(_wrapped(left - (gain >> _UNIT_BITS - 12), 16))
            left -= taps[-1]
        if (left * left & 0xFFFFFFFF) * (power // self._left) < (_FIRM_LEVEL << 24) // self._learner.fitted:
            taps[0] = _wrapped(taps[0] + left, 16)
        return taps

    def step(self, channel: int, lag: int) -> None:
        """Each sum becomes a correlation in its turn. `_left` is the power that the filter so far leaves."""
        learner, coefficients = self._learner, self._filter
        sums, draft = learner.channels[channel].lags, learner.draft
        unit = (sums[0] >> _POWER_BITS) + 1
        power = sums[0] // unit
        if lag == 1:
            self._left, self._unlike = power + (power >> _RIDGE_BITS) + 1, not channel
        sums[lag] = unexplained = _wrapped(power - (sums[lag] >> 1) // unit)
        for k in range(1, lag):
            unexplained = _wrapped(unexplained - _times(coefficients[k - 1], sums[lag - k]))
        reflection = divide(unexplained * _UNIT, self._left) if abs(unexplained) < self._left else 0
        square = _times(reflection, reflection)
        self._left -= _times(self._left, square)
        for k in range(1, lag // 2 + 1):
            early, late = coefficients[k - 1], coefficients[lag - k - 1]
            coefficients[k - 1] = _wrapped(early - _times(reflection, late))
            coefficients[lag - k - 1] = _wrapped(late - _times(reflection, early))
        coefficients[lag - 1] = reflection

        # Channels that differ only by chance share a filter, which keeps every relation between them.
        apart, self._before[lag - 1] = reflection - self._before[lag - 1], reflection
        if _times(apart, apart) > (_UNIT - square) * _ALIKE // learner.fitted:
            self._unlike = True
        if lag < draft.order:
            return
        at = draft.taps_at + 2 * channel * lag
        taps = self._taps(power) if self._unlike else draft.shorts(at - 2 * lag, lag)
        draft.put_shorts(at, taps)
        if sum(map(abs, taps)) > _MAX_ROW_WEIGHT:
            learner.conclude(DEAD, learner.channels[channel].source)

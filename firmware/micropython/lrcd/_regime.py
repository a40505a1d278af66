"""Follows the regime. Only the regime in force has windows. The others predict the sample from the same
history, and each keeps count of how far it is behind the likeliest."""

from array import array

from ._blame import shape_of
from ._condition import FOLLOWERS, LEVEL, STRIDE, TAPS, whiten
from ._input import saturate
from ._math import PAD, bit_length, clear, const, micropython, ptr32, words
from ._profile import Profile
from ._setup import recover

if False:
    from ._detector import Detector
    from ._layer import Layer

_BIT = const(256)
_FURTHEST_BEHIND = const(16 * _BIT)  # so a switch takes odds of 2^32
_LARGEST_LOSS = const(6 * _BIT)  # so one sample cannot decide
_CLOSE_BEHIND = const(10 * _BIT)
_SETTLED_SPACING = const(16)  # while no rival is close, one sample in this many is looked at
_FREEDOM = const(8)  # of Student's law, which forgives outliers and samples between regimes
_UNIT_BITS = const(3)  # a whitened 1 is 2^3 here
_LOOK_BACK = const(16)  # rows before a trip that show its shape
_SHAPE_ROWS = const(48)
_NARROW_HOLD = const(16)  # samples for which a narrow trip keeps a louder regime from explaining it away
_DROPPED = const(12 - _UNIT_BITS)
_MAX_DEVIATION = const(4095)
_MAX_COUNT = const(0x7FFFFF)

# A regime's table: these words, its taps, then its whitening.
_COUNT = const(0)
_PAD = const(1)
_WHITENING = const(2)
_ORDER = const(3)
_HISTORY = const(4)  # where it starts in the conditioner's state
_TAPS = const(5)


@micropython.viper
def _predict(table: ptr32, state: ptr32, channel: int, moved: int) -> int:
    pad = table[_PAD]
    first = channel * table[_ORDER]
    high = 0
    low = 2048
    for lag in range(first, first + table[_ORDER]):
        older = (state[table[_HISTORY] + 2 * lag] + moved) << pad >> pad
        if older > _MAX_COUNT:
            older = _MAX_COUNT
        elif older < 0 - _MAX_COUNT:
            older = 0 - _MAX_COUNT
        high += table[_TAPS + lag] * (older >> 12)
        low += table[_TAPS + lag] * (older & 4095)
    return (high << pad >> pad) + (low << pad >> pad + 12)


def _log2(value: int) -> int:
    """In 1/256, with a parabola for the mantissa."""
    octave = bit_length(value) - 1
    part = (value << 8 - octave if octave < 8 else value >> octave - 8) - _BIT
    return octave * _BIT + part + (part * (_BIT - part) * 88 >> 16)


class Regimes:
    def __init__(self, layer: "Layer", detector: "Detector") -> None:
        self._layer, self._detector = layer, detector
        views, root = layer.views, layer.views.root
        p, order = root.channel_count, root.order
        self._views = [root] + [Profile(root.image, views.at + regime[0]) for regime in views.regimes[1:]]
        self.longest = max(view.windows[-1][4] for view in self._views)
        head = [p, PAD, _TAPS + p * order, order, FOLLOWERS + p * STRIDE + 1]
        self._tables = [array("i", head + list(view.table(0)) + list(view.table(1))) for view in self._views]
        self._moves = [[view.channels[i][0] - root.channels[i][0] for i in range(p)] for view in self._views]
        self.behind = words(len(self._views))
        self._costs = words(len(self._views))

    def reset(self) -> None:
        if self._layer.regime:
            self.enter(0)
        clear(self.behind)
        self.contested = 0

    def _level_in(self, regime: int, channel: int, followed: int) -> int:
        """Where a regime holds a channel's mean, in the counts that all regimes share."""
        return followed if self._views[regime].channels[channel][4] else self._moves[regime][channel]

    def _surprise(self, regime: int, counts: array) -> int:
        """Minus the log likelihood of the sample, but for a constant."""
        conditioner, table = self._layer.noise.conditioner, self._tables[regime]
        state, vector = conditioner.state, conditioner.vector
        for i in range(len(counts)):
            followed = state[FOLLOWERS + i * STRIDE + LEVEL]
            level = self._level_in(regime, i, followed)
            vector[i] = counts[i] - level - saturate(_predict(table, state, i, followed - level))
        whiten(table, vector, 1)
        shift = self._views[regime].gain - _DROPPED
        record = self._layer.views.regimes[regime]
        energy = core = (_FREEDOM << 2 * _UNIT_BITS) - (record[1] >> 16)
        for value in vector:
            size = abs(value >> -shift) if shift < 0 else min(abs(value), _MAX_DEVIATION) << shift
            energy += min(size, _MAX_DEVIATION) ** 2
        return (_log2(energy) * (_FREEDOM + len(counts)) - _log2(core) * _FREEDOM) // 2 + record[5]

    def follow(self, counts: array) -> None:
        layer, behind, costs = self._layer, self.behind, self._costs
        doubt = layer.doubt
        in_doubt = self.contested or layer.noise.latched or (doubt and (doubt.age or doubt.recovery))
        if (not in_doubt and self._detector._in_lap % _SETTLED_SPACING) or layer.noise.conditioner.settling:
            return
        for k in range(len(costs)):
            costs[k] = self._surprise(k, counts)
        least = 0x3FFFFFFF
        for cost in costs:
            least = min(least, cost)
        leader = 0
        for k in range(len(costs)):
            costs[k] = behind[k] + min(costs[k] - least, _LARGEST_LOSS)
            if costs[k] < costs[leader]:
                leader = k
        self.contested = 0
        for k in range(len(costs)):
            behind[k] = min(costs[k] - costs[leader], _FURTHEST_BEHIND)
            if k != layer.regime and behind[k] <= _CLOSE_BEHIND:
                self.contested = 1
        if doubt and 0 < doubt.age <= _NARROW_HOLD and doubt.narrow:
            return
        if behind[layer.regime] == _FURTHEST_BEHIND:
            self.enter(leader)

    def trip_is_narrow(self, age: int) -> bool:
        """Whether the trip is noise in one direction, three times that of the others, which have not grown
        by half. So is one stuck channel. Most faults look so, and few switches do for long."""
        noise = self._layer.noise
        others = noise.profile.channel_count - 1
        if others and noise.conditioner.frozen == 1:
            return True
        tripped = [watch for watch in noise.watches if watch.largest and watch.latched]
        if not tripped or noise.filled < 2:
            return False
        rows = min(_LOOK_BACK + age, _SHAPE_ROWS, noise.filled - 1)
        whole, along, still, echo = shape_of(noise, tripped[0].direction, 0, rows)
        # The squared correlations add up to about 2 for a hum that changes speed, and 4 / rows for noise.
        if 2 * echo > along * along:
            return False
        rest = max(whole - along, 0)
        is_level = still * rows * 8 > along * (rows + 32)
        return rest <= rows * others * 384 + whole // 16 and along * others >= 3 * rest and not is_level

    def enter(self, regime: int) -> None:
        layer, view = self._layer, self._views[regime]
        layer.regime = layer.noise.strongest.regime = regime
        layer.noise.lay_out(view)
        state = layer.noise.conditioner.state
        for i in range(view.channel_count):
            at = FOLLOWERS + i * STRIDE + LEVEL
            level = self._level_in(regime, i, state[at])
            for lag in range(i * view.order, (i + 1) * view.order):
                older = state[TAPS] + 2 * lag + 1
                state[older] = saturate(state[older] + state[at] - level)
            state[at] = level
        recover(layer)

"""A gauge on the mean of a work cycle, or on its swing: the mean distance from the mean of the last cycle.
A cycle holds every phase once, wherever it starts."""

from array import array

from ._gauge import Gauge, weigh
from ._input import saturate
from ._math import bit_length, clear, const, divide, words

if False:
    from ._noise import NoiseView

_SWING = const(4)
_MAX_COUNT = const(0x7FFFFF)

# The cycle under way: these words, then three for each channel.
_AGE = const(0)
_ON_TRIAL = const(1)
_CELLS = const(2)
_MEAN = const(0)
_SUM = const(1)
_SWING_SUM = const(2)
_STRIDE = const(3)


class CycleGauge(Gauge):
    def __init__(self, noise: "NoiseView", table: tuple, tables: tuple) -> None:
        super().__init__(noise, table, tables)
        self.cycle = words(_CELLS + _STRIDE * len(self.centre))
        self._swings = table[4] == _SWING
        self._dropped = bit_length(self.block >> 7)
        self._closed = words(len(self.centre))

    def reset(self) -> None:
        super().reset()
        clear(self.cycle)

    def changing(self) -> "list[tuple[array, int, int]]":
        return super().changing() + [(self.cycle, 0, len(self.cycle))]  # noqa: RUF005  MicroPython has no [*list]

    def interrupt(self) -> None:
        cycle = self.cycle
        cycle[_AGE], cycle[_ON_TRIAL] = 0, 1
        for at in range(_CELLS, len(cycle), _STRIDE):
            cycle[at + _SUM] = cycle[at + _SWING_SUM] = 0

    def watch(self, counts: array, complete: bool) -> int:
        cycle, dropped = self.cycle, self._dropped
        for i in range(len(counts)):
            at = _CELLS + i * _STRIDE
            count = counts[i] if counts[i] >= -_MAX_COUNT else self.noise.conditioner.previous(i)
            cycle[at + _SUM] += count >> dropped
            cycle[at + _SWING_SUM] += abs(saturate(count - cycle[at + _MEAN])) >> dropped
        cycle[_AGE] += 1
        if cycle[_AGE] >= self.block:
            self._close(counts)
        return super().watch(counts, False)

    def _close(self, counts: array) -> None:
        cycle, dropped, closed = self.cycle, self._dropped, self._closed
        for i in range(len(closed)):
            at = _CELLS + i * _STRIDE
            cycle[at + _MEAN] = divide(cycle[at + _SUM], self.block) << dropped
            closed[i] = cycle[at + _SWING_SUM] // self.block << dropped if self._swings else cycle[at + _MEAN]
        trusted = not (self._swings and cycle[_ON_TRIAL])
        self.interrupt()
        cycle[_ON_TRIAL] = 0
        if trusted:
            weigh(self.state, closed, self.deviations, 0, 1)
            energy = 0
            for deviation in self.deviations:
                energy += deviation * deviation
            self.judge(counts, energy, energy)

"""Takes a block of samples, with the results that `update` gives.

While the detector is at rest, each stage takes a whole run of samples in one call, on the chance that all are
calm. If one is not, the stages are put back and take the run up to it, and that sample goes the usual way.

The steps of a run are kernels too, because bytecode would take a frame from the heap at each call.
"""

from array import array

from ._condition import SQUARED, filter_counts, pack, whiten
from ._input import count_doubles, gather
from ._math import VIPER, const, micropython, ptr32, words
from ._screen import spend
from ._window import fetch, slide, write_rows

if False:
    from typing import Any
    from typing import Any as object  # viper knows no other name for it

    from ._detector import Detector

_LAP = const(1 << 29)
_TOLD_UNKNOWN = const(2)
_REGIME_SPACING = const(16)
_FIRST_CYCLE_MODE = const(3)
_MOST_CLIPPED = const(8)  # before a run, and in it: together too few to squeeze the windows
_SHORTEST_RUN = const(8)
_LONGEST_RUN = const(32)
_MOST_VALUES = const(320)  # in a run, which bounds the buffers
_NO_NUMBER = float("nan")
_BUFFERS = (array, memoryview)

# The table of _input.py.
_END = const(0)
_INPUTS = const(2)
_CHANNELS = const(3)
_STRIDE = const(3)


@micropython.viper
def _copy(target: ptr32, at: int, source: ptr32, first: int, count: int) -> int:
    while count:
        count -= 1
        target[at + count] = source[first + count]
    return 0


@micropython.viper
def _widen(table: ptr32, singles: ptr32, first: int, doubles: ptr32, samples: int) -> int:
    """What `gather` does, for a buffer of singles and without boxing them."""
    k = 0
    while samples:
        at = _CHANNELS
        while at < table[_END]:
            bits = singles[first + table[at]]
            doubles[k] = ((bits & 7 ^ 4) - 4) << 29
            doubles[k + 1] = bits >> 31 << 31 | (bits >> 3 & 0xFFFFFFF) + (1023 - 127 << 20)
            at += _STRIDE
            k += 2
        first += table[_INPUTS]
        samples -= 1
    return 0


def _holds_singles(values: "Any") -> bool:
    """MicroPython does not tell an array's type code."""
    return type(values) in _BUFFERS and isinstance(values[0], float) and len(bytes(values[:1])) == 4


class Blocks:
    def __init__(self, detector: "Detector") -> None:
        self._detector = detector
        layer, p = detector._layer, detector._profile.channel_count
        self._longest = min(_LONGEST_RUN, _MOST_VALUES // p) if VIPER else 0
        if layer and (layer.roles or any(gauge[4] >= _FIRST_CYCLE_MODE for gauge in layer.views.gauges)):
            self._longest = 0
        self._reach = self._longest
        size = self._longest * p
        self._doubles = array("d", bytes(8 * size))
        self._counts, self._innovations, self._vectors = words(size), words(size), words(size)
        self._added, self._removed = words(size + self._longest), words(size + self._longest)
        self._row_size = p + 1
        self._windows: object = None
        if layer:
            from ._gauge import RUNNING, weigh

            self._weigh, self._running = weigh, RUNNING

    def update(self, values: "Any", flags: "bytearray | None") -> int:
        detector = self._detector
        inputs = len(detector.channels)
        count = len(values) // inputs
        if len(values) % inputs:
            raise ValueError(f"a block needs {inputs} values for each sample, and has {len(values)}")
        if flags is not None:
            if len(flags) < count:
                raise ValueError(f"the block has {count} samples, and `flags` has room for {len(flags)}")
            for number in range(count):
                flags[number] = 0
        seen = number = 0
        read = _widen if count and self._longest and _holds_singles(values) else gather
        while number < count:
            if self._reach and (wanted := min(min(self._samples_at_rest(), self._reach), count - number)):
                try:
                    read(detector._input.table, values, number * inputs, self._doubles, wanted)
                except (TypeError, OverflowError):
                    self._doubles[0] = _NO_NUMBER
                taken = self._leap(wanted)
                number += taken
                # Near a threshold, where run after run is cut short, short runs waste less.
                self._reach = min(
                    self._reach + taken if taken == wanted else 2 * taken + _SHORTEST_RUN, self._longest
                )
                if taken == wanted:
                    continue
            own = detector._update(detector._input.take_sample(values, number * inputs))
            seen |= own
            if flags is not None:
                flags[number] = own
            number += 1
        return seen

    def _samples_at_rest(self) -> int:
        """For how many calm samples the stages' arrays are all that would change."""
        detector = self._detector
        if detector._learner or detector._blocks is not self:  # a learning lays the detector out anew
            return 0
        noise, layer = detector._noise, detector._layer
        conditioner = noise.conditioner
        if detector._strongest.strength or noise.latched or noise.starved or conditioner.frozen:
            return 0
        if conditioner.settling or conditioner.clipped > _MOST_CLIPPED or noise.filled <= noise.longest:
            return 0
        ahead = _LAP - 1 - detector._in_lap
        if layer:
            doubt = layer.doubt
            if layer.held or layer.unconfirmed or layer.told == _TOLD_UNKNOWN:
                return 0
            if doubt and (doubt.age or doubt.recovery or doubt.unsettled):
                return 0
            if layer.regimes and not layer.told:
                return 0 if layer.regimes.contested else min(ahead, -detector._in_lap % _REGIME_SPACING)
        return ahead

    def _make_copies(self) -> None:
        """Pair each array that a run changes with room for a copy. A new regime has new windows."""
        noise, layer = self._detector._noise, self._detector._layer
        self._windows = noise.windows
        states = [noise.conditioner.state] + [window[0].state for window in noise.windows]
        states += [watch.screen for watch in noise.watches]
        if layer:
            states += [gauge.state for gauge in layer.gauges] + ([layer.tones.state] if layer.tones else [])
        self._copies = [(state, words(len(state)), len(state)) for state in states]

    @micropython.viper
    def _leap(self, count: int) -> int:
        """Take the calm samples at the start of the run that was gathered. Returns how many."""
        detector = self._detector
        noise = detector._noise
        count = int(count_doubles(detector._input.table, self._doubles, self._counts, count))
        if self._windows is not noise.windows:
            self._make_copies()
        for state, copy, size in self._copies:
            _copy(copy, 0, state, 0, size)
        while count:
            calm = int(self._try(count))
            if calm == count:
                break
            for state, copy, size in self._copies:
                _copy(state, 0, copy, 0, size)
            count = calm
        length = count * int(self._row_size)
        noise.head = write_rows(noise.ring, len(noise.ring), noise.head, self._added, length)
        detector._in_lap = int(detector._in_lap) + count
        if count > 0 and int(noise.conditioner.calm) < 0:
            _count_down(noise.conditioner, count)
        return count

    @micropython.viper
    def _try(self, count: int) -> int:
        """Returns the number of the first sample that is not calm, or `count`."""
        noise, layer = self._detector._noise, self._detector._layer
        conditioner, counts, vectors = noise.conditioner, self._counts, self._vectors
        if layer:
            for gauge in layer.gauges:
                count = int(self._weigh(gauge.state, counts, vectors, self._running, count))
        if noise.profile.conditioned:
            count = int(
                filter_counts(
                    conditioner.state, counts, self._innovations, vectors, conditioner.drifts, count
                )
            )
            whiten(conditioner.state, vectors, count)
            count = int(_pack_clipped(conditioner, vectors, self._added, count))
        else:
            count = int(pack(conditioner.state, counts, self._added, 0, conditioner.calm, 0, count))
        for track, largest, smallest in noise.windows:
            fetch(track.state, noise.ring, self._added, self._removed, count * int(self._row_size))
            count = int(_slide(track.state, largest, smallest, self._added, self._removed, count))
        if layer and layer.tones:
            count = int(layer.tones.watch(self._innovations, count, False))
        return count


def _count_down(conditioner: "Any", samples: int) -> None:
    """What judging would have done for samples that are not wild, the last of which was not clipped."""
    conditioner.clipped = 0
    conditioner.wary = max(conditioner.wary - samples, 0)
    conditioner.knocks = max(conditioner.knocks - samples, 0)
    conditioner.squeezed = max(conditioner.squeezed - samples, 0)


@micropython.viper
def _pack_clipped(conditioner: object, vectors: object, rows: object, count: int) -> int:
    """A row that is only clipped leaves no trace in the conditioner once an ordinary one has followed it."""
    state, row, gain = conditioner.state, conditioner.row, conditioner.profile.gain
    size = int(conditioner.profile.channel_count) + 1
    wild, most = int(conditioner.glitch[0]), int(conditioner.clip[0])
    most = wild if wild < most else most
    done = 0
    for _ in range(_MOST_CLIPPED):
        done = int(pack(state, vectors, rows, gain, most, done, count))
        if done + 1 >= count or int(state[SQUARED]) >= wild:
            return done
        _copy(row, 0, rows, done * size, size)
        conditioner.shorten(state[SQUARED], 15)
        _copy(rows, done * size, row, 0, size)
        done += 1
    return done - 1


@micropython.viper
def _slide(
    state: object, largest: object, smallest: object, added: object, removed: object, count: int
) -> int:
    """Move a window on from each row at which a proof runs out to the next, while new proofs are found."""
    done = 0
    max_end = int(spend(largest.screen, added, 0, count)) if largest else count
    min_end = int(spend(smallest.screen, removed, 0, count)) if smallest else count
    while max_end < count or min_end < count:
        row = max_end if max_end < min_end else min_end
        slide(state, added, removed, done, row + 1)
        done = row + 1
        if max_end == row:
            if largest.screens():
                return row
            max_end = int(spend(largest.screen, added, done, count))
        if min_end == row:
            if smallest.screens():
                return row
            min_end = int(spend(smallest.screen, removed, done, count))
    slide(state, added, removed, done, count)
    return count

"""Gauges see what the noise view's filter and clipping hide: loud faults, steps, and broken relations between
levels. Each weighs a sample's deviation into one energy, and decides on the median of the last five, so that
a glitch or two is no event."""

from array import array

from ._condition import whiten
from ._math import PAD, bit_length, clear, const, long_root, micropython, ptr32, ratio, triangle, words

if False:
    from ._noise import NoiseView

_LEVEL = const(0)
_STEP = const(1)
_DIFFERENCE = const(2)
_SWING = const(4)

_TRIAL = const(3)  # samples in which a new running mean may start again
_YOUNGEST = const(4)  # the age at which it starts
_STEADY = const(8)  # a tally that noise seldom reaches
_LARGEST_TALLY = const(64)  # bounds how long the past outvotes the present
_CALMED = const(-32)  # a tally that rises to this has been noise, and has held still since
_WIDEST = const(252)  # quarters of the radius that a latched gauge may add to it
_MEDIAN = const(5)
_MAX_DEVIATION = const(4095)
_MAX_COUNT = const(0x7FFFFF)
_PAST_RELEASE = const(1)
_PAST_THRESHOLD = const(2)
_AT_THRESHOLD = const(256)
_LEVEL_STRENGTH = const(1 << 20)

# A gauge's state: these words, a cell for each channel, then the weights. lrcd_views.h explains the names.
_COUNT = const(0)
_PAD = const(1)
_WEIGHTS = const(2)  # where they start
_SHIFT = const(3)
_FOLLOW = const(4)
_MODE = const(5)
_RELEASE = const(6)
_CHANGING = const(7)  # from here to the weights
_CALM = const(7)  # a lower energy needs nothing but the kernel; 0 while any energy does
_ENERGY = const(8)
_AGE = const(9)
_TALLY = const(10)
_ALERT = const(11)
_ON_TRIAL = const(12)
_LATCHED = const(13)
_HAS_HOME = const(14)
_OLDEST = const(15)  # of the recent energies
_RECENT = const(16)
_CELLS = const(21)

_MEAN = const(0)  # or the centre, of a gauge that follows nothing
_REST = const(1)
_HOME = const(2)
_LAST = const(3)
_STRIDE = const(4)
RUNNING = const(4)  # as an origin: the mean, which then follows each sample at once


@micropython.viper
def _deviate(state: ptr32, counts: ptr32, deviations: ptr32, origin: int, samples: int) -> int:
    """Fill the deviations from one field of the cells. From RUNNING, move the mean too; that of a difference
    gauge spans one sample."""
    pad = state[_PAD]
    follows = 0
    if origin == RUNNING:
        origin = _MEAN
        follows = state[_MODE]
    k = 0
    while samples:
        shift = state[_FOLLOW]
        if follows > 0 and not state[_AGE] >> shift:
            state[_AGE] += 1
            shift = int(bit_length(state[_AGE])) - 1
        at = _CELLS
        while at < state[_WEIGHTS]:
            deviations[k] = rest = counts[k] - state[at + origin]
            if follows:
                rest = (rest + state[at + _REST]) << pad >> pad
                state[at + _REST] = rest & (1 << shift) - 1
                state[at + _MEAN] += rest >> shift
            at += _STRIDE
            k += 1
        samples -= 1
    return 0


@micropython.viper
def weigh(buffer: object, counts: object, deviations: object, origin: int, samples: int) -> int:
    """Weigh each sample's deviations into an energy. Returns how many were calm before the first that is not,
    which the mean has taken up only if the origin is RUNNING."""
    state = ptr32(buffer)
    vectors = ptr32(deviations)
    pad = state[_PAD]
    most = _MAX_DEVIATION
    _deviate(buffer, counts, deviations, origin, samples)
    whiten(buffer, deviations, samples)
    k = done = 0
    while done < samples:
        energy = 0
        end = k + state[_COUNT]
        while k < end:
            value = vectors[k] << pad >> pad + state[_SHIFT]
            vectors[k] = value = most if value > most else 0 - most if value < 0 - most else value
            energy += value * value
            k += 1
        state[_ENERGY] = energy
        if energy >= state[_CALM]:
            return done
        if energy >= state[_RELEASE] or state[_ALERT] > 0:  # all that `judge` does short of the threshold
            if not state[_ALERT]:
                state[_TALLY] = 0
            state[_ALERT] = _MEDIAN if energy >= state[_RELEASE] else state[_ALERT] - 1
            end = state[_WEIGHTS]
            value = k
            while end > _CELLS:
                end -= _STRIDE
                value -= 1
                state[end + _LAST] = vectors[value]
        end = state[_OLDEST]
        state[_RECENT + end] = energy
        state[_OLDEST] = end - 1 if end else _MEDIAN - 1
        done += 1
    if origin != RUNNING and state[_MODE] > _LEVEL:
        _deviate(buffer, counts, deviations, RUNNING, samples)
    return done


class Gauge:
    def __init__(self, noise: "NoiseView", table: tuple, tables: tuple) -> None:
        p = noise.profile.channel_count
        self.noise = noise
        self.deviations = noise.conditioner.vector
        _, self.threshold, self.release, self.block, mode, follow, shift = table
        self.centre = tables[:p]
        head = array(
            "i", (p, PAD, _CELLS + p * _STRIDE, shift, follow if mode == _STEP else 0, mode, self.release)
        )
        self.state = head + words(_CELLS - _CHANGING + p * _STRIDE) + array("i", tables[p:])

    def reset(self) -> None:
        state = self.state
        clear(state, _CHANGING, state[_WEIGHTS])
        if state[_MODE] not in (_STEP, _DIFFERENCE):
            self._set_means(self.centre)

    def changing(self) -> "list[tuple[array, int, int]]":
        """The spans of arrays that samples change."""
        return [(self.state, _CHANGING, self.state[_WEIGHTS])]

    def interrupt(self) -> None:
        """Time has passed unseen, and levels may have moved."""
        self.state[_ON_TRIAL] = _TRIAL
        self.state[_CALM] = 0

    def median(self) -> int:
        state = self.state
        median = 0
        for k in range(_RECENT, _CELLS):
            reaching = 0
            for j in range(_RECENT, _CELLS):
                reaching += state[j] >= state[k]
            if 2 * reaching > _MEDIAN:
                median = max(median, state[k])
        return median

    def watch(self, counts: array, complete: bool) -> int:
        """The rest of a sample that `weigh` has not found calm. Returns how far the gauge is latched."""
        state = self.state
        if complete:
            state[_CALM] = 0
            energy, mode = state[_ENERGY], state[_MODE]
            if mode == _DIFFERENCE:
                self._restart_mean(counts)
            if mode != _STEP:
                if mode == _LEVEL or not state[_ON_TRIAL]:
                    self.judge(counts, energy, energy)
                state[_ON_TRIAL] = 0
            elif state[_HAS_HOME] and energy >= self.threshold and self._comes_home(counts, energy):
                pass
            elif state[_LATCHED]:
                # The mean stands still while the machine drifts on, so the radius grows by one for each span.
                grown = state[_AGE] * 4 >> state[_FOLLOW]
                state[_AGE] += grown < _WIDEST
                self.judge(counts, energy, energy // (4 + grown) ** 2 * 16)
            elif self._follows(counts, energy):
                self.judge(counts, energy, energy)
            if not state[_ON_TRIAL] | state[_LATCHED] and self.median() < self.threshold:
                state[_CALM] = self.threshold - 1
        return state[_LATCHED]

    def _set_means(self, counts: "array | tuple") -> None:
        for i in range(len(counts)):
            self.state[_CELLS + i * _STRIDE + _MEAN] = counts[i]
            self.state[_CELLS + i * _STRIDE + _REST] = 0

    def _restart_mean(self, counts: array) -> None:
        self._set_means(counts)
        self.state[_AGE] = _YOUNGEST

    def _comes_home(self, counts: array, energy: int) -> bool:
        """Whether this is the way back from a step that became the new normal. If so, the mean goes too."""
        state = self.state
        weigh(state, counts, self.noise.conditioner.innovations, _HOME, 1)
        if state[_ENERGY] >= energy // 4:
            return False
        self._restart_mean(counts)
        clear(state, _ALERT, _CELLS)
        state[_ON_TRIAL] = _TRIAL - 1
        return True

    def _follows(self, counts: array, energy: int) -> bool:
        """Move the running mean of a gauge that is not latched. False if it started again at this sample."""
        state = self.state
        if state[_ON_TRIAL]:
            if state[_ON_TRIAL] == _TRIAL and state[_AGE] and energy >= self.threshold:
                for at in range(_CELLS, state[_WEIGHTS], _STRIDE):
                    state[at + _HOME] = state[at + _MEAN]
                state[_HAS_HOME] = 1
            state[_ON_TRIAL] -= 1
            if energy >= self.release:
                self._restart_mean(counts)
                return False
        if energy < self.threshold:
            _deviate(state, counts, self.noise.conditioner.innovations, RUNNING, 1)
        return True

    def judge(self, counts: array, energy: int, judged: int) -> None:
        state = self.state
        state[_RECENT + state[_OLDEST]] = judged
        state[_OLDEST] = (state[_OLDEST] - 1) % _MEDIAN
        if not state[_ALERT] and judged < self.release:
            return
        tally_before = state[_TALLY]
        self._count_steadiness(energy)
        state[_ALERT] = _MEDIAN if judged >= self.release else state[_ALERT] - 1
        median, follows = self.median(), state[_MODE] == _STEP
        if follows and tally_before == _CALMED - 1 and state[_TALLY] == _CALMED:
            # Loud noise has ended, and the mean could not follow the machine's drift through it.
            state[_LATCHED], state[_AGE], state[_ON_TRIAL] = 0, _YOUNGEST, _TRIAL
        elif median >= self.threshold:
            if follows and not state[_LATCHED]:
                state[_AGE] = 0
            state[_LATCHED] = _PAST_THRESHOLD
            if judged >= self.threshold:
                self._note(counts, median)
        elif state[_LATCHED]:
            state[_LATCHED] = _PAST_RELEASE if median >= self.release else 0
            if follows and not state[_LATCHED]:
                state[_AGE] = _YOUNGEST
                # If a step is still there, the machine might have drifted as far: it is the new normal.
                state[_ON_TRIAL] = _TRIAL if state[_TALLY] >= _STEADY else 0

    def _count_steadiness(self, energy: int) -> None:
        state = self.state
        moved = 0
        at = _CELLS + _LAST
        for deviation in self.deviations:
            moved += (deviation - state[at] >> 1) ** 2
            state[at] = deviation
            at += _STRIDE
        if not state[_ALERT]:
            state[_TALLY] = 0
        elif energy >= self.threshold:
            tally = state[_TALLY] + (1 if moved < energy // 16 else -3)
            state[_TALLY] = max(-_LARGEST_TALLY, min(tally, _LARGEST_TALLY))

    def _note(self, counts: array, median: int) -> None:
        """A deviation that holds still is a change of level, and says more than the noise view can. One that
        jumps about is noise, which the noise view describes better."""
        state, strongest = self.state, self.noise.strongest
        level = state[_TALLY] > 0 and state[_MODE] not in (_DIFFERENCE, _SWING)
        strength = _AT_THRESHOLD - 1 - level
        if level and state[_TALLY] >= _STEADY:
            strength = _LEVEL_STRENGTH + bit_length(median // self.threshold)
        if not (event := strongest.claim(strength, "level" if level else "noise")):
            return
        # Each channel scores by how much its own deviation would look like the one seen. A deviation that was
        # clamped has lost its direction, but is then so large that each channel's own part tells.
        is_clamped = state[_MODE] <= _STEP and max(map(abs, self.deviations)) == _MAX_DEVIATION
        scores = []
        for j in range(len(counts)):
            along, reach = 0, 1
            for i in range(j, len(counts)):
                weight = state[state[_WEIGHTS] + triangle(i) + j]
                along += weight * self.deviations[i]
                reach += weight * weight
            reach, own = long_root(reach), abs(counts[j] - state[_CELLS + j * _STRIDE + _MEAN])
            scores.append(own * reach >> 12 if is_clamped else abs(along) // reach)
        top = max(scores)
        for j in range(len(counts)):
            if scores[j] < top - top // 4:
                scores[j] = 0
            elif level and abs(counts[j]) == _MAX_COUNT:
                event.kind = "range"
        event.value = ratio(median, self.threshold)
        strongest.name(event, scores)

"""Counts in, a whitened sample out: guard, drift, filter, whiten, reject glitches, clip.

A row is a tag and then the values, in 1/4096. The tag's low two bits are the row's exponent, and
`tag | 3` bounds the size of its values.
"""

from array import array

from ._math import PAD, bit_length, clear, const, micropython, ptr32, root, triangle, words

if False:
    from ._profile import Profile

INVALID = const(16)
GLITCH = const(32)
SKIPPED = const(0x100)  # besides the public flags: the sample does not enter the windows

_MAX_COUNT = const(0x7FFFFF)
_FAR = const(0x3FFFFFFF)
_SKIP_AFTER_GAP = const(2)
_MAX_AGE = const(1 << 24)
_SQUEEZING_RUN = const(20)
# Lone wild samples that keep coming more often than this are knocks, and are no longer skipped.
_KNOCK_SPACING = const(128)
_KNOCKS_FORGIVEN = const(4)

# The kernels' state: these words, a follower for each channel, then the tables.
_COUNT = const(0)
_PAD = const(1)
_WHITENING = const(2)  # where it starts
_ORDER = const(3)
TAPS = const(4)  # where they start; each tap is followed by the history that it weighs
FOLLOWERS = const(5)

_DRIFT = const(0)
_PATIENCE = const(1)  # frozen_after, in two words of 30 bits
_PREVIOUS = const(3)
_WAIT = const(4)  # repeats until the channel is frozen, likewise
LEVEL = const(6)
_REMAINDER = const(7)
_FROZEN = const(8)
STRIDE = const(9)


@micropython.viper
def _pack(values: ptr32, row: ptr32, state: ptr32, gain: int) -> int:
    """Store values * 2^gain as 16-bit numbers with a shared exponent. A sample too large for the last
    exponent keeps its direction, at the largest size that fits. Returns the squared norm, in units of
    2^exponent / 256."""
    p = state[_COUNT]
    pad = state[_PAD]
    peak = 0
    for i in range(p):
        value = values[i] << pad >> pad
        if value < 0:
            value = 0 - value
        if value > peak:
            peak = value
    exponent = 0
    if peak > 32767 >> gain:
        exponent = int(bit_length(peak)) + gain - 15
    drop = exponent - gain
    peak = ((peak >> drop - 1) + 1) >> 1 if drop > 0 else peak << 0 - drop
    if peak > 32767:
        peak = 32767
    squared = 0
    for i in range(p):
        value = values[i] << pad >> pad
        if exponent:
            size = 0 - value if value < 0 else value
            size = ((size >> drop - 1) + 1) >> 1 if drop > 0 else size << 0 - drop
            if size > peak:
                size = peak
            if exponent > 3:
                size = size * 32767 // peak
            value = 0 - size if value < 0 else size
        else:
            value <<= gain
        row[i + 1] = value
        value >>= 4
        squared += value * value
    if exponent:
        row[0] = 0x7FFC | (exponent if exponent < 3 else 3)
    else:
        row[0] = peak & 0x7FFC
    return squared


@micropython.viper
def _filter(state: ptr32, counts: ptr32, innovations: ptr32, vector: ptr32) -> int:
    """Fill the innovations and the vector alike, and push the counts into the history; a missing one is
    replaced by its prediction. Returns the number of frozen channels."""
    pad = state[_PAD]
    span = 2 * state[_ORDER]
    tap = state[TAPS]
    at = FOLLOWERS
    frozen = 0
    for i in range(state[_COUNT]):
        count = counts[i] << pad >> pad
        missing = count < 0 - _MAX_COUNT
        if missing:
            count = 0 - _MAX_COUNT
        elif count != state[at + _PREVIOUS] << pad >> pad:
            state[at + _PREVIOUS] = count
            state[at + _WAIT] = state[at + _PATIENCE]
            state[at + _WAIT + 1] = state[at + _PATIENCE + 1]
            state[at + _FROZEN] = 0
        elif state[at + _WAIT] | state[at + _WAIT + 1]:
            wait = state[at + _WAIT] - 1
            state[at + _WAIT] = wait & _FAR
            state[at + _WAIT + 1] += wait >> 30
            if not wait | state[at + _WAIT + 1]:
                state[at + _FROZEN] = 1
        frozen += state[at + _FROZEN]

        value = (count - state[at + LEVEL]) << pad >> pad
        if value > _MAX_COUNT:
            value = _MAX_COUNT
        elif value < 0 - _MAX_COUNT:
            value = 0 - _MAX_COUNT
        carried = value
        high = 0
        low = 2048
        end = tap + span
        while tap < end:
            weight = state[tap]
            older = state[tap + 1] << pad >> pad
            state[tap + 1] = carried
            high += weight * (older >> 12)
            low += weight * (older & 4095)
            carried = older
            tap += 2
        prediction = (high << pad >> pad) + (low << pad >> pad + 12)
        if prediction > _MAX_COUNT:
            prediction = _MAX_COUNT
        elif prediction < 0 - _MAX_COUNT:
            prediction = 0 - _MAX_COUNT
        if missing and span > 0:
            state[end - span + 1] = prediction
        value -= prediction
        innovations[i] = value
        vector[i] = value
        at += STRIDE
    return frozen


@micropython.viper
def _follow_drift(state: ptr32, youth: int, wild: int) -> int:
    pad = state[_PAD]
    at = FOLLOWERS
    while at < state[TAPS]:
        shift = state[at + _DRIFT]
        if shift >= (youth if wild else 1):
            if shift >= youth:
                shift = youth - 1
            remainder = (state[at + _REMAINDER] + state[at + _PREVIOUS] - state[at + LEVEL]) << pad >> pad
            state[at + _REMAINDER] = remainder & (1 << shift) - 1
            state[at + LEVEL] += remainder >> shift
        at += STRIDE
    return 0


@micropython.viper
def whiten(state: ptr32, vector: ptr32) -> int:
    """Saturate the vector, and multiply it by the triangle of any state that starts as this module's does.
    The last row comes first, which lets it work in place."""
    pad = state[_PAD]
    i = state[_COUNT]
    for j in range(i):
        value = vector[j] << pad >> pad
        if value > _MAX_COUNT:
            vector[j] = _MAX_COUNT
        elif value < 0 - _MAX_COUNT:
            vector[j] = 0 - _MAX_COUNT
    weights = state[_WHITENING] + (i * (i + 1) >> 1)
    while i:
        weights -= i
        high = 0
        low = 2048
        j = 0
        while j < i:
            weight = state[weights + j]
            value = vector[j] << pad >> pad
            high += weight * (value >> 12)
            low += weight * (value & 4095)
            j += 1
        i -= 1
        vector[i] = high + (low << pad >> pad + 12)
    return 0


def _limits(limit: int) -> "list[int]":
    """The squared norm that is still allowed, for each exponent."""
    return [min(limit * limit >> 2 * exponent, _FAR) if limit else _FAR for exponent in range(4)]


class Conditioner:
    def __init__(self, profile: "Profile") -> None:
        p = profile.channel_count
        self.row = words(p + 1)
        self.vector = words(p)
        self.innovations = words(p)
        taps = FOLLOWERS + p * STRIDE
        whitening = taps + 2 * p * profile.order
        self.state = state = words(whitening + triangle(p) if profile.conditioned else FOLLOWERS)
        state[_COUNT], state[_PAD], state[_ORDER] = p, PAD, profile.order
        state[TAPS], state[_WHITENING] = taps, whitening

    def load(self, profile: "Profile") -> None:
        """Take the tables of a regime, and keep what the samples have left."""
        self.profile, state = profile, self.state
        self.glitch, self.clip = _limits(profile.glitch), _limits(profile.clip)
        self._drifts = any(channel[4] for channel in profile.channels)
        if not profile.conditioned:
            return
        for i, (_, frozen_after, _, _, drift) in enumerate(profile.channels):
            at = FOLLOWERS + i * STRIDE
            repeats = (state[at + _PATIENCE + 1] - state[at + _WAIT + 1] << 30) + state[at + _PATIENCE]
            wait = max(frozen_after - repeats + state[at + _WAIT], 0)
            state[at + _DRIFT] = drift
            state[at + _PATIENCE], state[at + _PATIENCE + 1] = frozen_after & _FAR, frozen_after >> 30
            state[at + _WAIT], state[at + _WAIT + 1] = wait & _FAR, wait >> 30
            state[at + _FROZEN] = frozen_after > 0 and not wait
        for k, tap in enumerate(profile.table(0)):
            state[state[TAPS] + 2 * k] = tap
        for k, weight in enumerate(profile.table(1)):
            state[state[_WHITENING] + k] = weight

    def reset(self) -> None:
        self.frozen = self.squeezed = self.age = self.wary = self.knocks = self.clipped = 0
        clear(self.state, FOLLOWERS)
        self.load(self.profile)

    def gap(self) -> None:
        self.settling = self.profile.order

    def previous(self, channel: int) -> int:
        return self.state[FOLLOWERS + channel * STRIDE + _PREVIOUS]

    def frozen_channels(self) -> "list[int]":
        return [self.state[FOLLOWERS + i * STRIDE + _FROZEN] for i in range(len(self.vector))]

    def condition(self, counts: array, complete: bool) -> int:
        """Write the whitened sample to `row`, unless the result has SKIPPED."""
        profile, state, row = self.profile, self.state, self.row
        if not profile.conditioned:
            if not complete:
                return self._skip(INVALID)
            _pack(counts, row, state, 0)
            return 0

        vector = self.vector
        self.frozen = _filter(state, counts, self.innovations, vector)
        if not complete:
            return self._skip(INVALID)
        if self.settling:
            self.settling -= 1
            self._follow_drift(1)  # not judged, so not trusted
            return SKIPPED
        whiten(state, vector)
        squared = _pack(vector, row, state, profile.gain)
        exponent = row[0] & 3
        wild = 1 if squared > self.glitch[exponent] else 0
        if (wild or self.wary or self.knocks) and self._is_glitch(wild):
            self._forget_newest()
            return self._skip(GLITCH)
        if self._drifts:
            self._follow_drift(wild)

        if squared > self.clip[exponent]:
            self._shorten(squared, 15 - exponent)
            self.clipped = min(self.clipped + 1, _SQUEEZING_RUN)
        else:
            self.clipped = 0
        # Unbroken clipping squeezes the other directions, which the min side must not take for the cause.
        if self.clipped == _SQUEEZING_RUN:
            self.squeezed = profile.windows[-1][4] + 1
        elif self.squeezed:
            self.squeezed -= 1
        return 0

    def _is_glitch(self, wild: int) -> bool:
        lone = wild and not self.wary
        self.knocks = max(self.knocks - 1, 0)
        self.wary = self.profile.glitch_gap if wild else max(self.wary - 1, 0)
        if not lone:
            return False
        if self.knocks <= _KNOCKS_FORGIVEN * _KNOCK_SPACING:
            self.knocks += _KNOCK_SPACING
        return self.knocks <= _KNOCKS_FORGIVEN * _KNOCK_SPACING

    def _skip(self, reason: int) -> int:
        self.settling = min(self.settling + _SKIP_AFTER_GAP, self.profile.order)
        return reason | SKIPPED

    def _forget_newest(self) -> None:
        """Replace the newest history by its prediction, so that a glitch does not echo through the filter."""
        state = self.state
        span = 2 * state[_ORDER]
        for i in range(state[_COUNT] if span else 0):
            state[state[TAPS] + i * span + 1] -= self.innovations[i]

    def _follow_drift(self, wild: int) -> None:
        """The time constant grows with the samples seen, so a node that starts off-centre catches up. After
        that, wild samples are not drift."""
        if self.age < _MAX_AGE:
            self.age += 1
        _follow_drift(self.state, bit_length(self.age), wild)

    def _shorten(self, squared: int, bits: int) -> None:
        row, vector = self.row, self.vector
        factor = (self.profile.clip << bits) // (root(squared) + 1)
        for i in range(len(vector)):
            vector[i] = row[i + 1] * factor >> bits
        _pack(vector, row, self.state, 0)

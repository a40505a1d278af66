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
_ORDER = const(2)
_TAPS = const(3)  # where they start; each tap is followed by the history that it weighs
_WHITENING = const(4)
_FOLLOWERS = const(5)

_DRIFT = const(0)
_PATIENCE = const(1)  # frozen_after, in two words of 30 bits
_PREVIOUS = const(3)
_WAIT = const(4)  # repeats until the channel is frozen, likewise
_LEVEL = const(6)
_REMAINDER = const(7)
_INNOVATION = const(8)
_FROZEN = const(9)
_STRIDE = const(10)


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
def _filter(state: ptr32, counts: ptr32, innovations: ptr32) -> int:
    """Fill the innovations and push the counts into the history; a missing one is replaced by its
    prediction. Returns the number of frozen channels."""
    pad = state[_PAD]
    span = 2 * state[_ORDER]
    tap = state[_TAPS]
    at = _FOLLOWERS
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

        value = (count - state[at + _LEVEL]) << pad >> pad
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
        state[at + _INNOVATION] = value
        if value > _MAX_COUNT:
            value = _MAX_COUNT
        elif value < 0 - _MAX_COUNT:
            value = 0 - _MAX_COUNT
        innovations[i] = value
        at += _STRIDE
    return frozen


@micropython.viper
def _follow_drift(state: ptr32, youth: int, wild: int) -> int:
    pad = state[_PAD]
    at = _FOLLOWERS
    while at < state[_TAPS]:
        shift = state[at + _DRIFT]
        if shift >= (youth if wild else 1):
            if shift >= youth:
                shift = youth - 1
            remainder = (state[at + _REMAINDER] + state[at + _PREVIOUS] - state[at + _LEVEL]) << pad >> pad
            state[at + _REMAINDER] = remainder & (1 << shift) - 1
            state[at + _LEVEL] += remainder >> shift
        at += _STRIDE
    return 0


@micropython.viper
def _whiten(state: ptr32, vector: ptr32) -> int:
    """Last row first, which lets it work in place."""
    pad = state[_PAD]
    i = state[_COUNT]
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
        self.profile = profile
        self.row = words(p + 1)
        self.vector = words(p)
        self._slots = profile.windows[-1][2] + 1
        self.glitch, self.clip = _limits(profile.glitch), _limits(profile.clip)
        self._drifts = any(channel[4] for channel in profile.channels)
        taps = _FOLLOWERS + p * _STRIDE
        whitening = taps + 2 * p * profile.order
        self.state = state = words(whitening + triangle(p) if profile.conditioned else _FOLLOWERS)
        state[_COUNT], state[_PAD], state[_ORDER] = p, PAD, profile.order
        state[_TAPS], state[_WHITENING] = taps, whitening
        self.reset()

    def reset(self) -> None:
        profile, state = self.profile, self.state
        self.frozen = self.squeezed = self._age = self._wary = self._knocks = self._clipped = 0
        self._settling = profile.order
        if not profile.conditioned:
            return
        clear(state, _FOLLOWERS)
        for i, (_, frozen_after, _, _, drift) in enumerate(profile.channels):
            at = _FOLLOWERS + i * _STRIDE
            state[at + _DRIFT] = drift
            state[at + _PATIENCE] = state[at + _WAIT] = frozen_after & _FAR
            state[at + _PATIENCE + 1] = state[at + _WAIT + 1] = frozen_after >> 30
        for k, tap in enumerate(profile.table(0)):
            state[state[_TAPS] + 2 * k] = tap
        for k, weight in enumerate(profile.table(1)):
            state[state[_WHITENING] + k] = weight

    def gap(self) -> None:
        self._settling = self.profile.order

    def frozen_channels(self) -> "list[int]":
        return [i for i in range(len(self.vector)) if self.state[_FOLLOWERS + i * _STRIDE + _FROZEN]]

    def condition(self, counts: array, complete: bool) -> int:
        """Write the whitened sample to `row`, unless the result has SKIPPED."""
        profile, state, row = self.profile, self.state, self.row
        if not profile.conditioned:
            if not complete:
                return self._skip(INVALID)
            _pack(counts, row, state, 0)
            return 0

        vector = self.vector
        self.frozen = _filter(state, counts, vector)
        if not complete:
            return self._skip(INVALID)
        if self._settling:
            self._settling -= 1
            self._follow_drift(1)  # not judged, so not trusted
            return SKIPPED
        _whiten(state, vector)
        squared = _pack(vector, row, state, profile.gain)
        exponent = row[0] & 3
        wild = 1 if squared > self.glitch[exponent] else 0
        if (wild or self._wary or self._knocks) and self._is_glitch(wild):
            self._forget_newest()
            return self._skip(GLITCH)
        if self._drifts:
            self._follow_drift(wild)

        if squared > self.clip[exponent]:
            self._shorten(squared, 15 - exponent)
            self._clipped = min(self._clipped + 1, _SQUEEZING_RUN)
        else:
            self._clipped = 0
        # Unbroken clipping squeezes the other directions, which the min side must not take for the cause.
        if self._clipped == _SQUEEZING_RUN:
            self.squeezed = self._slots
        elif self.squeezed:
            self.squeezed -= 1
        return 0

    def _is_glitch(self, wild: int) -> bool:
        lone = wild and not self._wary
        self._knocks = max(self._knocks - 1, 0)
        self._wary = self.profile.glitch_gap if wild else max(self._wary - 1, 0)
        if not lone:
            return False
        if self._knocks <= _KNOCKS_FORGIVEN * _KNOCK_SPACING:
            self._knocks += _KNOCK_SPACING
        return self._knocks <= _KNOCKS_FORGIVEN * _KNOCK_SPACING

    def _skip(self, reason: int) -> int:
        self._settling = min(self._settling + _SKIP_AFTER_GAP, self.profile.order)
        return reason | SKIPPED

    def _forget_newest(self) -> None:
        """Replace the newest history by its prediction, so that a glitch does not echo through the filter."""
        state = self.state
        span = 2 * state[_ORDER]
        for i in range(state[_COUNT] if span else 0):
            state[state[_TAPS] + i * span + 1] -= state[_FOLLOWERS + i * _STRIDE + _INNOVATION]

    def _follow_drift(self, wild: int) -> None:
        """The time constant grows with the samples seen, so a node that starts off-centre catches up. After
        that, wild samples are not drift."""
        if self._age < _MAX_AGE:
            self._age += 1
        _follow_drift(self.state, bit_length(self._age), wild)

    def _shorten(self, squared: int, bits: int) -> None:
        row, vector = self.row, self.vector
        factor = (self.profile.clip << bits) // (root(squared) + 1)
        for i in range(len(vector)):
            vector[i] = row[i + 1] * factor >> bits
        _pack(vector, row, self.state, 0)

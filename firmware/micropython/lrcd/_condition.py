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
SQUARED = const(5)
CHANGING = const(6)  # from here on
_AGE = const(6)  # samples that the followers have seen
FOLLOWERS = const(7)

_DRIFT = const(0)
_PATIENCE = const(1)  # frozen_after, in two words of 30 bits
_PREVIOUS = const(3)
_WAIT = const(4)  # repeats until the channel is frozen, likewise
LEVEL = const(6)
_REMAINDER = const(7)
_FROZEN = const(8)
STRIDE = const(9)


@micropython.viper
def pack(state: ptr32, values: ptr32, rows: ptr32, gain: int, most: int, done: int, samples: int) -> int:
    """Store values * 2^gain as rows without an exponent, from sample number `done` on. Stops at the first
    whose squared norm is over `most`, and returns its number. The state keeps that norm: in 1/256, or _FAR if
    the row needs an exponent."""
    pad = state[_PAD]
    k = done * state[_COUNT]
    while done < samples:
        peak = squared = 0
        end = k + state[_COUNT]
        while k < end:
            value = values[k] << pad >> pad
            size = 0 - value if value < 0 else value
            if size >> 15 - gain:
                state[SQUARED] = _FAR
                return done
            if size > peak:
                peak = size
            value <<= gain
            k += 1
            rows[k + done] = value
            value >>= 4
            squared += value * value
        rows[k + done - state[_COUNT]] = peak << gain & 0x7FFC
        state[SQUARED] = squared
        if squared > most:
            break
        done += 1
    return done


def _pack_wide(values: array, row: array, gain: int) -> int:
    """Store values * 2^gain as 16-bit numbers with a shared exponent. A sample too large for the last
    exponent keeps its direction, at the largest size that fits. Returns the squared norm, in units of
    2^exponent / 256."""
    peak = squared = 0
    for value in values:
        peak = max(peak, abs(value))
    drop = bit_length(peak) - 15
    exponent = drop + gain
    peak = min((peak >> drop - 1) + 1 >> 1 if drop > 0 else peak << -drop, 32767)
    for i in range(len(values)):
        size = abs(values[i])
        size = min((size >> drop - 1) + 1 >> 1 if drop > 0 else size << -drop, peak)
        if exponent > 3:
            size = size * 32767 // peak
        row[i + 1] = value = -size if values[i] < 0 else size
        squared += (value >> 4) ** 2
    row[0] = 0x7FFC | min(exponent, 3)
    return squared


@micropython.viper
def filter_counts(
    buffer: object, counts: ptr32, innovations: ptr32, vectors: ptr32, drifts: int, samples: int
) -> int:
    """Fill the innovations and the vectors alike, and push the counts into the history; a missing one is
    replaced by its prediction. With `drifts`, follow the drift as for samples that are not wild. Returns how
    many came before the first with a frozen channel."""
    state = ptr32(buffer)
    pad = state[_PAD]
    span = 2 * state[_ORDER]
    most = _MAX_COUNT
    least = 0 - most
    k = done = 0
    while done < samples:
        tap = state[TAPS]
        at = FOLLOWERS
        frozen = 0
        while at < state[TAPS]:
            count = counts[k] << pad >> pad
            missing = count < least
            if missing:
                count = least
            elif count != state[at + _PREVIOUS] << pad >> pad:
                state[at + _PREVIOUS] = count
                state[at + _WAIT] = state[at + _PATIENCE]
                state[at + _WAIT + 1] = state[at + _PATIENCE + 1]
                state[at + _FROZEN] = 0
            elif state[at + _WAIT] | state[at + _WAIT + 1]:
                value = state[at + _WAIT] - 1
                state[at + _WAIT] = value & _FAR
                state[at + _WAIT + 1] += value >> 30
                if not value | state[at + _WAIT + 1]:
                    state[at + _FROZEN] = 1
            frozen |= state[at + _FROZEN]

            value = (count - state[at + LEVEL]) << pad >> pad
            carried = value = most if value > most else least if value < least else value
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
            high = (high << pad >> pad) + (low << pad >> pad + 12)
            high = most if high > most else least if high < least else high
            if missing and span > 0:
                state[end - span + 1] = high
            innovations[k] = vectors[k] = value - high
            at += STRIDE
            k += 1
        if frozen:
            break
        if drifts:
            follow_drift(buffer, 0)
        done += 1
    return done


@micropython.viper
def follow_drift(state: ptr32, wild: int) -> int:
    """The time constant grows with the samples seen, so a node that starts off-centre catches up. After
    that, wild samples are not drift."""
    pad = state[_PAD]
    if state[_AGE] < _MAX_AGE:
        state[_AGE] += 1
    youth = int(bit_length(state[_AGE]))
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
def whiten(state: ptr32, vectors: ptr32, samples: int) -> int:
    """Saturate each vector, and multiply it by the triangle of any state that starts as this module's does.
    The last row comes first, which lets it work in place."""
    pad = state[_PAD]
    p = state[_COUNT]
    most = _MAX_COUNT
    end = samples * p
    j = 0
    while j < end:
        value = vectors[j] << pad >> pad
        vectors[j] = most if value > most else 0 - most if value < 0 - most else value
        j += 1
    while end:
        first = end - p
        at = state[_WHITENING] + (p * (p + 1) >> 1)
        while end > first:
            high = 0
            low = 2048
            j = end
            while j > first:
                j -= 1
                at -= 1
                value = vectors[j] << pad >> pad
                high += state[at] * (value >> 12)
                low += state[at] * (value & 4095)
            end -= 1
            vectors[end] = high + (low << pad >> pad + 12)
    return 0


def _limits(limit: int) -> "list[int]":
    """The squared norm that is still allowed, for each exponent."""
    return [min(limit * limit >> 2 * exponent, _FAR) if limit else _FAR for exponent in range(4)]


class Conditioner:
    """A whitened sample whose squared norm is at most `calm` needs no judging."""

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
        self.calm = -1 if profile.conditioned else _FAR
        self.drifts = max(channel[4] for channel in profile.channels)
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
        self.frozen = self.squeezed = self.wary = self.knocks = self.clipped = 0
        clear(self.state, _AGE)
        self.load(self.profile)

    def gap(self) -> None:
        self.settling = self.profile.order

    def limit_age(self, most: int) -> None:
        self.state[_AGE] = min(self.state[_AGE], most)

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
            if not pack(state, counts, row, 0, _FAR, 0, 1):
                _pack_wide(counts, row, 0)
            return 0

        vector = self.vector
        thawed = filter_counts(state, counts, self.innovations, vector, 0, 1)
        self.frozen = 0 if thawed else sum(self.frozen_channels())
        if not complete:
            return self._skip(INVALID)
        if self.settling:
            self.settling -= 1
            follow_drift(state, 1)  # not judged, so not trusted
            return SKIPPED
        whiten(state, vector, 1)
        if not pack(state, vector, row, profile.gain, self.calm, 0, 1):
            squared = state[SQUARED]
            return self._judge(squared if squared < _FAR else _pack_wide(vector, row, profile.gain))
        if self.drifts:
            follow_drift(state, 0)
        return 0

    def _judge(self, squared: int) -> int:
        """Skip the row as a glitch, or clip it and let it in."""
        exponent = self.row[0] & 3
        self.calm = -1
        wild = 1 if squared > self.glitch[exponent] else 0
        if (wild or self.wary or self.knocks) and self._is_glitch(wild):
            self._forget_newest()
            return self._skip(GLITCH)
        if self.drifts:
            follow_drift(self.state, wild)

        if squared > self.clip[exponent]:
            self.shorten(squared, 15 - exponent)
            self.clipped = min(self.clipped + 1, _SQUEEZING_RUN)
        else:
            self.clipped = 0
        # Unbroken clipping squeezes the other directions, which the min side must not take for the cause.
        if self.clipped == _SQUEEZING_RUN:
            self.squeezed = self.profile.windows[-1][4] + 1
        elif self.squeezed:
            self.squeezed -= 1
        if not self.wary | self.knocks | self.clipped | self.squeezed:
            self.calm = min(self.glitch[0], self.clip[0])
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

    def shorten(self, squared: int, bits: int) -> None:
        row, vector = self.row, self.vector
        factor = (self.profile.clip << bits) // (root(squared) + 1)
        for i in range(len(vector)):
            vector[i] = row[i + 1] * factor >> bits
        if not pack(self.state, vector, row, 0, _FAR, 0, 1):
            _pack_wide(vector, row, 0)

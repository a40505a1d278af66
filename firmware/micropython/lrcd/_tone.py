"""Hears a new tone in a channel's innovations. Consecutive samples of a steady signal have a Toeplitz
covariance, whose eigenvectors are close to sinusoids, so its eigenvalues are read off the lag products as a
coarse spectrum. Each block is scaled to unit power: louder noise is the noise view's to report."""

from array import array

from ._math import PAD, bit_length, const, divide, micropython, ptr32, ratio, words

if False:
    from ._noise import NoiseView

_BLOCK = const(64)
_BANDS = const(17)
_LAGS = const(16)
_STAGGER = const(4)  # samples between the channels' blocks, which spreads the work
_NEIGHBOUR = const(3)  # bands away, a tone has no leakage left
_LARGEST_STEP = const(384)  # of one block's excess, so that one knock cannot pass a threshold
_MEMORY_BITS = const(3)  # the running mean is over 8 blocks
_LARGEST_BAND = const(16383)
_PAST_RELEASE = const(1)
_PAST_THRESHOLD = const(2)
_TONE_STRENGTH = const(1 << 21)

# The state: these words, then those of each channel.
_COUNT = const(0)  # 0 in a regime that has no tone view
_PAD = const(1)
_PLACE = const(2)
_DUE = const(3)  # the first channel whose block is full, from 1; every 16th after it is due too
_CHANNELS = const(4)

_MEAN = const(0)
_WEIGHT = const(17)
_THRESHOLD = const(34)
_SHIFT = const(35)
_LIMIT = const(36)
_CHANGING = const(37)  # from here on
_LATCHED = const(37)
_PRIMED = const(38)  # the block holds no sample from before a restart
_EXCESS = const(39)
_SAMPLES = const(56)
_STRIDE = const(120)

# The scratch: the bands, the autocorrelation at lags 0 to 16, then cos(pi * k / 16) in 1/256.
_TAPERED = const(17)
_COSINES = const(34)


@micropython.viper
def _push(state: ptr32, innovations: ptr32, first: int, end: int) -> int:
    """Add samples to the blocks, and stop after one that fills a block. Returns the number of the next."""
    pad = state[_PAD]
    state[_DUE] = due = 0
    k = first * state[_COUNT]
    while first < end and not due:
        place = state[_PLACE]
        state[_PLACE] = place + 1 & _BLOCK - 1
        at = _CHANNELS
        i = 0
        while i < state[_COUNT]:
            value = innovations[k] << pad >> pad + state[at + _SHIFT]
            most = state[at + _LIMIT]
            state[at + _SAMPLES + place] = most if value > most else 0 - most if value < 0 - most else value
            i += 1
            if not place:
                state[at + _PRIMED] = 1
            elif place == _BLOCK - 1 and not due:
                state[_DUE] = due = i
            place = place - _STAGGER & _BLOCK - 1
            at += _STRIDE
            k += 1
        first += 1
    return first


@micropython.viper
def _correlate(state: ptr32, scratch: ptr32, first: int) -> bool:
    """Twice the autocorrelation, under Bartlett's taper, in 1/256. False for a still block."""
    pad = state[_PAD]
    end = first + _BLOCK
    total = _BLOCK >> 1
    for t in range(first, end):
        total += state[t]
    total = total << pad >> pad + 6
    for t in range(first, end):
        state[t] -= total
    shift = inverse = 0
    for lag in range(_BANDS):
        total = 0
        t = first + lag
        while t < end:
            total += state[t] * state[t - lag]
            t += 1
        total = total << pad >> pad
        if lag:
            scratch[_TAPERED + lag] = (total >> shift) * (_BANDS - lag) * inverse >> 20
        elif total < _BLOCK:
            return False
        else:
            shift = int(bit_length(total >> 12))
            inverse = (30 << 20) // (total >> shift)  # 30 is 2 * 256 / 17
    return True


@micropython.viper
def _close_block(buffer: object, room: object, at: int) -> int:
    """Measure the bands, add them to the excess, and return the highest excess."""
    state = ptr32(buffer)
    scratch = ptr32(room)
    pad = state[_PAD]
    live = bool(_correlate(buffer, room, at + _SAMPLES))
    for band in range(_BANDS):
        value = 0
        if live:
            for lag in range(1, _BANDS):
                value += scratch[_TAPERED + lag] * scratch[_COSINES + (band * lag & 2 * _LAGS - 1)]
            value = 256 + (value << pad >> pad + 8) - state[at + _MEAN + band]
            value = value * state[at + _WEIGHT + band] << pad >> pad + 8
        if value > _LARGEST_BAND:
            value = _LARGEST_BAND
        elif value < 0 - _LARGEST_BAND:
            value = 0 - _LARGEST_BAND
        scratch[band] = value
    ceiling = state[at + _THRESHOLD] * (3 << _MEMORY_BITS - 1)  # so that the event ends soon after the tone
    top = 0
    for band in range(_BANDS):
        # A band counts by what it has over its neighbours: a broad rise is no tone.
        value = scratch[band - _NEIGHBOUR if band >= _NEIGHBOUR else band + _NEIGHBOUR]
        value += scratch[band + _NEIGHBOUR if band + _NEIGHBOUR <= _LAGS else band - _NEIGHBOUR]
        value = value << pad >> pad + 1
        value = (scratch[band] - (value if value > 0 else 0)) << pad >> pad
        if value > _LARGEST_STEP:
            value = _LARGEST_STEP
        elif value < 0 - _LARGEST_STEP:
            value = 0 - _LARGEST_STEP
        excess = state[at + _EXCESS + band] << pad >> pad
        excess += value - (excess >> _MEMORY_BITS)
        if excess > ceiling:
            excess = ceiling
        if excess > top:
            top = excess
        state[at + _EXCESS + band] = excess
    return top


def _pitch_of(heights: "list[int]") -> int:
    """The top of a parabola through the highest band and its neighbours. Near either end of the spectrum a
    tone merges with its mirror image, and is put half a band inside."""
    top = heights.index(max(heights))
    if not top % _LAGS:
        return 32768 - 1024 if top else 1024
    below, above = heights[top - 1], heights[top + 1]
    return top * 2048 + divide((above - below) * 1024, 2 * heights[top] - below - above)


class Tones:
    def __init__(self, noise: "NoiseView") -> None:
        self._strongest = noise.strongest
        self.state = words(_CHANNELS + _STRIDE * noise.profile.channel_count)
        cosines = [256, 251, 237, 213, 181, 142, 98, 50, 0, -50, -98, -142, -181, -213, -237, -251]
        self._scratch = words(_COSINES) + array("i", cosines + [-cosine for cosine in cosines])

    def restart(self, tables: "list[tuple]") -> None:
        """With the tables of the regime in force."""
        state = self.state
        state[_COUNT], state[_PAD], state[_PLACE] = len(tables), PAD, 0
        self.latched = 0
        for i in range(len(tables)):
            for k in range(_STRIDE):
                state[_CHANNELS + i * _STRIDE + k] = tables[i][k] if k < _CHANGING else 0

    def changing(self) -> "list[tuple[int, int]]":
        """The spans of the state that samples change. Their words fit 16 bits."""
        spans = [(_PLACE, _PLACE + 1)]
        for i in range(self.state[_COUNT]):
            spans.append((_CHANNELS + i * _STRIDE + _CHANGING, _CHANNELS + (i + 1) * _STRIDE))
        return spans

    def watch(self, innovations: array, samples: int, decides: bool) -> int:
        """Returns how many samples were taken. Unless it `decides`, it gives up at one that trips."""
        done = 0
        while done < samples:
            done = _push(self.state, innovations, done, samples)
            if self.state[_DUE] and not self._close_due(decides):
                return done - 1
        return done

    def _close_due(self, decides: bool) -> bool:
        for channel in range(self.state[_DUE] - 1, self.state[_COUNT], _BLOCK // _STAGGER):
            if self._closes_over(channel):
                if not decides:
                    return False
                self.latched = _PAST_THRESHOLD
                self._note(channel)
        if self.latched:
            self.latched = 0
            for i in range(self.state[_COUNT]):
                self.latched |= self.state[_CHANNELS + i * _STRIDE + _LATCHED]
        return True

    def _closes_over(self, channel: int) -> bool:
        state = self.state
        at = _CHANNELS + channel * _STRIDE
        threshold = state[at + _THRESHOLD] << _MEMORY_BITS
        if not threshold or not state[at + _PRIMED]:
            return False
        top = _close_block(state, self._scratch, at)
        if top >= threshold:
            state[at + _LATCHED] = _PAST_THRESHOLD
        elif state[at + _LATCHED]:
            state[at + _LATCHED] = _PAST_RELEASE if top >= threshold // 2 else 0
        return top >= threshold

    def highest(self, channel: int) -> "tuple[int, int, int]":
        """The band with most excess, that excess, and its threshold."""
        at = _CHANNELS + channel * _STRIDE
        excess = list(self.state[at + _EXCESS : at + _SAMPLES])
        return excess.index(max(excess)), max(excess), self.state[at + _THRESHOLD] << _MEMORY_BITS

    def _note(self, channel: int) -> None:
        """Names the channel that tripped first, then the others that hear the same pitch."""
        state, bands = self.state, self._scratch
        band, excess, threshold = self.highest(channel)
        at = _CHANNELS + channel * _STRIDE + _EXCESS
        if 0 < self._strongest.strength < _TONE_STRENGTH:
            # New noise peaks too, but only a tone leaves troughs beside it.
            below = band + _NEIGHBOUR if band < _NEIGHBOUR else band - _NEIGHBOUR
            above = below if band + _NEIGHBOUR > _LAGS else band + _NEIGHBOUR
            shallow = state[at + below] + state[at + above] > -(threshold + threshold // 2)
            if shallow or bands[band] < _LARGEST_STEP or max(bands[below], bands[above]) >= 0:
                return
        if event := self._strongest.claim(_TONE_STRENGTH + excess + max(bands[band], 0), "tone", True):
            event.value = ratio(excess, threshold)
            # The running mean is steady but has a ceiling, and the last block is the opposite.
            event.pitch = _pitch_of([state[at + k] + bands[k] for k in range(_BANDS)])
            scores = []
            for at in range(_CHANNELS, len(state), _STRIDE):
                heard = state[at + _EXCESS + band]
                scores.append(heard if heard >= state[at + _THRESHOLD] * 6 else 0)
            scores[channel] = 0x3FFFFFFF
            self._strongest.name(event, scores)

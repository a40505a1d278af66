"""Learns each channel's healthy spectrum in place, as the mean of its blocks so far."""

from ._learn_draft import ADAPTING, TONE_PART, TRIAL_PART
from ._math import bit_length, const, divide

if False:
    from array import array

    from ._learn import Learner
    from ._tone import Tones

_BANDS = const(17)
_FLAT = const(256)
_LOWEST_MEAN = const(64)
_END_WEIGHT = const(171)
_SIGMA_BITS = const(6)
_WIDENING = const(17)
_THRESHOLD_AT = const(68)
_WHITE_TONE_AT = const(37)

# Of the tone view's state, as in _tone.py.
_BLOCK = const(64)
_STAGGER = const(4)
_PLACE = const(2)
_CHANNELS = const(4)
_PRIMED = const(38)
_EXCESS = const(39)
_STRIDE = const(120)


def set_tone(learner: "Learner", channel: int, sigma: int) -> None:
    draft = learner.draft
    at, white = draft.tones_at + 72 * channel, draft.image[draft.views_at + _WHITE_TONE_AT]
    if not (threshold := draft.get("<H", at + _THRESHOLD_AT)[0]):
        return
    for band, mean in enumerate(draft.shorts(at, _BANDS)):
        weight = _FLAT if band % (_BANDS - 1) else _END_WEIGHT
        draft.put("<h", at + 2 * (_BANDS + band), weight * _FLAT // max(mean, _LOWEST_MEAN))
    if white and learner.way != ADAPTING and learner.part == TONE_PART:
        threshold = white
    shift = bit_length(sigma >> _SIGMA_BITS)
    draft.put("<HBB", at + _THRESHOLD_AT, threshold, shift, 4 * (sigma >> shift) + 3)


def widen_tones(learner: "Learner", restlessness: int) -> None:
    """A machine whose noise is restless has passing sounds too. Both shares are in 1/1024."""
    draft = learner.draft
    wider = restlessness + 1024 * _WIDENING // (learner.spectra + _WIDENING)
    least = draft.image[draft.views_at + _WHITE_TONE_AT] * (1024 + min(wider, 512)) // 1024
    for at in range(draft.tones_at + _THRESHOLD_AT, draft.tones_at + 72 * draft.p, 72):
        if 0 < draft.get("<H", at)[0] < least:
            draft.put("<H", at, least)


def _bands(tones: "Tones", first: int) -> "array":
    """Measure a block again, since another channel's may have closed after it. The excess stays as it is."""
    from ._tone import _close_block

    excess = tones.state[first + _EXCESS : first + _EXCESS + _BANDS]
    _close_block(tones.state, tones._scratch, first)
    tones.state[first + _EXCESS : first + _EXCESS + _BANDS] = excess
    return tones._scratch


def learn_tones(learner: "Learner", tones: "Tones") -> None:
    draft = learner.draft
    for i in range(draft.p):
        state, first = tones.state, _CHANNELS + i * _STRIDE
        if (state[_PLACE] - i * _STAGGER) % _BLOCK or not state[first + _PRIMED]:
            continue
        learner.spectra += not i
        at = draft.tones_at + 72 * i
        if not (threshold := draft.get("<H", at + _THRESHOLD_AT)[0]):
            continue
        blocks, table, bands = (
            min(learner.spectra + 1, 256),
            draft.shorts(at, 2 * _BANDS),
            _bands(tones, first),
        )
        for band in range(_BANDS):
            twice = divide(2 * _FLAT * bands[band], table[_BANDS + band] * blocks)
            table[band] = max(table[band] + divide(twice + (-1 if twice < 0 else 1), 2), 0) & 8191
        if learner.part >= TRIAL_PART:
            threshold = max(threshold, tones.highest(i)[1] // 7)  # a seventh above its highest
        table.append(threshold)
        draft.put_shorts(at, table)
        for k in range(len(table)):
            state[first + k] = table[k]

"""Runs the draft on samples that it was not fitted to, and raises its thresholds by what they show.
lrcd_learn_trial.c gives the reason for each number."""

from ._learn_draft import ADDING, CHANGED, GAUGE_ONE
from ._learn_tone import widen_tones
from ._math import const, divide, long_bit_length, long_root, triangle

if False:
    from ._gauge import Gauge
    from ._learn import Learner
    from ._window import Track

_RAISE_BITS = const(4)
_MOST_RAISES = const(12)
_FINEST_LEVEL = const(4195)
_MIN_LEVEL = const(335544)
_GAUGE_MARGIN = const(6)
_LARGEST_RATIO = const(0x2000)
_CHANCE = const(44)
_PRIOR_CELLS = const(2048)
_RARITY_AT = const(38)

_LOWS = const(7)  # of a track's state
_LOW_BITS = const(20)

_SQUARES = const(0)
_DIAGONAL = const(1)
_CELLS = const(2)


class Trial:
    def __init__(self, learner: "Learner") -> None:
        self._learner, self._draft = learner, learner.draft
        self._scatters = [[0, 0, 0] for _ in range(learner.draft.window_count)]
        self._raises = [0] * (2 * learner.draft.window_count)
        self._ratio = 256

    def _threshold_at(self, window: int, side: int) -> int:
        return self._draft.windows_at + 40 * window + 8 * side

    def _threshold(self, window: int, side: int) -> int:
        return self._draft.get("<Q", self._threshold_at(window, side))[0]

    def _raise_to(self, window: int, side: int, level: int) -> None:
        """Move a threshold to this level, if that is further out."""
        length, threshold = self._draft.length(window), self._threshold(window, side)
        level = max(level, length * _FINEST_LEVEL + _MIN_LEVEL) if side else level
        if level >> 41 < length and threshold and (level > threshold) != side:
            self._draft.put("<Q", self._threshold_at(window, side), level)

    def _raise_from(self, window: int, side: int, level: int) -> None:
        self._raise_to(window, side, level + (level >> _RAISE_BITS) * (1 - 2 * side))

    def _add_scatter(self, track: "Track", scatter: "list[int]") -> None:
        """Add up how far a window's sums are from the identity's, in 1/64."""
        learner, state, cells = self._learner, track.state, triangle(self._draft.p)
        for i, known in enumerate(learner.channels):
            for j in range(0 if known.coarse else i + 1):
                at = _LOWS + triangle(i) + j
                off = ((state[at + cells] << _LOW_BITS) + state[at] >> 18) - (j == i) * track.length * 64
                learner.add_product(scatter, _SQUARES, off, off)
                learner.add_product(scatter, _DIAGONAL if j == i else _SQUARES, off, 1 if j == i else off)
                scatter[_CELLS] += 2

    def _try_gauge(self, gauge: "Gauge", at: int) -> bool:
        """False if the gauge needs a coarser unit, which makes its recent energies void."""
        median, image, is_sound = gauge.median(), self._draft.image, True
        while is_sound and median > gauge.threshold // _GAUGE_MARGIN and image[at + 16] < 24:
            gauge.threshold += gauge.threshold // 8 + 1
            gauge.release += gauge.release // 8
            if gauge.threshold >= 4 * GAUGE_ONE:
                gauge.threshold, gauge.release, is_sound = gauge.threshold // 4, gauge.release // 4 | 1, False
                image[at + 16] += 1
            self._draft.put("<2I", at + 4, gauge.threshold, gauge.release)
        return is_sound

    def try_draft(self) -> None:
        """The draft's threshold stays one raise behind the detector's, so a trip by chance costs nothing."""
        learner = self._learner
        noise, layer = learner.detector._noise, learner.detector._layer
        learner.judged += 1
        for k, window in enumerate(noise.windows):
            if not learner.judged % window[0].length:
                self._add_scatter(window[0], self._scatters[k])
            for side, watch in enumerate(window[1:] if noise.latched else ()):
                if not watch or not watch.latched:
                    continue
                passed = watch.threshold
                self._raise_from(k, side, passed)
                watch.set_threshold(self._threshold(k, side))
                self._draft.put("<Q", self._threshold_at(k, side), passed)
                self._raises[2 * k + side] = raises = min(self._raises[2 * k + side] + 1, 63)
                if k + 1 == len(noise.windows) and raises > _MOST_RAISES and learner.way != ADDING:
                    learner.conclude(CHANGED)
        if noise.latched:
            noise.unlatch()
        is_sound = True
        for k, gauge in enumerate(layer.gauges if layer else ()):
            is_sound = self._try_gauge(gauge, self._draft.gauges_at[k]) and is_sound
        if not is_sound:
            learner.restart()

    def _set_tightness(self, tightness: int) -> None:
        """A first regime that has none gets the same."""
        draft = self._draft
        first = draft.views_at + draft.get("<I", draft.views_at + 16)[0]
        draft.put("<H", first + 6, draft.get("<H", first + 6)[0] or tightness)
        draft.put("<H", draft.regime_at + 6, tightness)

    def set_window(self, k: int) -> None:
        """A window whose covariance scatters r times as much as white noise's acts like one r times shorter.
        Ratios are in 1/256, and roots in 1/1024."""
        learner, draft, ratio = self._learner, self._draft, self._ratio
        squares, diagonal, cells = self._scatters[k]
        p, length, cells, is_longest = draft.p, draft.length(k), cells + 1, k + 1 == draft.window_count
        seen = (squares >> 4) // (cells * length) & 0xFFFFFFFF
        lost = -divide(diagonal * 4 * (p + 1), cells * length)
        most = 768 + 128 * length // (p * (p + 1))
        if is_longest and (abs(lost) > 128 if learner.way == ADDING else seen > most):
            learner.conclude(CHANGED)
        if seen > _LARGEST_RATIO:
            ratio = _LARGEST_RATIO
        elif (seen - ratio) * (long_root(cells) // 8) > ratio:
            ratio = seen
        else:
            ratio += divide((seen - ratio) * 16, 16 + 16 * _PRIOR_CELLS // cells)
        self._ratio = ratio
        if learner.way == ADDING and not k:
            self._set_tightness(245 - 140 * 256 // max(ratio, 256))
        if not draft.has_table:
            return

        further = max(draft.image[draft.views_at + _RARITY_AT] + 4 - long_bit_length(learner.count), 0)
        if ratio < 256 + _CHANCE:
            ratio = lost = 0
        else:
            ratio = (ratio - 256) * (16 + further * (ratio + 256) // 512) // 16
        ratio = long_root(256 + ratio + 256 * length // learner.fitted << 12) - 1024
        if is_longest and draft.tones_at:
            widen_tones(learner, ratio)
        for side, level in enumerate(draft.white(k)[:2]):
            if not level:
                continue
            for _ in range((self._raises[2 * k + side] - 1) * further // 8):
                self._raise_from(k, side, self._threshold(k, side))
            root = long_root(((1 << 26) // level if side else level) << 10)
            root += divide((root - 1024 >> 1) * ratio, 512)
            root = (512 - max(-256, min(lost, 256)) << 13) // max(root, 1024) if side else root * 4
            self._raise_to(k, side, root * root * length)

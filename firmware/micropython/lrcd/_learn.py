"""The course of a learning: which stage gets each sample. Meanwhile the detector runs a draft of the new
profile. The samples are cut into 16 equal parts, and between them a job solves, one short step a sample:
range (0), level (1), filter (2 to 4), fit (5 to 8), trial (9 to 15)."""

import sys

from ._condition import GLITCH, INVALID, TAPS
from ._event import ENDED
from ._input import Input
from ._learn_draft import (
    ADAPTING,
    ADDING,
    FILTER_PART,
    FIT_PART,
    FROM_NOTHING,
    LEVEL_PART,
    MISSING,
    PARTS,
    SATURATED,
    TONE_PART,
    TRIAL_PART,
    Draft,
)
from ._learn_filter import Filter
from ._learn_observe import Channel
from ._learn_outcome import LEARNING, LEARNT, NO_ROOM, STOPPED, TOO_FEW, UNSUITED, Outcome, regime_names
from ._learn_solve import Solver
from ._learn_tone import learn_tones
from ._learn_trial import Trial
from ._math import const, divide, forget, triangle
from ._profile import Profile, crc32
from ._views import Views

if False:
    from collections.abc import Callable
    from typing import Any

    from ._detector import Detector

_MAX_REGIMES = const(8)
_MAX_WINDOWS = const(4)
_BLANK = const(3)
_CALIBRATED = const(1)
_NO_INPUT = const(255)
_STRONGEST = 1 << 32  # no view can claim an event from it
_LAP = const(1 << 29)
_LARGEST_SUM = 1 << 60
_SMALLEST_SUM = -_LARGEST_SUM


def start(detector: "Detector", count: int, add: bool) -> None:
    if detector.learning:
        raise ValueError("the detector is learning already")
    if not isinstance(count, int) or not 0 <= count < 1 << 32:
        raise ValueError("the count of samples must be a whole number")
    if refusal := Learner(detector, count, add).outcome.refusal:
        _forget_modules()
        raise ValueError("learning was refused: " + refusal)


def _forget_modules() -> None:
    """Give their memory back, unless another detector has done so."""
    for name in ("", "_draft", "_filter", "_observe", "_real", "_solve", "_tone", "_trial"):
        if __name__ + name in sys.modules:
            forget("_learn" + name)


class Learner:
    """`on_end` is called once the detector watches again."""

    on_end: "Callable[[], object] | None" = None
    part = job = taken = used_in_part = fitted = judged = spectra = _resting = _in_alarm = 0

    def __init__(self, detector: "Detector", count: int, add: bool) -> None:
        self.detector, self.count, self.old = detector, count, detector._profile.image
        detector.outcome = self.outcome = Outcome(detector.channels, count)
        try:
            self.outcome.status = self._start(add)
        except MemoryError:
            self.outcome.status = NO_ROOM
        if self.outcome.status != LEARNING:
            return
        strongest = detector._strongest
        if strongest.strength:
            self._in_alarm, strongest.end = ENDED, detector.samples
        self._value = strongest.event.value if strongest.event else 0.0
        self._guarded(self.restart)

    def _start(self, add: bool) -> int:
        old, layer = self.detector._profile, self.detector._layer
        views = layer.views if layer else None
        if not old.conditioned or (views.told_input != _NO_INPUT if views else add):
            return UNSUITED
        self.way = ADAPTING
        if views and (views.header[13] > _CALIBRATED or len(views.regimes) > 1):
            self.way = FROM_NOTHING
        if views and add and views.header[13] != _BLANK:
            self.way = ADDING
        # The last job has half a part, and the trial holds 3 of the longest window and 7 work cycles.
        least = old.channel_count * (16 + (self.way != ADAPTING) * old.order) + 42
        least = max(
            [least, old.windows[-1][4] // 2] + [gauge[3] for gauge in (views.gauges if views else ())]
        )
        self.outcome.fewest = (least + 1) // 2 * (2 * PARTS + 1)
        self._part_size = self.count // (2 * PARTS + 1) * 2
        if self.count < self.outcome.fewest:
            return TOO_FEW
        if views and self.way == ADDING and len(views.regimes) == _MAX_REGIMES:
            return NO_ROOM
        self.draft = Draft(old, views, self.way)
        self.channels = [Channel(self, i) for i in range(old.channel_count)]
        self.covariance = [0] * triangle(old.channel_count)
        self._trial = Trial(self)
        return LEARNING

    def conclude(self, status: int, channel: int = 255) -> None:
        """The first outcome stands."""
        if self.outcome.status == LEARNING:
            self.outcome.status, self.outcome.channel = status, channel

    def add_product(self, sums: "list[int]", at: int, a: int, b: int) -> None:
        if _SMALLEST_SUM <= sums[at] < _LARGEST_SUM:
            sums[at] += a * b
        else:
            self.conclude(SATURATED)

    def _run(self, image: "Any") -> None:
        """The count of samples and the last event carry on."""
        detector, profile = self.detector, Profile(image)
        if detector._noise:  # unless memory ran out in the last try
            self._kept = (
                detector._laps,
                detector._in_lap,
                detector._noise.invalid_samples,
                detector._strongest,
            )
        detector._learner = None
        detector._layer = detector._noise = detector._input = detector._watch = detector._blocks = None  # type: ignore[assignment]
        detector._lay_out(profile, Views(profile) if image[4] > 1 else None)
        detector._laps, detector._in_lap, detector._noise.invalid_samples, last = self._kept
        strongest = detector._strongest
        strongest.start, strongest.end, strongest.event = last.start, last.end, last.event

    def restart(self) -> None:
        """Run the draft as it is now, in the regime that is being learnt, and hold no trip back."""
        detector = self.detector
        self._run(self.draft.image)
        if layer := detector._layer:
            if layer.regimes:
                layer.regimes.enter(len(layer.views.regimes) - 1)
            layer.regimes = layer.doubt = detector._strongest.doubt = None
        detector._strongest.strength, detector._strongest.regime = _STRONGEST, 0
        detector._learner, self.judged = self, 0

    def stop(self) -> None:
        self._guarded(lambda: self.conclude(STOPPED))

    def _guarded(self, action: "Callable[[], object]") -> None:
        """If the action ends the learning, watch again: with the learnt profile, or with the old."""
        detector, outcome = self.detector, self.outcome
        try:
            action()
            if outcome.status == LEARNT:
                self._run(bytes(self.draft.image))
        except MemoryError:
            outcome.status = NO_ROOM
        if outcome.status == LEARNING:
            return
        _forget_modules()
        if outcome.status != LEARNT:
            del self.draft, self.channels, self._trial
            self._run(self.old)
        layer = detector._layer
        detector.regimes = regime_names(detector.regimes, len(layer.views.regimes) if layer else 1)
        if event := detector._strongest.event:
            event.value = self._value
        if self.on_end:
            self.on_end()

    def update(self, complete: bool) -> int:
        detector = self.detector
        flags = detector._watch(detector._input.counts, complete)
        detector._in_lap = detector._in_lap + 1 & _LAP - 1
        detector._laps += not detector._in_lap
        shown, self._in_alarm = flags & INVALID | self._in_alarm, 0
        self._guarded(lambda: self._step(flags))
        return shown

    def _step(self, flags: int) -> None:
        detector = self.detector
        if self.job:
            self._work()
        else:
            self._observe(flags)
            if not flags and self.part >= TONE_PART and detector._layer and self.draft.tones_at:
                learn_tones(self, detector._layer.tones)  # type: ignore[arg-type]
            if not flags and self.part >= TRIAL_PART:
                self._trial.try_draft()
        if self.job or self.part < TRIAL_PART:
            detector._noise.filled = 0  # windows that never fill decide nothing
        if detector._noise.starved >= detector._profile.invalid_after:
            self.conclude(MISSING)
        self.outcome.taken = self.taken = self.taken + 1
        if self.taken == self.count:
            self.conclude(LEARNT)
        elif self.part < PARTS and not self.taken % self._part_size:
            self._close_part()

    def _observe(self, flags: int) -> None:
        conditioner, order = self.detector._noise.conditioner, self.draft.order
        valid, state = not flags & INVALID, conditioner.state
        spoils = not valid
        for i, known in enumerate(self.channels if valid else ()):
            spoils = (
                known.follow_moves(conditioner.previous(i) + (self.way != ADDING) * known.moved) or spoils
            )
        # A wild or missing sample spoils the filter for as long as it remembers.
        self._resting = order + 1 if spoils else max(self._resting - 1, 0)
        usable = not self._resting and (not flags or flags & GLITCH != 0)
        for i, known in enumerate(self.channels):
            if not self.part:
                known.range(valid)
            elif usable:
                known.add_sample()
            known.oldest = state[state[TAPS] + 2 * (i + 1) * order - 1]
        if not self.part:
            self._take_ranges()
        self.used_in_part += usable
        self.fitted += usable and self.part >= FILTER_PART

    def _take_ranges(self) -> None:
        profile = self.detector._profile
        if self.way != ADDING:
            for i, known in enumerate(self.channels):
                profile.channels[i] = (
                    known.offset,
                    known.frozen_after,
                    known.scale,
                    known.source,
                    known.drift,
                )
            Input.__init__(self.detector._input, profile)

    def _close_part(self) -> None:
        for known in self.channels:
            if not self.part:
                known.end_range()
            elif self.used_in_part < self._part_size // 8:
                self.conclude(MISSING)
            else:
                known.compare_parts()
        if not self.part:
            self._take_ranges()
            self._resting = 2  # the next move spans two scales, and would pass for the least
        self.part += 1
        self.used_in_part, self.job = (
            0,
            int(self.part in (FILTER_PART, FIT_PART, TONE_PART, TRIAL_PART, PARTS)),
        )

    def _work(self) -> None:
        draft, step = self.draft, self.job - 1
        filters = self.part == FIT_PART and self.way != ADAPTING
        steps = draft.p * (2 + len(draft.gauges_at) if self.part > FIT_PART else filters * draft.order)
        self.job += 1
        if not step:
            self._worker: Any = Filter(self) if filters else Solver(self)
        if step == steps:
            self._end_job()
        elif filters:
            self._worker.step(step // draft.order, step % draft.order + 1)
        elif step < steps:
            self._worker.step(step // draft.p, step % draft.p)
        elif step - steps <= draft.window_count:
            self._trial.set_window(step - steps - 1)
        elif step - steps == _MAX_WINDOWS + 1:
            draft.put("<I", len(draft.image) - 4, crc32(memoryview(draft.image)[:-4]))

    def _end_job(self) -> None:
        for known in self.channels:
            mean = divide(known.total, self.part - LEVEL_PART)
            known.offset, known.moved = known.offset + mean - known.moved, mean
            known.write()
        if self.part == FIT_PART and self.way != ADAPTING:
            self.fitted = 0
        if self.part == TONE_PART:
            self.draft.allow_glitches()
        if self.part == PARTS:
            self.draft.restore_steps()
        else:
            self.job = 0
        self.restart()

"""The detector."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _checks, _document, _image, _learning, _samples, _saved_state
from ._core import Core
from ._errors import InputError
from ._event import Event, make_event
from ._files import StrPath, write_atomically
from ._frames import Rows
from ._limits import MAX_REGIMES
from ._profile import Profile
from ._result import Result
from ._told import with_numbers
from ._wording import warn, worded

_FOLLOW = -1  # LRCD_REGIME_FOLLOW


class Detector(Core):
    """Watches a stream. However the stream is split between `update` and `run`, the results are the same."""

    def __init__(self, profile: Profile) -> None:
        if not isinstance(profile, Profile):
            raise InputError("Detector takes a Profile. For a file, call Detector(Profile.load(path)).")
        super().__init__(_image.encode(profile))
        self._profile = profile
        #: Why the last learning was refused; None if it was not.
        self.refusal: str | None = None
        self._times: dict[int | None, float] = {}  # of the last events' edges, where a clock was given

    @property
    def profile(self) -> Profile:
        return self._profile

    def run(
        self,
        samples: ArrayLike,
        *,
        trace: bool = False,
        score: bool = False,
        gaps: Iterable[int] | None = None,
        times: ArrayLike | None = None,
    ) -> Result:
        """Take a block of shape (n, channels). A data frame's columns are matched by name.

        `gaps` lists the rows before which time passed unseen, and `times` gives each row's time in seconds,
        for the events. A recording brings its own of both.
        """
        block = _samples.as_block(with_numbers(samples, self._profile), self._profile.channels)
        count, first = len(block), self.samples
        if hasattr(samples, "channels") and hasattr(samples, "gaps"):
            gaps = samples.gaps if gaps is None else gaps
            times = getattr(samples, "times", None) if times is None else times
        breaks, clock = _checked_gaps(gaps, count), _checked_times(times, count)
        flags = np.empty(count, np.uint8)
        regimes = np.empty(count, np.uint8) if self._profile.views else None
        traced = np.empty((count, len(self._profile.windows), 2)) if trace else None
        scores = np.empty(count) if score else None
        found = self._run(block, breaks, flags, regimes, traced, scores)
        if (last := self._event())["value"] and not last["end"]:
            found.append(last)
        if clock is not None and found:
            moments = {
                members[key]
                for members in found
                for key in ("start", "end")
                if members[key] or key == "start"
            }
            self._times = {at: time for at, time in self._times.items() if at in moments}
            self._times |= {at: float(clock[at - first]) for at in moments if at >= first}
        largest, smallest = (None, None) if traced is None else (traced[:, :, 0], traced[:, :, 1])
        events = list(map(self._as_event, found))
        lengths, rows = tuple(each.length for each in self._profile.windows), Rows.of(samples, first, clock)
        return Result(flags, events, largest, smallest, scores, regimes, self._profile.regimes, lengths, rows)

    def learn(self, count: int, add: bool = False) -> None:
        """Learn the machine from the next `count` samples, during which there is no event.

        Afterwards `profile` is the learnt one. With `add`, the samples become a further regime. If they turn
        out to be unfit, the old profile stays, and a warning and `refusal` say why.
        """
        count = _checks.whole("the count of samples to learn from", count, 0, _learning.MOST_SAMPLES)
        self._refuse_while_learning("start again")
        status, position, fewest, _ = self._learn(count, bool(add))
        if status != _learning.LEARNING:
            raise InputError(_learning.refusal(status, position, fewest, self._profile.channels))
        self.refusal = None

    def _learning_ended(self, status: int, position: int, fewest: int, image: bytes) -> None:
        """Called by the core, also when `reset` calls a learning off."""
        if image:
            self._profile = _learning.learnt_profile(image, self._profile)
        elif status != _learning.LEARNING:
            self.refusal = worded(_learning.refusal(status, position, fewest, self._profile.channels))
            warn(self.refusal)

    def _refuse_while_learning(self, action: str) -> None:
        if self.learning:
            raise InputError(f"a detector cannot {action} while it learns. Wait, or call reset() to stop it.")

    def _as_event(self, members: dict[str, Any]) -> Event:
        event = make_event(self._profile, **members)
        if event.start in self._times:
            event = replace(event, start_time=self._times[event.start])
        return replace(event, end_time=self._times[event.end]) if event.end in self._times else event

    def reset(self) -> None:
        """Forget every sample, as if newly made from `profile`. It stops a learning."""
        super().reset()
        self._times = {}

    @property
    def regime(self) -> str:
        """The name of the regime in force: one of `profile.regimes`, or "unknown" if told another."""
        return self._profile._regime_name(self._regime())

    def set_regime(self, name: str | float | None) -> None:
        """Say which regime runs, until told otherwise. None lets the detector follow it again.

        A regime that was never recorded is an event.
        """
        self._refuse_while_learning("be told a regime")
        names = self._profile.regimes
        if name is None:
            number = _FOLLOW
        elif isinstance(name, str):
            number = names.index(name) if name in names else MAX_REGIMES
        else:
            value = _checks.real("a regime that is not named by text", name, -np.inf, np.inf)
            number = next((at for at, each in enumerate(names) if _reads_as(each, value)), MAX_REGIMES)
        if self._set_regime(number):
            raise InputError(f"this profile has no regimes, so it cannot be told {name!r}. Calibrate again.")

    def _as_sample(self, sample: Any) -> NDArray[np.float64]:
        """Called by `update` for whatever it cannot read directly."""
        return _samples.as_sample(with_numbers(sample, self._profile), self._profile.channels)

    @property
    def event(self) -> Event | None:
        """The current event, or the last one."""
        members = self._event()
        return self._as_event(members) if members["value"] else None

    @property
    def largest(self) -> NDArray[np.float64]:
        """Each window's largest eigenvalue now; NaN while it fills or where the side is off."""
        return self._eigenvalues()[:, 0]

    @property
    def smallest(self) -> NDArray[np.float64]:
        """Each window's smallest eigenvalue now; NaN while it fills or where the side is off."""
        return self._eigenvalues()[:, 1]

    def save_state(self, path: StrPath) -> None:
        """Write all that is needed to carry on later, mid-window or mid-event."""
        write_atomically(path, self.__getstate__())

    def load_state(self, path: StrPath) -> None:
        """Carry on from a saved state. After an error the detector is as it was."""
        self._set_state(_saved_state.loads(self._profile, _document.read(path), os.fspath(path)))

    def __getstate__(self) -> str:
        self._refuse_while_learning("be saved")
        return _saved_state.dumps(self._profile, self._state())

    def __setstate__(self, state: str) -> None:
        self._set_state(_saved_state.loads(self._profile, state, "the pickle"))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._profile,), self.__getstate__()


def _reads_as(name: str, value: float) -> bool:
    try:
        return bool(np.float32(name) == np.float32(value))
    except ValueError:
        return False


def _checked_gaps(gaps: Iterable[int] | None, count: int) -> NDArray[np.int64]:
    rows = np.unique(_samples.as_numbers([] if gaps is None else list(gaps)))
    if len(rows) and not (0 <= rows[0] <= rows[-1] <= count and np.all(rows % 1 == 0)):
        raise InputError(f"gaps must be numbers of rows in this block, from 0 to {count}.")
    return rows.astype(np.int64)


def _checked_times(times: ArrayLike | None, count: int) -> NDArray[np.float64] | None:
    clock = None if times is None else _samples.as_numbers(times)
    if clock is not None and clock.shape != (count,):
        raise InputError(f"times must hold one number of seconds for each of the {count} rows.")
    return clock


def counts(profile: Profile, samples: ArrayLike) -> NDArray[np.int32]:
    """The kept channels as lrcd_update_counts takes them."""
    block = _samples.as_block(samples, profile.channels)
    converted = np.empty((len(block), profile._kept_count), np.int32)
    Detector(profile)._counts(block, converted)
    return converted


def conditioned(profile: Profile, samples: ArrayLike) -> NDArray[np.float64]:
    """The kept channels as the windows get them, with a row of NaN for each sample that is skipped."""
    block = _samples.as_block(samples, profile.channels)
    whitened = np.empty((len(block), profile._kept_count))
    Detector(profile._noise_view())._condition(block, whitened)
    return whitened


def inspected(profile: Profile, samples: ArrayLike, gaps: Iterable[int] = ()) -> dict[str, NDArray[np.int32]]:
    """What the views hold after each sample, from which calibration sets their limits."""
    assert profile.views
    block = _samples.as_block(samples, profile.channels)
    names = ["flags", "regime", "doubt", "narrow", "recovery", "unsettled"]
    gauges = len(names) + len(profile.views.gauges)
    table = np.zeros((len(block), gauges + profile._kept_count * profile.views.has_tones), np.int32)
    Detector(profile)._inspect(block, _checked_gaps(gaps, len(block)), table)
    columns = dict(zip(names, table.T, strict=False))
    return {**columns, "gauges": table[:, len(names) : gauges], "tones": table[:, gauges:]}

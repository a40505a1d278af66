"""The detector, and what it returns."""

from __future__ import annotations

import os
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _document, _image, _samples, _saved_state
from ._core import Core
from ._errors import InputError
from ._files import StrPath, write_atomically
from ._profile import Profile

# enum lrcd_flag and enum lrcd_side
ALARM, OVER, STARTED, ENDED, INVALID, GLITCH = 1, 2, 4, 8, 16, 32
SIDES = ("max", "min", "invalid")


@dataclass(frozen=True)
class Event:
    """One lasting change. Side, value, channels and window describe its strongest moment so far.

    `start` and `end` are sample numbers; `end` is the first sample after the event, or None while it
    lasts. `value` is the largest eigenvalue ("max"), 1 / the smallest ("min"), or a number of samples
    ("invalid"). `window` is None for a frozen or invalid channel. Times are in seconds.
    """

    start: int
    end: int | None
    side: str
    value: float
    channels: list[str]
    window: int | None = None
    start_time: float | None = None
    end_time: float | None = None


def make_event(
    profile: Profile, *, start: int, end: int, side: int, value: float, window: int, channels: list[int]
) -> Event:
    """From the members of lrcd_event."""
    rate = profile.rate_hz
    return Event(
        start=start,
        end=end or None,
        side=SIDES[side],
        value=value,
        channels=[profile.channels[position] for position in channels],
        window=window or None,
        start_time=start / rate if rate else None,
        end_time=end / rate if rate and end else None,
    )


@dataclass(frozen=True, eq=False)
class Result:
    """What a block gave, sample by sample.

    `events` holds those that ended in the block, then the one still open, if any. `largest` and `smallest`
    are there with `trace=True`: one column a window, NaN while it fills or where the side is off.
    """

    _flags: NDArray[np.uint8]
    events: list[Event]
    largest: NDArray[np.float64] | None = None
    smallest: NDArray[np.float64] | None = None

    @cached_property
    def over(self) -> NDArray[np.bool_]:
        """Some statistic is at or past its threshold."""
        return (self._flags & OVER) != 0

    @cached_property
    def alarm(self) -> NDArray[np.bool_]:
        """Inside an event."""
        return (self._flags & ALARM) != 0

    @cached_property
    def invalid(self) -> NDArray[np.bool_]:
        """Skipped, because a channel was NaN or infinite."""
        return (self._flags & INVALID) != 0

    @cached_property
    def glitch(self) -> NDArray[np.bool_]:
        """Skipped as a lone wild sample."""
        return (self._flags & GLITCH) != 0


class Detector(Core):
    """Watches a stream. However the stream is split between `update` and `run`, the results are the same."""

    def __init__(self, profile: Profile) -> None:
        if not isinstance(profile, Profile):
            raise InputError("Detector takes a Profile. For a file, call Detector(Profile.load(path)).")
        super().__init__(_image.encode(profile))
        self._profile = profile

    @property
    def profile(self) -> Profile:
        return self._profile

    def run(self, samples: ArrayLike, *, trace: bool = False) -> Result:
        """Take a block of shape (n, channels). A data frame's columns are matched by name."""
        block = _samples.as_block(samples, self._profile.channels)
        flags = np.empty(len(block), np.uint8)
        traced = np.empty((len(block), len(self._profile.windows), 2)) if trace else None
        events = [make_event(self._profile, **members) for members in self._run(block, flags, traced)]
        if (last := self.event) and last.end is None:
            events.append(last)
        if traced is None:
            return Result(flags, events)
        return Result(flags, events, traced[:, :, 0], traced[:, :, 1])

    def _as_sample(self, sample: Any) -> NDArray[np.float64]:
        """Called by `update` for whatever it cannot read directly."""
        return _samples.as_sample(sample, self._profile.channels)

    @property
    def event(self) -> Event | None:
        """The current event, or the last one."""
        members = self._event()
        return make_event(self._profile, **members) if members["channels"] else None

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
        return _saved_state.dumps(self._profile, self._state())

    def __setstate__(self, state: str) -> None:
        self._set_state(_saved_state.loads(self._profile, state, "the pickle"))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._profile,), self.__getstate__()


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
    Detector(profile)._condition(block, whitened)
    return whitened

"""What a block of samples gave."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ._event import Event
from ._views import UNKNOWN_REGIME

# enum lrcd_flag
ALARM, OVER, STARTED, ENDED, INVALID, GLITCH = 1, 2, 4, 8, 16, 32


@dataclass(frozen=True, eq=False)
class Result:
    """What a block gave, sample by sample.

    `events` holds those that ended in the block, then the one still open, if any. `score` is there with
    `score=True`: how near the alarm is, 1 at the threshold. `largest` and `smallest` are there with
    `trace=True`: one column a window, NaN while it fills or where the side is off.
    """

    _flags: NDArray[np.uint8]
    events: list[Event]
    largest: NDArray[np.float64] | None = None
    smallest: NDArray[np.float64] | None = None
    score: NDArray[np.float64] | None = None
    _regimes: NDArray[np.uint8] | None = None  # their numbers; None for a profile of the noise view alone
    _regime_names: tuple[str, ...] = ("1",)

    @cached_property
    def over(self) -> NDArray[np.bool_]:
        """Some view is at or past its threshold."""
        return (self._flags & OVER) != 0

    @cached_property
    def alarm(self) -> NDArray[np.bool_]:
        """Inside an event."""
        return (self._flags & ALARM) != 0

    @cached_property
    def invalid(self) -> NDArray[np.bool_]:
        """Skipped, because a channel was NaN, infinite, or a code for a failed reading."""
        return (self._flags & INVALID) != 0

    @cached_property
    def glitch(self) -> NDArray[np.bool_]:
        """Skipped as a lone wild sample."""
        return (self._flags & GLITCH) != 0

    @cached_property
    def regime(self) -> NDArray[np.object_]:
        """The name of the regime in force."""
        names = np.array([*self._regime_names, UNKNOWN_REGIME], dtype=object)
        numbers = np.zeros_like(self._flags) if self._regimes is None else self._regimes
        return names[np.minimum(numbers, len(names) - 1)]

"""What a block of samples gave."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._event import Event
from ._frames import Rows, pandas, records_frame
from ._views import UNKNOWN_REGIME

# enum lrcd_flag
ALARM, OVER, STARTED, ENDED, INVALID, GLITCH = 1, 2, 4, 8, 16, 32
_UNLABELLED = Rows()
_EVENT_TYPES = {"start": "int64", "end": "Int64", "window": "Int64"} | dict.fromkeys(
    ("value", "start_time", "end_time", "frequency"), "float64"
)


@dataclass(frozen=True, eq=False, repr=False)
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
    _lengths: tuple[int, ...] = ()  # of the windows
    _rows: Rows = _UNLABELLED

    def __repr__(self) -> str:
        count, events = len(self._flags), len(self.events)
        text = f"{count:,} sample{'s' * (count != 1)}, {events or 'no'} event{'s' * (events != 1)}"
        if events:
            kinds = ", ".join(dict.fromkeys(event.kind for event in self.events))
            text += f" ({kinds}), in alarm for {self.alarm.sum() / max(count, 1):.1%}"
        return f"<Result: {text}>"

    def to_frame(self) -> Any:
        """A pandas data frame with a row for each sample, indexed as the input was."""
        columns = {name: getattr(self, name) for name in ("alarm", "over", "invalid", "glitch", "regime")}
        if self.score is not None:
            columns["score"] = self.score
        for name, values in (("largest", self.largest), ("smallest", self.smallest)):
            if values is not None:
                columns |= {f"{name}_{length}": values[:, at] for at, length in enumerate(self._lengths)}
        return pandas().DataFrame(columns, self._rows.index(len(self._flags)))

    def events_frame(self) -> Any:
        """A pandas data frame with a row for each event, and a column for each of its fields.

        `start_index` and `end_index` are the input's index at `start` and `end`, if those lie in this block.
        """
        frame = records_frame(Event, self.events, _EVENT_TYPES)
        labels = pandas().Series(self._rows.index(len(self._flags)).to_flat_index())
        labels = labels.convert_dtypes() if labels.dtype.kind in "iu" else labels
        for place, edge in enumerate(("start", "end")):
            rows = (frame[edge] - self._rows.first).fillna(-1).to_numpy(int)
            frame.insert(place, f"{edge}_index", labels.reindex(rows).array)
        return frame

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

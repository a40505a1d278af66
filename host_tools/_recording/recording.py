"""A recording in memory."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from edge_lrcd._frames import Rows, pandas

from .names import listed
from .table import counted


@dataclass(eq=False, repr=False)
class Recording:
    """The samples of a file, and what was noticed while reading it. It also works as an array."""

    channels: list[str]
    #: float64, (samples, channels), with NaN where a cell is empty or is no number.
    samples: np.ndarray
    rate_hz: float | None = None
    #: The names of the columns that are not channels.
    ignored: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    #: The samples before which the clock jumps or the logger restarted.
    gaps: list[int] = field(default_factory=list)
    #: Each sample's time in seconds by the clock. Dates and times of day count from the first row.
    times: np.ndarray | None = None
    #: The columns that were asked for beside the channels: float64, or floats and strings if there is text.
    extra: dict[str, np.ndarray] = field(default_factory=dict)
    #: The index of the pandas data frame that it was made from.
    index: Any = None

    def __setstate__(self, state: dict[str, Any]) -> None:
        """An older pickle has no extra columns."""
        self.__dict__.update({"extra": {}} | state)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.samples, dtype) if copy else np.asarray(self.samples, dtype)

    def __len__(self) -> int:
        return len(self.samples)

    def __getitem__(self, index: Any) -> Any:
        return self.samples[index]

    @property
    def shape(self) -> tuple[int, ...]:
        return self.samples.shape

    def __repr__(self) -> str:
        rate = f" at {self.rate_hz:g} Hz" if self.rate_hz else ""
        notes = {"gap": len(self.gaps), "warning": len(self.warnings)}
        more = "".join(f"; {counted(count, noun)}" for noun, count in notes.items() if count)
        return f"<Recording: {counted(len(self), 'sample')} of {listed(self.channels, 6)}{rate}{more}>"

    def to_frame(self) -> Any:
        """A pandas data frame of the channels and extra columns, indexed as its source was, or by `times`."""
        is_plain = self.index is None and self.times is None
        index = None if is_plain else Rows(0, self.index, self.times).index(len(self))
        frame = pandas().DataFrame(self.samples, index, self.channels, copy=True)
        for name, cells in self.extra.items():
            frame[name] = cells
        return frame

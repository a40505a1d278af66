"""Data frames in and out. pandas is imported only when one is asked for."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any


def pandas() -> Any:
    try:
        import pandas
    except ImportError:
        raise ImportError("a data frame needs pandas. Run: pip install pandas") from None
    return pandas


@dataclass(frozen=True)
class Rows:
    """How the rows of a block were labelled."""

    first: int = 0  # the number of its first sample
    labels: Any = None
    times: Any = None

    @classmethod
    def of(cls, samples: Any, first: int, times: Any) -> Rows:
        is_labelled = hasattr(samples, "iloc") or hasattr(samples, "gaps")
        return cls(first, getattr(samples, "index", None) if is_labelled else None, times)

    def index(self, count: int) -> Any:
        """The input's own index, or else its times, or else the numbers of the samples."""
        if self.labels is not None:
            return self.labels
        if self.times is not None:
            return pandas().Index(self.times, name="time_s")
        return pandas().RangeIndex(self.first, self.first + count, name="sample")


def records_frame(kind: type, records: Sequence[Any], types: Mapping[str, str]) -> Any:
    """A row for each dataclass. `types` are for the columns that may hold None."""
    names = [field.name for field in fields(kind)]
    rows = [[getattr(record, name) for name in names] for record in records]
    return pandas().DataFrame(rows, columns=names).astype(types)

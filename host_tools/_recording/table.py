"""What every format is turned into: columns of numbers, a batch at a time, and a report of what was done."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from enum import Enum
from itertools import accumulate, chain
from typing import Any

import numpy as np

from edge_lrcd import InputError

from .texts import Texts

MIB = 1 << 20
CHUNK_BYTES = MIB
MAX_LINE_BYTES = MIB
MAX_COLUMNS = 4096
JUDGED_ROWS = 4096  # the first ones, which decide what each column is
_JUDGED_CELLS = 1 << 20  # a wide file is judged by fewer rows
# For what cannot be streamed: JSON documents and transposed text.
MAX_LOADED_BYTES = 64 * MIB

NO_READINGS_HINT = "Check the sensor and its wiring, and record again."
TRANSPOSE_HINT = "If each row is a channel, add --transpose."
INTERLEAVED_HINT = "If each row holds several samples, give the number of channels with --interleaved P."


Columns = str | Sequence[str | int] | None


class Kind(Enum):
    NUMBER = "number"
    TEXT = "text"
    DATE = "date"
    TIME = "time of day"
    MINUTES = "minutes and seconds"
    DATETIME = "date and time"

    @property
    def is_stamp(self) -> bool:
        return self not in (Kind.NUMBER, Kind.TEXT)


class Use(Enum):
    CHANNEL = "channel"
    CLOCK = "clock"
    COUNTER = "counter"
    LABEL = "label"
    IDENTIFIER = "identifier"
    STATUS = "logger status"
    TEXT = "text"
    NOTE = "note"
    SETTINGS = "settings"
    EMPTY = "empty"


class Skip(Enum):
    """Why a line gave no sample."""

    BLANK = "blank"
    COMMENT = "comment"
    TITLE = "title or units"
    HEADER = "header repeated"
    LOG = "text between samples"
    SUMMARY = "totals"
    CUT = "cut short"
    MISFIT = "wrong number of cells"


@dataclass(frozen=True)
class Options:
    match: Sequence[str] | None = None
    columns: Columns = None
    rows: tuple[int, int | None] = (0, None)
    extra: Sequence[str] = ()
    # For a channel of texts, the number that stands for each.
    spelled: dict[str, dict[str, float]] = field(default_factory=dict)
    transpose: bool = False
    interleaved: int | None = None
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    # The text comes from a pipe, and more of it may be long in coming.
    live: bool = False


@dataclass
class Report:
    format: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    skipped: dict[Skip, int] = field(default_factory=dict)
    first_skipped: dict[Skip, int] = field(default_factory=dict)
    # For each column of numbers, the first line on which it held other text, and that text.
    first_text: dict[int, tuple[int, str]] = field(default_factory=dict)
    # Warnings that are brought up to date as reading goes on.
    standing: dict[str, str] = field(default_factory=dict)
    _topics: set[str] = field(default_factory=set)

    def warn(self, message: str, topic: str = "") -> None:
        """Only the first message on a topic is kept."""
        if (topic or message) not in self._topics:
            self._topics.add(topic or message)
            self.warnings.append(message)

    def guessed_encoding(self, names: str) -> None:
        self.format["encoding"] = "cp1252 (a guess)"
        self.warn(
            f"the file is not UTF-8, so {names} were read as cp1252. If they look wrong, give --encoding."
        )

    def skip(self, reason: Skip, line: int, count: int = 1) -> None:
        self.skipped[reason] = self.skipped.get(reason, 0) + count
        self.first_skipped.setdefault(reason, line)

    def skip_warnings(self) -> list[str]:
        return [
            f"skipped {counted(count, 'line')} ({reason.value}), {'at' if count == 1 else 'the first at'} "
            f"line {self.first_skipped[reason]}"
            for reason, count in self.skipped.items()
            if reason not in (Skip.BLANK, Skip.COMMENT, Skip.TITLE)
        ]


@dataclass
class Batch:
    """Rows of the file as float64, with all their columns. Dates and times are in seconds."""

    values: np.ndarray
    # Rows of this batch before which the logger started again.
    restarts: Sequence[int] = ()

    @classmethod
    def of_rows(cls, rows: np.ndarray | list[list[float]], width: int, restarts: Sequence[int] = ()) -> Batch:
        return cls(np.asarray(rows, np.float64).reshape(-1, width), restarts)

    @classmethod
    def joined(cls, batches: Sequence[Batch]) -> Batch:
        if len(batches) == 1:
            return batches[0]
        starts = accumulate(map(len, batches), initial=0)
        restarts = [
            start + row for start, batch in zip(starts, batches, strict=False) for row in batch.restarts
        ]
        return cls(np.concatenate([batch.values for batch in batches]), restarts)

    @property
    def columns(self) -> np.ndarray:
        return self.values.T

    def part(self, start: int, stop: int) -> Batch:
        return Batch(self.values[start:stop], [row - start for row in self.restarts if start <= row <= stop])

    def __len__(self) -> int:
        return len(self.values)


def _failing(error: InputError) -> Iterator[Batch]:
    yield from ()
    raise error


@dataclass
class Table:
    # An empty name stands for a column that has none.
    names: list[str]
    kinds: list[Kind]
    batches: Iterator[Batch]
    rate_hz: float | None = None
    units: dict[int, str] = field(default_factory=dict)
    # What the format itself says that a column is.
    uses: dict[int, Use] = field(default_factory=dict)
    texts: dict[int, Texts] = field(default_factory=dict)
    # Columns of text whose cells look as if they were meant to be numbers, each with an example.
    unreadable: dict[int, str] = field(default_factory=dict)
    # Columns with no name and nothing in them, such as the one after a trailing separator.
    blank: Sequence[int] = ()
    # It has been read before: its rate and restarts are final, and its clock is in seconds.
    is_timed: bool = False
    # Its rows are known to be single readings: a time perhaps, a sensor's name and a value.
    is_long: bool = False
    # A data frame's labels for its rows.
    index: Any = None
    # For a column of dates, once it has been read: the moment that 0 stands for.
    zero_of: Callable[[int], datetime | None] = field(default=lambda column: None)

    @classmethod
    def of_channels(cls, names: list[str], batches: Iterator[Batch], rate_hz: float | None = None) -> Table:
        uses = dict.fromkeys(range(len(names)), Use.CHANNEL)
        return cls(names, [Kind.NUMBER] * len(names), batches, rate_hz, uses=uses)

    @property
    def judged_rows(self) -> int:
        return max(1, min(JUDGED_ROWS, _JUDGED_CELLS // len(self.names)))

    def head(self, options: Options, live_rows: int = 1) -> Batch:
        """The first rows, which stay in `batches`. A pipe is waited on for only `live_rows` of them."""
        taken: list[Batch] = []
        rest, rows, stop = self.batches, 0, options.rows[1]
        try:
            while (
                rows < (live_rows if options.live else self.judged_rows)
                and (batch := next(rest, None)) is not None
            ):
                taken.append(batch)
                rows += len(batch)
        except InputError as error:
            if stop is None or stop > rows:
                raise
            rest = _failing(error)
        if rows == 0:
            raise InputError("it has no samples. Record or export it again.")
        head = Batch.joined(taken)
        self.batches = chain(iter([head]), rest)
        return head.part(0, self.judged_rows)

    def rearranged(self, kept: Sequence[int], names: list[str], batches: Iterator[Batch]) -> Table:
        """A table of the `kept` columns of this one, followed by new columns of numbers."""
        return Table(
            [self.names[index] for index in kept] + names,
            [self.kinds[index] for index in kept] + [Kind.NUMBER] * len(names),
            batches,
            self.rate_hz,
            units={place: self.units.get(index, "") for place, index in enumerate(kept)},
            texts={place: self.texts[index] for place, index in enumerate(kept) if index in self.texts},
        )

    def cells(self, batch: Batch, column: int) -> np.ndarray:
        """A column's numbers and texts."""
        return self.texts.get(column, Texts()).cells(batch.columns[column])


class NoSamples(InputError):
    """No row of numbers was found, or none yet."""


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def is_sparse(values: int, rows: int) -> bool:
    """Whether a column with this many values holds notes rather than readings."""
    return 0 < values <= min(3, rows // 20)


def check_width(columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise InputError(f"it has {columns} columns, and the limit is {MAX_COLUMNS}. {TRANSPOSE_HINT}")

"""A recording as a stream of blocks."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime

import numpy as np

from edge_lrcd import InputError
from edge_lrcd._told import as_told

from .choice import Choice
from .names import shown
from .recording import Recording
from .table import Batch, Options, Report, Table, Use, counted
from .texts import MOST_TEXTS
from .timeline import Timeline

# A stream's own list of gaps stops here, so that its memory stays constant. The blocks carry them all.
_LISTED_GAPS = 100_000


@contextmanager
def blaming(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if not name:
            raise
        raise InputError(f"{name}: {error}") from None


class RecordingStream:
    """A recording that is read as it is needed. Warnings and gaps are complete once the blocks have ended."""

    def __init__(self, name: str, table: Table, report: Report, options: Options) -> None:
        self._name, self._table, self.report = name, table, report
        self.first_row, self._stop = options.rows
        self._spelled = options.spelled
        self.samples_read = 0
        self.gaps: list[int] = []
        head = table.head(options)
        self._choice = Choice(table, head, options, report)
        self._names, self._chosen = self._choice.names, self._choice.chosen
        self.channels = list(options.match or [self._names[index] for index in self._chosen])
        self._invalid = np.zeros(len(self._chosen), np.int64)
        # Columns that were set aside for holding no numbers, and may yet get some.
        self._dormant = [
            index
            for index, role in enumerate(self._choice.roles)
            if role.use is Use.EMPTY or (role.use is Use.TEXT and np.isnan(head.columns[index]).all())
            if options.columns is None and not options.match
        ]
        self._timeline = Timeline(table, self._choice.roles, head, self.first_row)

    @property
    def rate_hz(self) -> float | None:
        return self._timeline.rate_hz

    @property
    def epoch(self) -> datetime | None:
        """The moment at which the times are 0; None unless the clock tells dates."""
        return self._timeline.epoch

    @property
    def clock(self) -> str | None:
        """The name of the column that the rate and the gaps come from."""
        return self._names[clock.column] if (clock := self._timeline.clock) else None

    @property
    def reasons(self) -> dict[str, str]:
        """Why each ignored column is not a channel."""
        return self._choice.reasons

    @property
    def ignored(self) -> list[str]:
        return list(self.reasons)

    @property
    def invalid(self) -> list[int]:
        """How many values of each channel were missing, infinite or no number."""
        return self._invalid.tolist()

    @property
    def warnings(self) -> list[str]:
        messages = [*self.report.warnings, *self.report.standing.values(), *self.report.skip_warnings()]
        messages += self._timeline.warnings(shown(self.clock or ""))
        for name, index, count in zip(self.channels, self._chosen, self.invalid, strict=True):
            if count:
                line, text = self.report.first_text.get(index, (0, ""))
                example = f"; line {line} has {shown(text)}" if line else ""
                messages.append(f"{shown(name)} has {counted(count, 'missing or invalid value')}{example}")
        return messages

    def blocks(self) -> Iterator[np.ndarray]:
        """The samples, as C-contiguous float64 arrays of shape (n, channels)."""
        return (part.samples for part in self.parts())

    def parts(self) -> Iterator[Recording]:
        """Each block as a recording of its own, with its times, gaps, extra columns and index."""
        passed = 0
        with blaming(self._name):
            for batch in self._table.batches:
                if self._stop is not None:
                    batch = batch.part(0, self._stop - passed)
                start = max(0, self.first_row - passed)
                passed += len(batch)
                times, gaps = self._timeline.follow(batch)
                if start < len(batch):
                    gaps = gaps[gaps >= start + (self.samples_read == 0)] - start
                    yield self._part(
                        batch.part(start, len(batch)), None if times is None else times[start:], gaps
                    )
                if self._stop is not None and passed >= self._stop:
                    break
            if self.samples_read == 0:
                raise InputError(
                    f"--rows starts at {self.first_row}, but it has only {counted(passed, 'sample')}."
                )
            if self._stop is not None and passed < self._stop:
                self.report.warn(
                    f"--rows runs to {self._stop}, but the recording ends after {passed} samples"
                )

    def _part(self, batch: Batch, times: np.ndarray | None, gaps: np.ndarray) -> Recording:
        self.gaps += (gaps[: _LISTED_GAPS - len(self.gaps)] + self.samples_read).tolist()
        extra = {name: self._table.cells(batch, index) for name, index in self._choice.extra.items()}
        for name, index in self._choice.extra.items():
            if index in self._table.texts and self._table.texts[index].is_full:
                raise InputError(
                    f"{shown(name)} has more than {MOST_TEXTS} different texts. Name a column of labels."
                )
        first, labels = self.first_row + self.samples_read, self._table.index
        labels = None if labels is None else labels[first : first + len(batch)]
        return Recording(
            self.channels,
            self._block(batch, extra),
            self.rate_hz,
            gaps=gaps.tolist(),
            times=times,
            extra=extra,
            index=labels,
        )

    def _block(self, batch: Batch, extra: dict[str, np.ndarray]) -> np.ndarray:
        is_whole = self._chosen == list(range(len(self._names))) and batch.values.flags.writeable
        block = np.ascontiguousarray(batch.values) if is_whole else batch.values.take(self._chosen, axis=1)
        for name, values in self._spelled.items():
            block[:, self.channels.index(name)] = as_told(extra[name], values)
        finite = np.isfinite(block)
        if not finite.all():
            self._invalid += len(block) - finite.sum(axis=0)
            if self._table.texts:
                block = np.where(np.isnan(block), np.nan, block)
        for index in [index for index in self._dormant if np.isfinite(batch.columns[index]).any()]:
            self._dormant.remove(index)
            sample = self.samples_read + int(np.isfinite(batch.columns[index]).argmax())
            self.report.warn(
                f"ignored {shown(self._names[index])}, whose first number comes at sample {sample}. "
                "To keep it, give --columns."
            )
        self.samples_read += len(block)
        return block

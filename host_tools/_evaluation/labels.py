"""What the user says of each row: healthy, unknown, or part of a fault."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from edge_lrcd import InputError
from edge_lrcd._names import shown
from host_tools._recording import Recording, as_recording, as_text

from .amounts import Moments, Range

HEALTHY, UNKNOWN, FAULTY = 0, -1, 1
HEALTHY_WORDS = {"healthy", "normal", "nominal", "ok", "good", "false", "no", "none"}
UNKNOWN_WORDS = {"", "unknown", "?"}
MOST_FRACTIONS = 32  # a column with more is a measurement, and not a few grades of severity


@dataclass
class Stretch:
    """Rows of a block that have one label."""

    start: int
    stop: int
    meaning: int
    name: str


def _as_number(text: str) -> float | None:
    try:
        return float(text)
    except ValueError:
        return None


def _key(label: Any) -> str | float:
    """The same for 1, 1.0, True and "1", and for "OK" and "ok"."""
    text = str(int(label) if isinstance(label, bool | np.bool_) else label).strip().casefold()
    return text if (number := _as_number(text)) is None else number


def label_cells(labels: Any) -> np.ndarray:
    """One label for each row, as the reader would give a column of them."""
    cells = labels.to_numpy(object, na_value=None) if hasattr(labels, "isna") else np.asarray(labels)
    if cells.ndim != 1 or not len(cells):
        raise InputError("labels must be the name of a column, or hold one label for each row.")
    table = np.zeros(len(cells), [("value", float), ("label", cells.dtype)])
    table["label"] = cells
    return as_recording(table, columns=["value"], extra="label").extra["label"]


@dataclass
class Labels:
    """A range outranks the column, and the column outranks `otherwise`."""

    column: str | None = None
    cells: np.ndarray | None = None  # in place of a column
    healthy_labels: Sequence[Any] = ()
    faults: Sequence[Range] = ()
    unknown: Sequence[Range] = ()
    otherwise: int | None = None  # None: healthy, though the user has not said so
    empty_cells: int = 0
    _fractions: set[float] = field(default_factory=set)

    @property
    def is_assumed(self) -> bool:
        return self.column is None and self.cells is None and self.otherwise is None and not self.faults

    def _meaning(self, name: str) -> int:
        key = _key(name)
        if key in map(_key, self.healthy_labels):
            return HEALTHY
        if key in UNKNOWN_WORDS:
            return UNKNOWN
        if isinstance(key, float) and not key.is_integer():
            self._fractions.add(key)
            if len(self._fractions) > MOST_FRACTIONS:
                raise InputError(
                    f"the labels look like measurements, such as {shown(name)}. Give --labels a column that "
                    "has 0 on healthy rows and one value throughout each fault."
                )
        if self.healthy_labels:
            return FAULTY
        if isinstance(key, float):
            return int(np.sign(key))
        return HEALTHY if key in HEALTHY_WORDS else FAULTY

    def _cells(self, part: Recording, first: int) -> np.ndarray | None:
        if self.cells is None:
            return None if self.column is None else part.extra[self.column]
        if first + len(part) > len(self.cells):
            raise InputError(f"there are more rows than the {len(self.cells)} labels. Give one for each row.")
        return self.cells[first : first + len(part)]

    def stretches(self, part: Recording, moments: Moments) -> list[Stretch]:
        spans = [*self.faults, *self.unknown]
        ranged = np.full(len(part), -1)
        for number, span in enumerate(spans):
            inside = span.covers(moments)
            if number < len(self.faults) and (taken := ranged[inside].max(initial=-1)) >= 0:
                raise InputError(f"the faults {spans[taken].name} and {span.name} overlap. Give them as one.")
            ranged[inside] = number
        cells = self._cells(part, int(moments.rows[0]))
        names = None if cells is None else as_text(cells)
        changes = ranged[1:] != ranged[:-1]
        if names is not None:
            changes |= (names[1:] != names[:-1]) & (ranged[1:] < 0)
        edges, found = [0, *(np.flatnonzero(changes) + 1).tolist(), len(part)], []
        for start, stop in pairwise(edges):
            if (number := ranged[start]) >= 0:
                meaning, name = FAULTY if number < len(self.faults) else UNKNOWN, spans[number].name
            elif names is not None:
                meaning, name = self._meaning(names[start]), names[start]
                self.empty_cells += (stop - start) * (meaning == UNKNOWN and not name)
            else:
                meaning, name = self.otherwise or HEALTHY, ""
            found.append(Stretch(start, stop, meaning, name))
        return found

"""Text in a table of floats. A cell of text is a NaN whose spare bits say which text it is."""

from __future__ import annotations

import math
import struct

import numpy as np

MOST_TEXTS = 4096
_LONGEST_TEXT = 200
# A quiet NaN with a pattern that arithmetic does not produce. The low 16 bits are free.
_FIRST = 0x7FFD_7E87_0000_0000


class Texts:
    """The different texts of one column."""

    def __init__(self) -> None:
        self._values: dict[str, float] = {}
        self.is_full = False

    def value(self, text: str) -> float:
        if not text or text.lower() == "nan":
            return math.nan
        text = text[:_LONGEST_TEXT]
        if text not in self._values:
            if len(self._values) == MOST_TEXTS:
                self.is_full = True
                return math.nan
            self._values[text] = struct.unpack("d", struct.pack("Q", _FIRST + len(self._values)))[0]
        return self._values[text]

    def cells(self, values: np.ndarray) -> np.ndarray:
        """The values themselves if none is a text; otherwise an array of floats and strings."""
        known = np.array(list(self._values), object)
        codes = np.ascontiguousarray(values).view(np.uint64) - np.uint64(_FIRST)
        is_text = codes < len(known)
        if not is_text.any():
            return values.copy()
        cells = values.astype(object)
        cells[is_text] = known[codes[is_text]]
        return cells


def is_filled(values: np.ndarray) -> np.ndarray:
    """Where there is a number or a text."""
    return ~np.isnan(values) | (np.ascontiguousarray(values).view(np.uint64) - np.uint64(_FIRST) < MOST_TEXTS)


def _spelled(cell: float | str) -> str:
    if isinstance(cell, str):
        return cell
    return "" if math.isnan(cell) else repr(cell).removesuffix(".0")


def as_text(cells: np.ndarray) -> np.ndarray:
    """An extra column as an array of strings: "2" for 2.0, and "" for an empty cell."""
    if cells.dtype == object:
        return np.array(list(map(_spelled, cells)), object)
    distinct, places = np.unique(cells, return_inverse=True)
    return np.array(list(map(_spelled, distinct.tolist())), object)[places]

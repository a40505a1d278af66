"""The outline of a stream of any length, in bounded memory."""

from __future__ import annotations

import numpy as np

MOST_BINS = 3000


class Envelope:
    """The lowest and highest value of each column in bins that double in width as the stream grows."""

    def __init__(self, columns: int) -> None:
        self.samples = 0
        self.width = 1
        self.low = np.zeros((0, columns))
        self.high = np.zeros((0, columns))

    def add(self, block: np.ndarray) -> None:
        if not len(block):
            return
        while self.samples + len(block) > MOST_BINS * self.width:
            self._merge(self.low, self.high, np.arange(0, len(self.low), 2))
            self.width *= 2
        block = np.where(np.isfinite(block), block, np.nan)
        known = len(self.low)
        fresh = np.arange(-self.samples % self.width, len(block), self.width)
        starts = np.concatenate([np.arange(known), known + fresh])
        self._merge(np.vstack([self.low, block]), np.vstack([self.high, block]), starts)
        self.samples += len(block)

    def _merge(self, low: np.ndarray, high: np.ndarray, starts: np.ndarray) -> None:
        self.low, self.high = np.fmin.reduceat(low, starts), np.fmax.reduceat(high, starts)

    def line(self, column: int) -> tuple[np.ndarray, np.ndarray]:
        """Sample numbers and values of a line that touches both extremes of every bin."""
        centres = np.minimum(np.arange(len(self.low)) * self.width + (self.width - 1) / 2, self.samples - 1)
        return np.repeat(centres, 2), np.column_stack([self.low[:, column], self.high[:, column]]).ravel()

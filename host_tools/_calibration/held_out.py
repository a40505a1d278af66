"""The recording as the detector would meet it: each part conditioned by a fit that never saw that part."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from edge_lrcd import Conditioning, InputError, Profile, Window
from edge_lrcd._detector import conditioned

from .healthy import BLOCK_VALUES, Healthy
from .ignoring import followed_spans
from .model import Model, Structure, complete_rows, fit
from .peaks import Peaks, Statistic
from .settings import Settings

FOLDS = 5  # a fit to four fifths is only a tenth worse than one to all
CLIPPED_SHARE = 1e-4  # of Gaussian samples
GLITCH_SHARE = 5e-4  # of healthy samples, at most
# A wild sample gets through if it comes just after another, so healthy ones must seldom count as wild.
GLITCH_MARGIN = 1.15
GLITCH_GAP = 16  # healthy wild samples come this close under once in 100
WIDEST_NORM = 120.0  # half of what the core can hold
POOL_VALUES = 1_500_000  # 12 MB


@dataclass
class Guards:
    """The part of the conditioning that every fold shares."""

    kept: list[int]
    clip: float | None
    glitch: float | None
    spans: list[int]  # over which each level is followed, or 0

    def around(
        self, model: Model, frozen_after: list[int] | int = 0, scale: np.ndarray | None = None
    ) -> Conditioning:
        return Conditioning.quantise(
            model.offset,
            model.spread,
            model.taps,
            model.whitening,
            kept=self.kept,
            clip=self.clip,
            glitch=self.glitch,
            glitch_gap=GLITCH_GAP,
            drift=[(span or 1).bit_length() - 1 for span in self.spans],
            frozen_after=frozen_after,
            scale=scale,
        )


class HeldOut:
    def __init__(
        self,
        healthy: Healthy,
        samples: np.ndarray,
        numbers: np.ndarray,
        structure: Structure,
        settings: Settings,
    ) -> None:
        """`samples` is the cleaned excerpt of `healthy`, and `numbers` its row numbers."""
        self._healthy = healthy
        usable = numbers[~np.isnan(samples).any(axis=1)]
        self._edges = [0, *usable[len(usable) * np.arange(1, FOLDS) // FOLDS], len(healthy)]
        self._models = []
        whitened = []
        for start, stop in zip(self._edges, self._edges[1:], strict=False):
            inside = (numbers >= start) & (numbers < stop)
            model = fit(np.where(inside[:, None], np.nan, samples), structure)
            self._models.append(model)
            whitened.append(complete_rows(model.innovations(samples[inside])) @ model.whitening.T)
        self.squared_norms = np.sum(np.concatenate(whitened) ** 2, axis=1)
        self.guards = self._guards(structure.kept.tolist(), settings)

    def _guards(self, kept: list[int], settings: Settings) -> Guards:
        inflation = max(np.median(self.squared_norms) / chdtri(len(kept), 0.5), 1)
        clip = min(np.sqrt(inflation * chdtri(len(kept), CLIPPED_SHARE)), WIDEST_NORM)
        clip = clip if settings.clip is None else settings.clip
        rare = np.sqrt(np.quantile(self.squared_norms, 1 - GLITCH_SHARE))
        glitch = (
            min(GLITCH_MARGIN * max(clip, rare), WIDEST_NORM) if settings.glitch is None else settings.glitch
        )
        spans = followed_spans(self._healthy, settings)[kept].tolist()
        return Guards(kept, float(clip) or None, float(glitch) or None, spans)

    def _blocks(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        size = BLOCK_VALUES // len(self._healthy.channels)
        for model, first, last in zip(self._models, self._edges, self._edges[1:], strict=False):
            profile = Profile(
                self._healthy.channels, [Window(1, 1e3)], conditioning=self.guards.around(model)
            )
            order = model.taps.shape[1]
            lead_in = order + min(4 * max(self.guards.spans), size)
            for start in range(first, last, size):
                rows, numbers = self._healthy.rows(max(start - lead_in, 0), min(start + size, last), order)
                whitened = conditioned(profile, rows)
                used = (numbers >= start) & ~np.isnan(whitened[:, 0])
                yield whitened[used], numbers[used]

    def scan(self, statistics: list[Statistic], wanted: int) -> tuple[list[Peaks], np.ndarray]:
        """The peaks of each statistic over the whole recording, and a pool of its whitened samples."""
        found = [Peaks(statistic, wanted) for statistic in statistics]
        pooled_share = POOL_VALUES / (len(self._healthy) * len(self.guards.kept))
        pool = []
        for whitened, numbers in self._blocks():
            for peaks in found:
                peaks.add(whitened, numbers, len(whitened) / len(self._healthy))
            pool.append(whitened[: int(len(whitened) * pooled_share) + 1].copy())
        if not all(len(peaks.values) for peaks in found):
            raise InputError(
                "too few samples are left once gaps and glitches are skipped. "
                "Record for longer, or choose a shorter window or filter."
            )
        return found, np.concatenate(pool)

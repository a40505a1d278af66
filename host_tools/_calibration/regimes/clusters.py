"""Sorts the blocks of a recording into ways of running, by cutting them in two while that is clear."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.ndimage import median_filter

from .blocks import Blocks
from .merging import merged
from .valleys import valleys

# A shorter stay is a burst. After a switch the windows need about this long to see anything.
SHORTEST_STAY = 160
# Blocks in a running median: the first keeps short stays, and the second shows small differences.
SMOOTHINGS = (3, 15)
# Two peaks lie two widths apart at least: noise of 1.27 times the size, which is about the smallest change
# that the longest window catches.
NARROWEST, DEPTH = 0.12, 4
# A level that swings to and fro lingers at its ends. With this many widths in its range they hold 5 times
# more than its middle, so a valley between levels must be much deeper than that.
LEVEL_WIDTHS, LEVEL_DEPTH = 24, 20
LEVEL_SPREADS = 2  # in the narrowest valley between levels
# A stretch that is too short to fit is set apart only from noise of twice or half its size.
PLAINLY_APART = np.log(2) / 2
# Of the blocks on each side of a cut, this share must lie in stays, and not in bursts or on the way.
STAYING = 2 / 3
COMPONENTS = 3


@dataclass
class _Cut:
    above: np.ndarray  # for each block of the cluster
    merit: float
    is_plain: bool = False


def runs(labels: np.ndarray) -> Iterator[tuple[int, int, int]]:
    """The start, stop and label of each run of equal labels."""
    edges = [0, *(np.flatnonzero(np.diff(labels)) + 1), len(labels)]
    for start, stop in pairwise(edges):
        yield int(start), int(stop), int(labels[start])


def _smoothed(values: np.ndarray, span: int) -> np.ndarray:
    return np.asarray(median_filter(values, span, mode="mirror"))


def _with_components(sizes: np.ndarray) -> np.ndarray:
    """Regimes mostly differ in many measures at once, and a mean of those is steadier than each."""
    centred = sizes - sizes.mean(axis=0)
    axes = np.linalg.eigh(centred.T @ centred)[1][:, ::-1][:, :COMPONENTS]
    return np.column_stack([centred @ (axes / np.abs(axes).sum(axis=0)), sizes])


class _Cutter:
    def __init__(self, blocks: Blocks, fewest_rows: int) -> None:
        self._blocks = blocks
        self.stay = max(-(-SHORTEST_STAY // blocks.length), SMOOTHINGS[0])
        self._fewest = fewest_rows / blocks.length

    def stays(self, members: np.ndarray) -> np.ndarray:
        """The lengths of the unbroken runs among these blocks that are long enough to count."""
        lengths = np.diff(np.flatnonzero(np.diff(members, prepend=-2, append=-2) != 1))
        return np.asarray(lengths[lengths >= self.stay])

    def can_fit(self, members: np.ndarray) -> bool:
        return bool(np.sum(self.stays(members) - 2) >= self._fewest)  # each end is left out

    def _candidates(self, members: np.ndarray, must_return: bool) -> Iterator[_Cut]:
        blocks = self._blocks
        for span in SMOOTHINGS:
            for measure in _with_components(blocks.sizes[members]).T:
                values = _smoothed(measure, span)
                for valley in valleys(values, max(NARROWEST, np.ptp(values) / 200), DEPTH, span // 3):
                    merit = valley.clarity * valley.width**0.5
                    yield _Cut(values > valley.cut, merit, valley.width >= PLAINLY_APART)
        for level, spread in zip(blocks.levels[members].T, blocks.spreads[members].T, strict=True):
            values = _smoothed(level, SMOOTHINGS[0])
            narrowest = max(LEVEL_SPREADS * np.median(spread), np.ptp(values) / LEVEL_WIDTHS)
            for valley in valleys(values, narrowest, LEVEL_DEPTH, 1):
                above = values > valley.cut
                if np.count_nonzero(np.diff(above)) > must_return:
                    yield _Cut(above, valley.clarity * (NARROWEST * valley.width / narrowest) ** 0.5)

    def _holds(self, members: np.ndarray, cut: _Cut) -> bool:
        sides = members[cut.above], members[~cut.above]
        fitting = sum(map(self.can_fit, sides))
        lasting = all(self.stays(side).sum() >= max(STAYING * len(side), 1) for side in sides)
        return lasting and fitting + cut.is_plain >= 2

    def clear_cut(self, members: np.ndarray) -> _Cut | None:
        if not self.can_fit(members):
            return None
        # A level that moved once and stayed is drift, unless the machine is known to switch.
        cuts = self._candidates(members, must_return=len(members) == len(self._blocks))
        ranked = sorted(cuts, key=lambda cut: -cut.merit)
        return next((cut for cut in ranked if self._holds(members, cut)), None)

    def forced_cut(self, members: np.ndarray) -> _Cut | None:
        """The cut that explains the most variance, for a user who asks for more regimes than are clear."""
        blocks, cuts = self._blocks, []
        levels = np.arcsinh(
            (blocks.levels[members] - blocks.levels[members].mean(axis=0))
            / blocks.spreads[members].mean(axis=0)
        )
        leading = _with_components(np.column_stack([blocks.sizes[members], levels]))[:, 0]
        for span in SMOOTHINGS:
            values = _smoothed(leading, span)
            for cut in np.quantile(values, np.linspace(0.05, 0.95, 37)):
                above = values > cut
                if self.can_fit(members[above]) and self.can_fit(members[~above]):
                    apart = values[above].mean() - values[~above].mean()
                    cuts.append(_Cut(above, len(members) * above.var() * apart**2))
        return max(cuts, key=lambda cut: cut.merit, default=None)

    def divided(
        self, clusters: list[np.ndarray], find: Callable[[np.ndarray], _Cut | None], most: int
    ) -> list[np.ndarray]:
        clusters, cuts = list(clusters), [find(members) for members in clusters]
        while any(cuts) and sum(map(self.can_fit, clusters)) < most:
            best = int(np.argmax([cut.merit if cut else -1 for cut in cuts]))
            members, cut = clusters.pop(best), cuts.pop(best)
            assert cut
            for side in (members[cut.above], members[~cut.above]):
                clusters.append(side)
                cuts.append(find(side))
        return clusters


def cluster(blocks: Blocks, fewest_rows: int, most: int, forced: bool) -> np.ndarray:
    """A label for each block, and -1 for one that belongs to no stay. Up to `most` of the labels have enough
    rows to fit; with `forced`, that many have, if it can be done."""
    cutter = _Cutter(blocks, fewest_rows)
    clusters = cutter.divided([np.arange(len(blocks))], cutter.clear_cut, most)
    clusters = cutter.divided(clusters, cutter.forced_cut, most) if forced else merged(blocks, clusters)
    labels = np.zeros(len(blocks), int)
    for label, members in enumerate(clusters):
        labels[members] = label
    for start, stop, _ in list(runs(labels)):
        if stop - start < cutter.stay and len(clusters) > 1:
            labels[start:stop] = -1
    return labels

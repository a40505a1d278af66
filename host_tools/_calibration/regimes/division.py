"""Divides a recording among its regimes: as a column tells, or as the readings show."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from edge_lrcd import InputError
from edge_lrcd._limits import MAX_REGIMES
from edge_lrcd._names import shown

from ..healthy import Healthy
from ..model import ROWS_PER_CHANNEL
from ..periods import find_period
from ..settings import Settings
from .blocks import BLOCK, Meter
from .clusters import SHORTEST_STAY, cluster, runs
from .stays import Stay, settled, without_passing

# With this many rows, a regime's noise is known to 3%, and it holds 10 windows of middle length.
FEWEST_ROWS = 500
# A regime that the user names need not stand out by itself, so the least that any fit takes is enough.
FEWEST_TOLD_ROWS = 100
# A machine that switches by the clock less often than this stays long enough for each part to be a regime.
LONGEST_CYCLE = 3 * SHORTEST_STAY
SPARED, MOST_SPARED = 24, 128  # one row in so many, and at most so many


@dataclass
class Division:
    """`stays` number their regimes from 0. Those in `unfitted` are too short, and have higher numbers."""

    stays: list[Stay]
    unfitted: list[Stay] = field(default_factory=list)
    told: dict[int, float] = field(default_factory=dict)  # the column's value, by the number of a stay

    @property
    def count(self) -> int:
        return max(stay.regime for stay in self.stays) + 1

    def of(self, regime: int) -> list[Stay]:
        return [stay for stay in self.stays if stay.regime == regime]

    def cores(self, regime: int) -> list[Stay]:
        """The rows to fit. A long stay can spare some more at its ends, in case a faint ramp went unseen."""
        if self.count == 1 and not self.unfitted:
            return self.stays
        spared = [(stay, min(len(stay) // SPARED, MOST_SPARED)) for stay in self.of(regime)]
        return [Stay(stay.start + rows, stay.stop - rows, regime) for stay, rows in spared]

    def renumbered(self, order: list[int]) -> Division:
        """`order` has the old number of each regime that is kept."""
        others = sorted({stay.regime for stay in [*self.stays, *self.unfitted]} - set(order))
        new = {old: number for number, old in enumerate([*order, *others])}
        moved = [Stay(stay.start, stay.stop, new[stay.regime]) for stay in [*self.stays, *self.unfitted]]
        return Division(
            [stay for stay in moved if stay.regime < len(order)],
            [stay for stay in moved if stay.regime >= len(order)],
            {new[old]: value for old, value in self.told.items()},
        )


def _without_short(division: Division, fewest: int) -> Division | None:
    regimes = sorted({stay.regime for stay in division.stays})
    fitting = [regime for regime in regimes if sum(map(len, division.of(regime))) >= fewest]
    return division.renumbered(fitting) if fitting else None


def _told(values: Healthy, column: np.ndarray, name: str, block: int) -> Division:
    known = ~np.isnan(column)
    if not known.any():
        raise InputError(f"--regime-column names {shown(name)}, which is empty. Name another column.")
    # As on the node, an empty cell leaves the regime as it was.
    last = np.maximum.accumulate(np.where(known, np.arange(len(column)), known.argmax()))
    distinct, labels = np.unique(column[last], return_inverse=True)
    stays = [Stay(*run) for run in runs(labels)]
    fewest = max(FEWEST_TOLD_ROWS, ROWS_PER_CHANNEL * len(values.channels))
    if (lasting := np.count_nonzero(np.bincount(labels) >= fewest)) > MAX_REGIMES or not lasting:
        raise InputError(
            f"--regime-column needs 1 to {MAX_REGIMES} values that each last for {fewest} rows, and "
            f"{shown(name)} has {lasting} among its {len(distinct):,}. Name a column of a few settings, such "
            "as a relay, or leave the option out to have the regimes found."
        )
    if len(distinct) > 1 and (meter := Meter.of(values, block)):
        stays = settled(stays, meter)
    division = _without_short(Division(stays, told=dict(enumerate(distinct.tolist()))), fewest // 2)
    if division is None:
        raise InputError(f"{shown(name)} changes too often for any regime to settle. Record longer stays.")
    return division


def _found(values: Healthy, wanted: int | None, block: int) -> Division | None:
    fewest = max(FEWEST_ROWS, ROWS_PER_CHANNEL * len(values.channels))
    meter = Meter.of(values, block) if len(values) > max(fewest, block) else None
    if meter is None:
        return None
    blocks = meter.blocks(0, len(values))
    if np.count_nonzero(blocks.known) * block <= fewest:
        return None
    labels = cluster(blocks.only_known(), fewest, wanted or MAX_REGIMES, forced=bool(wanted))
    labels = labels[np.maximum(np.cumsum(blocks.known) - 1, 0)]
    if not labels.any():
        return None
    stays = [
        Stay(start * block, stop * block if stop < len(labels) else len(values), label)
        for start, stop, label in runs(labels)
        if label >= 0
    ]
    lasting = _without_short(Division(stays), fewest)
    if lasting is None:
        return None
    return Division(settled(without_passing(lasting.stays), meter), lasting.unfitted)


def _divided(healthy: Healthy, values: Healthy, settings: Settings, period: int | None) -> Division:
    block = period * -(-BLOCK // period) if period else BLOCK
    if healthy.told is not None:
        column = np.concatenate([part[:, healthy.told] for part in healthy.parts])
        return _told(values, column, healthy.channels[healthy.told], block)
    wanted = None if settings.regimes == "auto" else int(settings.regimes)
    division = _found(values, wanted, block) if wanted != 1 else None
    division = division or Division([Stay(0, len(values), 0)])
    if wanted and division.count < wanted:
        raise InputError(
            f"the recording cannot be cut into {wanted} regimes that each last for {FEWEST_ROWS} rows, only "
            f"into {division.count}. Record each for longer, or ask for fewer with --regimes."
        )
    return division


def divide(healthy: Healthy, values: Healthy, settings: Settings) -> tuple[Division, int | None]:
    """The division, and the length of the work cycle, which is never cut into regimes.

    `values` is the recording as the input stage passes it on.
    """
    period = find_period(values) if settings.period is None else settings.period or None
    if period and period > LONGEST_CYCLE and settings.period is None:
        division = _divided(healthy, values, settings, None)
        return division, period if division.count == 1 else None
    return _divided(healthy, values, settings, period), period

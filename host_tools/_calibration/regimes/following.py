"""Gives each regime the rows that a node will take for it, where they are not those that were found."""

from __future__ import annotations

import numpy as np

from edge_lrcd import Profile
from edge_lrcd._views import Role, Views

from ..healthy import Healthy
from ..noise_view import NoiseView
from ..rehearsal import rehearse
from .clusters import SHORTEST_STAY, runs
from .division import FEWEST_ROWS, Division
from .stays import Stay
from .tables import regime_tables


def _split(stay: Stay, followed: np.ndarray) -> list[Stay]:
    """A shorter stretch than could be fitted alone is the node catching up, or hesitating."""
    labels = np.full(len(stay), stay.regime)
    for start, stop, regime in runs(followed[stay.start : stay.stop].astype(int)):
        if stop - start >= FEWEST_ROWS:
            labels[start:stop] = regime
    pieces = [Stay(stay.start + start, stay.start + stop, regime) for start, stop, regime in runs(labels)]
    return [piece for piece in pieces if len(piece) >= SHORTEST_STAY or piece == stay]


def as_followed(values: Healthy, division: Division, noises: list[NoiseView]) -> Division:
    """Next to a regime that drifts, the node's border may lie elsewhere than the valley between the two."""
    first = noises[0]
    views = Views(
        (Role(),) * len(first.conditioning.kept), regimes=regime_tables(values, division, noises, None)
    )
    profile = Profile(
        values.channels, first.windows, conditioning=first.conditioning, centred=True, views=views
    )
    followed = rehearse(profile, values).regime
    moved = Division(
        [piece for stay in division.stays for piece in _split(stay, followed)], division.unfitted
    )
    before, after = (
        np.array([sum(map(len, each.of(regime))) for regime in range(division.count)])
        for each in (division, moved)
    )
    return moved if np.all(2 * after > before) else division

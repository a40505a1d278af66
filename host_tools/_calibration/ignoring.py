"""--ignore-level: channels whose offset, tilt or warming is no event."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from edge_lrcd import Conditioning
from edge_lrcd._views import Views

from .healthy import Healthy
from .settings import Settings

# The level is followed over this many samples, so that a small move has faded before a window adds it up.
FOLLOWED_SPAN = 32
# A trip waits this long to show whether it is a move of level. Any swing looks like one in the shortest
# window, so the next, of 45 samples, must have its say. It is LEVEL_GRACE in lrcd_doubt.c.
GRACE = 48
# The windows then sit out the longest filter's memory of the move, and as long again.
RECOVERY = 64
# A move that goes on through this many recoveries, each within as long of the last, is a swing and no tilt.
MOST_RECOVERIES = 8


def ignored_channels(healthy: Healthy, settings: Settings) -> set[int]:
    if settings.ignore_level is True:
        return set(range(len(healthy.channels)))
    return {healthy.position(name, "the list of levels to ignore") for name in settings.ignore_level}


def followed_spans(healthy: Healthy, settings: Settings) -> np.ndarray:
    """For each channel, the samples over which its level is followed; 0 where it is fixed."""
    spans = np.full(len(healthy.channels), settings.drift or 0)
    spans[list(ignored_channels(healthy, settings))] = FOLLOWED_SPAN
    return spans


def with_ignored(views: Views, conditioning: Conditioning, ignored: Collection[int]) -> Views:
    """Marks the channels, and holds a trip back until it is known whether their level explains it."""
    marks = [position in ignored for position in conditioning.kept]
    if not any(marks):
        return views
    return replace(
        views,
        roles=tuple(replace(role, ignore_level=mark) for role, mark in zip(views.roles, marks, strict=True)),
        regimes=tuple(
            replace(regime, grace=max(regime.grace, GRACE), narrow_grace=max(regime.narrow_grace, GRACE))
            for regime in views.regimes
        ),
        recovery=max(views.recovery, RECOVERY),
        settle=RECOVERY,
        restless=MOST_RECOVERIES * RECOVERY,
    )

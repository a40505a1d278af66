"""Chooses how samples travel to a node, so that they take its usual way in and lose nothing."""

from __future__ import annotations

import numpy as np

from edge_lrcd import Profile
from edge_lrcd._detector import counts
from edge_lrcd._limits import MAX_REGIMES, MISSING

from .wire import Format


def nearest_floats(samples: np.ndarray) -> np.ndarray:
    """A finite value stays finite, since infinity would be an invalid sample and not a huge one."""
    largest = np.finfo(np.float32).max
    return np.where(np.isfinite(samples), samples.clip(-largest, largest), samples).astype("<f4")


def _faithful_floats(profile: Profile, samples: np.ndarray, exact: np.ndarray) -> np.ndarray | None:
    floats = nearest_floats(samples)
    # Where rounding has crossed into the next count, the float on the value's other side may do.
    rows, kept = np.nonzero(counts(profile, floats) != exact)
    columns = np.asarray(profile.conditioning.kept)[kept] if profile.conditioning else kept
    wrong = floats[rows, columns]
    toward = np.where(samples[rows, columns] > wrong, np.inf, -np.inf).astype(np.float32)
    floats[rows, columns] = np.nextafter(wrong, toward)
    return floats if np.array_equal(counts(profile, floats), exact) else None


def are_integers(samples: np.ndarray) -> bool:
    values = samples[np.isfinite(samples)]
    return bool((values == np.rint(values)).all() and (np.abs(values) < -MISSING).all())


def for_the_wire(profile: Profile, samples: np.ndarray) -> tuple[Format, np.ndarray]:
    """Whole numbers go as int32, others as float32, and what neither can hold as the core's counts."""
    if are_integers(samples):
        return Format.INT32, np.where(np.isfinite(samples), samples, MISSING).astype("<i4")
    exact = counts(profile, samples)
    floats = _faithful_floats(profile, samples, exact)
    return (Format.COUNTS, exact.astype("<i4")) if floats is None else (Format.FLOAT32, floats)


def told_regimes(profile: Profile, samples: np.ndarray) -> dict[int, int]:
    """Counts have no regime column. These are the rows at which it names a new regime, and their numbers."""
    if not profile.views or profile.views.regime_input is None:
        return {}
    column = nearest_floats(samples[:, profile.views.regime_input])
    numbers = np.full(len(column), MAX_REGIMES)
    for number, regime in reversed(list(enumerate(profile.views.regimes))):
        if regime.value is not None:
            numbers[column == np.float32(regime.value)] = number
    rows = np.flatnonzero(np.isfinite(column))
    rows = rows[np.diff(numbers[rows], prepend=-1) != 0]
    return dict(zip(rows.tolist(), numbers[rows].tolist(), strict=True))

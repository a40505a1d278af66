"""The column that tells the regime. A node reads it as a number, so each text in it stands for one."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ._names import find_column, printable

if TYPE_CHECKING:
    from ._profile import Profile


def told_column(profile: Profile) -> str | None:
    views = profile.views
    return None if not views or views.regime_input is None else profile.channels[views.regime_input]


def told_values(profile: Profile) -> dict[str, float]:
    """The number that stands for each regime."""
    regimes = profile.views.regimes if profile.views else ()
    return {regime.name: regime.value for regime in regimes if regime.value is not None}


def told_texts(profile: Profile) -> list[str]:
    """The regimes whose names are no numbers."""
    return [
        name
        for name in told_values(profile)
        if as_told(np.array([name], object), {})[0] != told_values(profile)[name]
    ]


def as_told(cells: Any, values: Mapping[str, float]) -> NDArray[np.float64]:
    """Numbers stay, an empty cell is NaN, and a text that is not among `values` gets a number that is not."""
    cells = np.asarray(cells)
    if cells.dtype.kind in "biuf":
        return cells.astype(np.float64)
    unknown = -1 - 2 * max(map(abs, values.values()), default=0)

    def number(cell: Any) -> float:
        if isinstance(cell, str) and (name := printable(cell.strip())) in values:
            return values[name]
        try:
            return float(cell)
        except (TypeError, ValueError):
            return unknown if isinstance(cell, str) and cell.strip() else np.nan

    return np.array(list(map(number, cells.tolist())), np.float64)


def with_numbers(samples: Any, profile: Profile) -> Any:
    """A block or one sample, with numbers in its told column. A plain array may leave that column out."""
    if (column := told_column(profile)) is None:
        return samples
    values, position = told_values(profile), profile.channels.index(column)
    is_row = isinstance(samples, Mapping) or (hasattr(samples, "iloc") and samples.ndim == 1)
    if is_row or hasattr(samples, "iloc"):
        labels = list(samples.keys())
        if (at := find_column(column, list(map(str, labels)), range(len(labels)), [])) is None:
            return samples
        if is_row:
            return {**samples, labels[at]: as_told([samples[labels[at]]], values)[0]}
        samples = samples.copy(deep=False)
        samples[labels[at]] = as_told(samples[labels[at]], values)
        return samples
    if hasattr(samples, "columns"):
        return samples
    if hasattr(samples, "channels"):
        if column not in getattr(samples, "extra", ()):
            return samples
        return _Columns(
            {
                **dict(zip(samples.channels, samples.samples.T, strict=True)),
                column: as_told(samples.extra[column], values),
            }
        )
    try:
        if np.shape(samples)[-1:] == (len(profile.channels) - 1,):
            return np.insert(np.asarray(samples, np.float64), position, np.nan, axis=-1)
    except (TypeError, ValueError):
        pass  # whoever reads the samples next says what is wrong with them
    return samples


class _Columns(dict[str, Any]):
    """The least that passes for a table."""

    @property
    def columns(self) -> list[str]:
        return list(self)

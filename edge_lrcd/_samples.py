"""Turns whatever holds samples into the array that the core reads."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError
from ._names import closest, squeezed, without_unit


def _is_unnamed(names: Sequence[Any]) -> bool:
    return all(not isinstance(name, str) or name == f"ch{position}" for position, name in enumerate(names))


def _is_reordered(labels: Sequence[Any], channels: Sequence[str]) -> bool:
    """Whether a label such as "ch1 (V)" stands in another channel's place."""
    theirs, ours = ([squeezed(without_unit(str(name))[0]) for name in names] for names in (labels, channels))
    return any(name in ours and ours[place : place + 1] != [name] for place, name in enumerate(theirs))


@lru_cache(maxsize=32)  # update() asks the same for every sample
def _labels_for(labels: tuple[Any, ...], channels: tuple[str, ...]) -> tuple[Any, ...] | None:
    """The label of each channel, or None where only the position can tell."""
    found = [closest(labels, channel, channels) for channel in channels]
    for channel, matches in zip(channels, found, strict=True):
        if len(matches) == 1 and found.count(matches) == 1:
            continue
        unnamed = _is_unnamed(labels) or _is_unnamed(channels)
        if unnamed and not any(found) and not _is_reordered(labels, channels):
            return None
        raise InputError(
            f"no {'single ' * bool(matches)}column is named {channel!r}; the profile needs {list(channels)}. "
            "Rename the columns, or pass a plain array in that order."
        )
    return tuple(matches[0] for matches in found)


def _as_numbers(values: Any) -> NDArray[np.float64]:
    try:
        if hasattr(values, "iloc"):  # pandas, whose own missing value is no float
            values = values.to_numpy(na_value=np.nan) if values.isna().to_numpy().any() else values.to_numpy()
        array = np.asanyarray(values)
        if array.dtype.kind not in "biufO":
            raise TypeError(f"they are of type {array.dtype}")
        if type(array) is not np.ndarray and isinstance(array, np.ma.MaskedArray):  # np.ma is slow to load
            array = np.ma.filled(array.astype(np.float64), np.nan)
        return np.require(array, np.float64, ["C", "A", "E"])
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"samples must be real numbers in rows of equal length ({error}).") from None


def as_block(samples: Any, channels: Sequence[str]) -> NDArray[np.float64]:
    count = len(channels)
    if hasattr(samples, "columns"):
        if labels := _labels_for(tuple(samples.columns), tuple(channels)):
            samples = samples[list(labels)]
    elif hasattr(samples, "channels") and (labels := _labels_for(tuple(samples.channels), tuple(channels))):
        samples = np.asarray(samples)[:, [list(samples.channels).index(label) for label in labels]]
    block = _as_numbers(samples)
    if block.ndim == 1 and (count == 1 or block.size == 0):
        return block.reshape(-1, count)
    if block.ndim == 2 and block.shape[1] == count:
        return block
    hint = ""
    if block.shape == (count,):
        hint = " For one sample, call update(sample)."
    elif block.ndim == 2 and block.shape[0] == count:
        hint = " If each row is a channel, call run(samples.T)."
    raise InputError(f"run() takes samples of shape (n, {count}), not {block.shape}.{hint}")


def as_sample(sample: Any, channels: Sequence[str]) -> NDArray[np.float64]:
    count = len(channels)
    if isinstance(sample, Mapping) or (hasattr(sample, "iloc") and sample.ndim == 1):
        keys = tuple(sample.keys())
        sample = [sample[label] for label in _labels_for(keys, tuple(channels)) or keys]
    values = _as_numbers(sample)
    if values.shape == (count,) or (values.ndim == 0 and count == 1):
        return values.reshape(count)
    hint = " For several samples, call run(samples)." if values.ndim == 2 or count == 1 else ""
    raise InputError(f"update() takes one sample of {count} values, not shape {values.shape}.{hint}")

"""Turns whatever holds samples into the array that the core reads."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError
from ._names import match_channels
from ._wording import warn


@lru_cache(maxsize=32)  # update() asks the same for every sample
def _places(labels: tuple[Any, ...], channels: tuple[str, ...]) -> tuple[list[int], list[str]]:
    """The place of each channel among the labels, and warnings."""
    warnings: list[str] = []
    try:
        places, _ = match_channels(
            channels,
            list(map(str, labels)),
            range(len(labels)),
            warnings,
            cure="in the profile's order, and pass them as a plain array",
            is_named=any(isinstance(label, str) for label in labels),
        )
    except InputError as error:
        raise InputError(f"the samples do not fit: {error}") from None
    return places, warnings


def _matched(labels: Iterable[Any], channels: Sequence[str]) -> list[int]:
    places, warnings = _places(tuple(labels), tuple(channels))
    for message in warnings:
        warn(message)
    return places


def as_numbers(values: Any) -> NDArray[np.float64]:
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
        labels = list(getattr(samples, "column_names", samples.columns))
        places = _matched(labels, channels)
        if hasattr(samples, "iloc"):
            samples = samples.iloc[:, places]
        else:  # polars or Arrow
            samples = np.column_stack([as_numbers(samples[labels[place]]) for place in places])
    elif hasattr(samples, "channels") and list(samples.channels) != list(channels):
        samples = np.asarray(samples)[:, _matched(samples.channels, channels)]
    block = as_numbers(samples)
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
        sample = [sample[keys[place]] for place in _matched(keys, channels)]
    values = as_numbers(sample)
    if values.shape == (count,) or (values.ndim == 0 and count == 1):
        return values.reshape(count)
    hint = " For several samples, call run(samples)." if values.ndim == 2 or count == 1 else ""
    raise InputError(f"update() takes one sample of {count} values, not shape {values.shape}.{hint}")

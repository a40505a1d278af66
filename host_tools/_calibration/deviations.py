"""What each kind of gauge measures, in floats: the twin of lrcd_gauge.c on healthy data."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from . import channels

MEDIAN = 5  # LRCD_GAUGE_MEDIAN
OUTAGE = 8  # the core takes this many invalid samples for a gap
LONE = 3  # times the furthest median of five; Gaussian samples reach about twice as far


def running_median(values: np.ndarray) -> np.ndarray:
    """Of each five in a row, about the middle one."""
    padded = np.pad(values, [(MEDIAN // 2,) * 2] + [(0, 0)] * (values.ndim - 1), mode="reflect")
    a, b, c, d, e = np.moveaxis(sliding_window_view(padded, MEDIAN, axis=0), -1, 0)
    low = np.maximum(np.minimum(a, b), np.minimum(d, e))
    high = np.minimum(np.maximum(a, b), np.maximum(d, e))
    return np.asarray(np.maximum(np.minimum(low, high), np.minimum(np.maximum(low, high), c)))


def _running_mean(values: np.ndarray, span: int) -> np.ndarray:
    """Before each sample. It is a plain mean until it holds `span` samples."""
    from scipy.signal import lfilter

    young = np.cumsum(values[:span], axis=0) / np.arange(1, min(span, len(values)) + 1)[:, None]
    if len(values) <= span:
        return np.concatenate([values[:1], young[:-1]])
    keep = 1 - 1 / span
    old = lfilter([1 / span], [1, -keep], values[span:], axis=0, zi=keep * young[-1:])[0]
    return np.concatenate([values[:1], young, old[:-1]])


@dataclass
class Stream:
    """Rows that have a value for every channel."""

    values: np.ndarray
    breaks: np.ndarray  # places in `values` where the core would start its means again

    @classmethod
    def of(cls, samples: np.ndarray, numbers: np.ndarray, joins: np.ndarray) -> Stream:
        complete = ~np.isnan(samples).any(axis=1)
        numbers = numbers[complete]
        broken = (np.diff(numbers) > OUTAGE) | (np.diff(np.searchsorted(joins, numbers, side="right")) > 0)
        return cls(samples[complete], np.flatnonzero(broken) + 1)

    def spread(self) -> np.ndarray:
        """Each channel's standard deviation. Bursts count in full, but a lone wild value does not."""
        about = self.values - np.median(self.values, axis=0)
        lasting = np.maximum(np.abs(running_median(about)).max(axis=0), np.abs(about).mean(axis=0))
        return np.asarray(np.clip(about, -LONE * lasting, LONE * lasting).std(axis=0))

    def deviations(self, span: int | None, steps: np.ndarray) -> np.ndarray:
        """The rows about their mean over the last `span` samples; with no span, as they are."""
        if span is None:
            return self.values
        followed = self.values
        if span > 1:  # the core's means do not follow a wild value
            middle = running_median(followed)
            followed = np.where(channels.wild(followed - middle, steps), middle, followed)
        means = [_running_mean(stretch, span) for stretch in np.split(followed, self.breaks)]
        return self.values - np.concatenate(means)

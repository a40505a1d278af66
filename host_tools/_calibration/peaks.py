"""The highest peaks of one statistic along a stream of whitened samples."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from edge_lrcd import Detector, Profile, Window
from edge_lrcd._limits import finest_min_threshold

BATCH_VALUES = 2_000_000  # 16 MB
TYPICAL_WINDOWS = 300  # these pin the median to a fourteenth of the spread
LOWEST_FLOOR = 2.0**-5  # the core takes no lower threshold


@dataclass(frozen=True)
class Statistic:
    """The largest eigenvalue of a window, or 1 / the smallest of a centred one: large is abnormal."""

    length: int
    side: str

    def _matrices(self, windows: np.ndarray) -> np.ndarray:
        if self.side == "min":
            windows = windows - windows.mean(axis=2, keepdims=True)
        return windows @ windows.transpose(0, 2, 1) / self.length

    def at(self, samples: np.ndarray, starts: np.ndarray) -> np.ndarray:
        """The statistic of the windows that begin at `starts`."""
        view = sliding_window_view(samples, self.length, axis=0)
        values = np.empty(len(starts))
        batch = max(BATCH_VALUES // (samples.shape[1] * self.length), 1)
        for first in range(0, len(starts), batch):
            windows = view[starts[first : first + batch]]
            if self.side == "max" and self.length < samples.shape[1]:
                windows = windows.transpose(0, 2, 1)
            eigenvalues = np.linalg.eigvalsh(self._matrices(windows))
            values[first : first + batch] = eigenvalues[:, -1 if self.side == "max" else 0]
        values = np.maximum(values, 1e-9)
        return values if self.side == "max" else 1 / values

    def climb(self, samples: np.ndarray, starts: np.ndarray, reach: int) -> np.ndarray:
        """For each start, the window within `reach` that is most extreme along its own direction."""
        view, sign = sliding_window_view(samples, self.length, axis=0), 1 if self.side == "max" else -1
        found, batch = starts.copy(), max(BATCH_VALUES // (samples.shape[1] * 2 * self.length), 1)
        for some in np.split(found, range(batch, len(found), batch)):
            directions = np.linalg.eigh(self._matrices(view[some]))[1][:, :, -1 if self.side == "max" else 0]
            rows = some[:, None] + np.arange(-reach, reach + self.length)
            along = (samples.take(rows, axis=0, mode="clip") @ directions[:, :, None])[:, :, 0]
            energy = np.cumsum(np.pad(along**2, [(0, 0), (1, 0)]), axis=1)
            energy = sign * (energy[:, self.length :] - energy[:, : -self.length])
            firsts = rows[:, : 2 * reach + 1]
            some += np.where((firsts >= 0) & (firsts < len(view)), energy, -np.inf).argmax(axis=1) - reach
        return found

    def reaching(self, samples: np.ndarray, level: float) -> np.ndarray:
        """The starts of the windows at or past `level`. The core finds them far faster than LAPACK."""
        if self.side == "max":
            window = Window(self.length, max_threshold=level)
        else:
            window = Window(self.length, min_threshold=min(level, finest_min_threshold(self.length)))
        names = [str(channel) for channel in range(samples.shape[1])]
        profile = Profile(channels=names, windows=[window], centred=self.side == "min")
        return np.flatnonzero(Detector(profile).run(samples).over[self.length - 1 :])


class Peaks:
    """Peaks at least a window apart, which is about what the detector counts as separate events.

    Once `wanted` are known, only those that beat the lowest of them are looked for,
    so the costly work grows with the logarithm of the stream's length.
    """

    def __init__(self, statistic: Statistic, wanted: int) -> None:
        self.statistic = statistic
        self.wanted = wanted
        self.windows_seen = 0
        self.values = np.zeros(0)  # highest first
        self.places = np.zeros(0, dtype=int)  # the number of each window's last sample
        self.ordinary = np.zeros(0)  # the statistic at evenly spaced places
        self._searches: list[tuple[float, int]] = []  # the floor of each, and the windows it covered
        self._carried: np.ndarray | None = None

    def add(self, samples: np.ndarray, numbers: np.ndarray, share: float) -> None:
        """Take the next samples, their numbers, and the share of the whole stream that they are."""
        length = self.statistic.length
        carried = samples[:0] if self._carried is None else self._carried
        samples = np.concatenate([carried, samples])
        self._carried = samples[max(len(samples) - length + 1, 0) :]
        count = len(samples) - length + 1
        if count < 1:
            return
        spaced = np.linspace(0, count - 1, int(TYPICAL_WINDOWS * share) + 1).astype(int)
        self.ordinary = np.append(self.ordinary, self.statistic.at(samples, spaced))
        done = 0
        while done < count:
            size = min(max(self.windows_seen, length * self.wanted), count - done)
            first_end = done + length - 1 - len(carried)
            self._search(samples[done : done + size + length - 1], numbers[first_end : first_end + size])
            done += size

    def _search(self, samples: np.ndarray, numbers: np.ndarray) -> None:
        statistic, length = self.statistic, self.statistic.length
        floor = float(self.values[self.wanted - 1]) if len(self.values) >= self.wanted else 0.0
        starts = statistic.reaching(samples, floor) if floor > LOWEST_FLOOR else np.arange(len(numbers))
        stride = max(length // 6, 1)
        starts = starts[np.unique(starts // stride, return_index=True)[1]]
        values = statistic.at(samples, starts)
        tops = _separate(starts, values, length)
        starts = starts[tops]
        if stride > 1:
            starts = statistic.climb(samples, starts, 2 * stride)
        values = np.concatenate([self.values, np.maximum(statistic.at(samples, starts), values[tops])])
        ranked = np.argsort(-values, kind="stable")
        self.values, self.places = values[ranked], np.concatenate([self.places, numbers[starts]])[ranked]
        self._searches.append((floor, len(numbers)))
        self.windows_seen += len(numbers)

    def rates(self) -> np.ndarray:
        """For each peak, how often one as high comes, per sample."""
        floors, sizes = np.array(self._searches).T
        searched = np.cumsum(sizes)[np.searchsorted(floors, self.values, side="right") - 1]
        return np.cumsum(1 / searched) - 0.5 / searched


def _separate(starts: np.ndarray, values: np.ndarray, distance: int) -> np.ndarray:
    """Indices of the values that no other within `distance` beats. Of equals, the first counts."""
    top = np.ones(len(starts), dtype=bool)
    for shift in range(1, len(starts)):
        near = starts[shift:] - starts[:-shift] < distance
        if not near.any():
            break
        later_wins = values[shift:] > values[:-shift]
        top[:-shift] &= ~(near & later_wins)
        top[shift:] &= ~(near & ~later_wins)
    return np.flatnonzero(top)

"""Shares one false-alarm rate among all windows and sides."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from edge_lrcd import InputError, Window
from edge_lrcd._limits import finest_min_threshold

from .healthy import BLOCK_VALUES
from .held_out import Guards
from .peaks import Peaks, Statistic
from .settings import Settings
from .surrogate import Surrogate
from .tails import LOG_RATES, Tail, fit_tail

# A clipped sample bounds the largest eigenvalue by clip squared; a threshold must leave room below that.
REACHABLE = 0.8
# A release at the typical level keeps a weak change in one event.
# Where bursts or drift put a threshold far above the typical level, the machine may not return to that for
# a long time. Halving is three standard deviations of a variance over 72 samples, and `hold` does the rest.
HYSTERESIS = 2.0
COINCIDING_PEAKS = 25  # of each statistic; these pin the share that coincide to a tenth


@dataclass
class Limit:
    statistic: Statistic
    tail: Tail
    threshold: float

    @property
    def release(self) -> float:
        return min(max(self.tail.typical, self.threshold / HYSTERESIS), 0.95 * self.threshold)

    @property
    def rate(self) -> float:
        return self.tail.rate(self.threshold)


def _simulated_peaks(statistics: list[Statistic], surrogate: Surrogate, rows: int, arl: float) -> list[Peaks]:
    channels = surrogate.channels
    affordable = 1e6 * min(10 / channels, 1) ** 2
    length = int(max(min(20 * rows, 100 * arl, affordable), 400 * statistics[-1].length, 20_000))
    found = [Peaks(statistic, 200 if channels <= 20 else 60) for statistic in statistics]
    for start in range(0, length, BLOCK_VALUES // channels):
        numbers = np.arange(start, min(start + BLOCK_VALUES // channels, length))
        samples = surrogate.draw(len(numbers))
        for peaks in found:
            peaks.add(samples, numbers, len(numbers) / length)
    return found


def _events_per_peak(found: list[Peaks]) -> float:
    """Peaks of several windows that come together make one event."""
    ends = np.concatenate([peaks.places[:COINCIDING_PEAKS] for peaks in found])
    lengths = np.concatenate(
        [np.full_like(each.places[:COINCIDING_PEAKS], each.statistic.length) for each in found]
    )
    order = np.argsort(ends - lengths)
    separate = (ends - lengths)[order][1:] > np.maximum.accumulate(ends[order])[:-1]
    # Some meet by chance, which they no longer do at the much lower rate that is asked for.
    by_chance = np.exp(-lengths.sum() / found[0].windows_seen)
    return float(np.clip(separate.mean() / by_chance, 0.7, 1))


def _lone_sample_energy(taps: np.ndarray, guards: Guards) -> float:
    """The most that a sample just too small to be skipped adds to a window, with its echo in the filter."""
    if not guards.glitch:
        return 0.0
    echoes = guards.glitch * np.column_stack([np.ones(len(taps)), np.abs(taps)])
    return float(np.sum(np.minimum(echoes, guards.clip or np.inf) ** 2, axis=1).max())


def set_limits(
    observed: list[Peaks],
    pool: np.ndarray,
    taps: np.ndarray,
    guards: Guards,
    arl: float,
    settings: Settings,
) -> tuple[list[Limit], float]:
    """A limit for each statistic that can have one, and the run length that they give together."""
    statistics = [peaks.statistic for peaks in observed]
    surrogate = Surrogate(pool, guards.clip)
    simulated = _simulated_peaks(statistics, surrogate, observed[0].windows_seen, arl)
    merged = _events_per_peak(simulated)
    ceiling = REACHABLE * guards.clip**2 if guards.clip else np.inf
    energy = _lone_sample_energy(taps, guards)

    fixed = settings.fixed
    limits, bounds = [], []
    for statistic, seen, modelled in zip(statistics, observed, simulated, strict=True):
        tail = fit_tail(seen, modelled, surrogate.channels, surrogate.coloured)
        needed = tail.level(1 / (arl * len(statistics)))
        if (statistic.length, statistic.side) in fixed:
            lowest = highest = fixed[statistic.length, statistic.side]
        elif statistic.side == "max":
            lowest, highest = min(energy / statistic.length + np.mean(pool**2), ceiling), ceiling
            # Healthy bursts can fill a short window. Unless it was asked for, it goes and the promise stays.
            if needed > highest and not settings.windows and statistic.length < statistics[-1].length:
                continue
        else:
            lowest, highest = 0, finest_min_threshold(statistic.length)
            if needed > highest:
                continue
        limits.append(Limit(statistic, tail, lowest))
        bounds.append((lowest, highest))
    if not limits:
        raise InputError(
            "the smallest eigenvalue comes too near zero on this healthy data for the min side to work. "
            "Use a longer window, or leave out channels that hold still."
        )

    # Each gets the same rate, but one that is held above its share passes the rest on.
    most = np.array([limit.rate for limit in limits])
    totals = merged * np.minimum(np.exp(LOG_RATES)[:, None], most).sum(axis=1)
    share = np.exp(np.interp(-np.log(arl), np.log(totals), LOG_RATES))
    for limit, (lowest, highest) in zip(limits, bounds, strict=True):
        limit.threshold = float(np.clip(limit.tail.level(min(share, 1 / (arl * merged))), lowest, highest))
    return limits, 1 / (merged * sum(limit.rate for limit in limits))


def as_windows(limits: list[Limit]) -> list[Window]:
    fields: dict[int, dict[str, float]] = {}
    for limit in limits:
        side = limit.statistic.side
        levels = {f"{side}_threshold": limit.threshold, f"{side}_release": limit.release}
        fields.setdefault(limit.statistic.length, {}).update(levels)
    return [Window(length, **levels) for length, levels in fields.items()]

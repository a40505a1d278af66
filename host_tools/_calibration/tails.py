"""How often a statistic peaks above each level, far beyond what the recording shows.

A long surrogate stream gives a precise tail, as far as the surrogate is true to the sensor.
The recording in its true order then says how far that is: the
tail is shifted and stretched to meet its peaks wherever they differ beyond chance.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import pdtr

from .peaks import Peaks

# Natural logarithms of peaks per sample, rarest first.
LOG_RATES = np.linspace(-45, 0, 901)
# Standard errors by which the recording must differ. A surrogate with memory is only an approximation.
SIGNIFICANT_IF_WHITE, SIGNIFICANT_IF_COLOURED = 2.5, 1.2
PRIOR_PEAKS = 10  # the weight of the simulated tail's slope against the recording's
# A threshold's distance from normal grows by this times window / recording. It is the least that keeps the
# promise for 9 short recordings in 10 whose noise wanders: benchmarks/calibration_constants.py fits it.
CAUTION = 10.0
SLOW_SCALE = 1.5  # peaks that spread this much wider than white noise would are set by something slow
HEADROOM = 1.05  # over the recording's highest peak, for the difference between folds


@dataclass
class Tail:
    observed: Peaks
    simulated: np.ndarray  # the level at each of LOG_RATES, for the surrogate
    levels: np.ndarray  # the same for the recording, with caution
    typical: float
    excess: float  # the highest peak, over what the surrogate at the typical level could reach

    def level(self, rate: float) -> float:
        return float(np.interp(np.log(rate), LOG_RATES, self.levels))

    def rate(self, level: float) -> float:
        return float(np.exp(np.interp(-level, -self.levels, LOG_RATES)))


def _gaussian_surprise(peaks: Peaks, channels: int) -> tuple[np.ndarray, np.ndarray]:
    """Levels, and minus the log chance of each for Gaussian noise: the Marchenko-Pastur rate function."""
    length, side = peaks.statistic.length, peaks.statistic.side
    root = np.sqrt((channels - 0.5) / (length - (1.5 if side == "min" else 0.5)))
    low, high = (1 - root) ** 2, (1 + root) ** 2
    log_ratio = np.linspace(0, 3, 1500) ** 2
    eigenvalue = high * np.exp(log_ratio) if side == "max" else low * np.exp(-log_ratio)
    slope = length / 2 * np.sqrt(np.abs((eigenvalue - low) * (eigenvalue - high)))
    # The Tracy-Widom law leaves 83% of windows inside the edge.
    edge = min(np.quantile(peaks.ordinary, 0.83), peaks.values[: peaks.wanted][-1])
    return edge * np.exp(log_ratio), np.cumsum(slope * np.gradient(log_ratio))


def _simulated_levels(peaks: Peaks, channels: int, coloured: bool) -> np.ndarray:
    """Measured where peaks are plenty; beyond that, an exponential tail in the Gaussian surprise."""
    log_rates = np.log(peaks.rates())
    count = max(min(peaks.wanted, len(peaks.values) // 3), 2)
    levels, surprise = _gaussian_surprise(peaks, channels)
    top = np.interp(peaks.values[:count], levels, surprise)
    # Clipping makes a tail end sooner than the part that is seen suggests; do not count on more of that.
    scale = max(float(np.mean(top[:-1] - top[-1])), 0.7)
    rarity = log_rates[count - 1] - LOG_RATES
    beyond = np.interp(top[-1] + scale * rarity, surprise, levels)
    if coloured and peaks.statistic.side == "max":
        # Where a slow leftover sets the peaks, they go as its square, whose tail is exponential in the level.
        highest = peaks.values[: max(count // 3, 2)]
        slow = highest[-1] + np.mean(highest[:-1] - highest[-1]) * (log_rates[len(highest) - 1] - LOG_RATES)
        beyond += np.clip(scale - SLOW_SCALE, 0, 1) * np.maximum(slow - beyond, 0)
    return np.where(rarity > 0, beyond, np.interp(LOG_RATES, log_rates, peaks.values))


def _beyond_chance(difference: float, chance: float) -> float:
    return difference - chance**2 / difference if abs(difference) > chance else 0.0


def _matched(log_levels: np.ndarray, observed: Peaks, log_typical: float, significant: float) -> np.ndarray:
    """Shift and stretch the simulated tail to meet the recording's highest peaks."""
    count = min(observed.wanted, max(len(observed.values) // 2, 2), len(observed.values))
    seen = np.log(observed.values[:count])
    expected = np.interp(np.log(observed.rates()[:count]), LOG_RATES, log_levels)
    spread = max(float(np.mean(expected - expected[-1])), 1e-6)
    shift = _beyond_chance(float(np.mean(seen - expected)), significant * spread * (2 / count) ** 0.5)
    # Bursts act like a shorter window, which widens the whole distribution and not only its top.
    weight = count / (count + PRIOR_PEAKS)
    stretch = 1 + weight * float(np.clip(shift / max(expected.mean() - log_typical, spread), -0.5, 1))
    rest = _beyond_chance(
        float(np.mean(seen - seen[-1])) / spread - stretch, significant * stretch * count**-0.5
    )
    stretch = max(stretch + weight * rest, 0.3)
    return expected.mean() + shift + stretch * (log_levels - expected.mean())


def _above_recording(observed: Peaks) -> np.ndarray:
    """At each rate, the lowest level that the recording itself does not refute."""
    expected = np.exp(LOG_RATES) * observed.windows_seen
    counts = np.arange(min(len(observed.values), observed.wanted))
    allowed = (pdtr(counts, expected[:, None]) < 0.98).sum(axis=1)
    return np.append(observed.values[counts], 0)[allowed] * np.where(allowed, 1, HEADROOM)


def fit_tail(observed: Peaks, simulated: Peaks, channels: int, coloured: bool) -> Tail:
    modelled = _simulated_levels(simulated, channels, coloured)
    typical = float(np.median(observed.ordinary))
    significant = SIGNIFICANT_IF_COLOURED if coloured else SIGNIFICANT_IF_WHITE
    matched = _matched(np.log(modelled), observed, np.log(np.median(simulated.ordinary)), significant)
    distance = np.maximum(matched - np.log(typical), 0.01)
    distance *= 1 + CAUTION * observed.statistic.length / (observed.windows_seen + observed.statistic.length)
    levels = np.maximum(typical * np.exp(np.minimum(distance, 30)), _above_recording(observed))
    levels *= 1 - 1e-9 * LOG_RATES  # no flat stretch, so that each level has one rate
    reach = np.interp(np.log(0.01 / observed.windows_seen), LOG_RATES, modelled)
    excess = observed.values[0] / (reach * max(typical / np.median(simulated.ordinary), 1))
    return Tail(observed, modelled, levels, typical, float(excess))

"""The picture of `calibrate --plot`: how well the conditioning and the tails fit."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter
from scipy.special import chdtri

from edge_lrcd._files import StrPath
from host_tools._calibration.pipeline import Calibration
from host_tools._calibration.tails import LOG_RATES

from .figure import SIDE_TITLES, WINDOW_COLOURS, drawing, log_scale
from .regimes import draw_regimes

LAGS = 40
BEFORE, AFTER = "0.7", WINDOW_COLOURS[0]


def _standardised(samples: np.ndarray) -> np.ndarray:
    centred = np.nan_to_num(samples - np.nanmean(samples, axis=0))
    return centred / np.maximum(centred.std(axis=0), np.finfo(float).tiny)


def _draw_memory(axes: Axes, readings: np.ndarray, whitened: np.ndarray) -> None:
    lags = np.arange(1, min(LAGS, len(whitened) // 4) + 1)
    for samples, colour, name in ((readings, BEFORE, "as recorded"), (whitened, AFTER, "conditioned")):
        correlation = [np.einsum("ij,ij->j", samples[lag:], samples[:-lag]) / len(samples) for lag in lags]
        axes.plot(lags, correlation, color=colour, lw=0.9)[0].set_label(name)
    axes.set(title="Autocorrelation: should be near 0", xlabel="lag (samples)", ylim=(-1.05, 1.05))
    axes.legend()


def _draw_mixing(axes: Axes, readings: np.ndarray, whitened: np.ndarray) -> None:
    for samples, colour, name in ((readings, BEFORE, "as recorded"), (whitened, AFTER, "conditioned")):
        variances = np.maximum(np.linalg.eigvalsh(samples.T @ samples / len(samples))[::-1], 1e-9)
        axes.plot(np.arange(1, len(variances) + 1), variances, "o-", color=colour, ms=4, label=name)
    axes.update_datalim([(1, 0.5), (1, 2)])
    log_scale(axes)
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    axes.set(title="Variance by direction: should be near 1", xlabel="direction")
    axes.legend()


def _draw_sizes(axes: Axes, whitened: np.ndarray, clip: float | None) -> None:
    norms = np.sort(np.linalg.norm(whitened, axis=1))[::-1]
    ranks = np.unique(np.geomspace(1, len(norms), 300).astype(int))
    shares = (ranks - 0.5) / len(norms)
    axes.plot(norms[ranks - 1], shares, color=AFTER, label="conditioned")
    axes.plot(np.sqrt(chdtri(whitened.shape[1], shares)), shares, color="0.2", ls=":", label="Gaussian")
    if clip:
        axes.axvline(clip, color="0.2", ls="--", lw=0.8, label="clip")
    log_scale(axes)
    axes.set(title="Size of a sample", xlabel="whitened norm", ylabel="share of samples above")
    axes.legend(loc="lower left")


def _draw_tails(axes: Axes, calibration: Calibration, side: str) -> None:
    lengths = [window.length for window in calibration.profile.windows]
    arl, seen = calibration.profile.arl or 1, calibration.noise.used_samples
    furthest = 30 * max(arl, seen)
    for limit in calibration.noise.limits:
        if limit.statistic.side != side:
            continue
        length, peaks = limit.statistic.length, limit.tail.observed
        colour, apart = WINDOW_COLOURS[lengths.index(length)], np.exp(-LOG_RATES)
        drawn = (apart > 3 * length) & (apart < furthest)
        axes.plot(1 / peaks.rates(), peaks.values, ".", color=colour, ms=4)
        axes.plot(apart[drawn], limit.tail.levels[drawn], color=colour, label=f"window {length}")
        axes.plot(apart[drawn], limit.tail.simulated[drawn], color=colour, ls=":")
        axes.plot(min(1 / limit.rate, furthest), limit.threshold, "D", color=colour, mec="black")
    for style, name in ((".", "held-out peaks"), ("-", "tail, with caution"), (":", "simulated")):
        axes.plot([], [], style, color="0.3", label=name)
    axes.plot([], [], "D", color="0.6", mec="black", label="threshold")
    axes.axvspan(seen, furthest, color="0.94", zorder=0, label="extrapolated")
    axes.set(xscale="log", title=f"Peaks of {SIDE_TITLES[side]}", xlabel="samples between peaks this high")
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"1e{np.log10(value):.0f}"))
    log_scale(axes)
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))


def draw_calibration(calibration: Calibration, path: StrPath | None = None) -> Figure:
    sides = sorted({limit.statistic.side for limit in calibration.noise.limits})
    readings, whitened = _standardised(calibration.noise.readings), calibration.noise.whitened
    heights = [2, 2, 3] if "regimes" in calibration.profile.notes else [2, 3]
    with drawing(path, 13, 1.6 * sum(heights)) as figure:
        grid = figure.add_gridspec(len(heights), height_ratios=heights)
        *strip, top, bottom = (figure.add_subfigure(grid[row]) for row in range(len(heights)))
        for part in strip:
            draw_regimes(part.subplots(), calibration)
        memory, mixing, sizes = top.subplots(1, 3)
        _draw_memory(memory, readings, _standardised(whitened))
        _draw_mixing(mixing, readings, whitened)
        _draw_sizes(sizes, whitened, calibration.profile.notes["clip"])
        for axes, side in zip(bottom.subplots(1, len(sides), squeeze=False)[0], sides, strict=True):
            _draw_tails(axes, calibration, side)
    return figure

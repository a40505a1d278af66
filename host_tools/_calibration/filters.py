"""Autoregressive filters: innovation[t] = y[t] - sum(taps[lag] * y[t - 1 - lag])."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from edge_lrcd._limits import MAX_ORDER

TAP_STEP = 1 / 4096  # as the core holds a tap
TAP_LIMIT = 7.9  # 16 bits of such steps reach 8
LONGEST_USUAL = 16  # more only for a direction that would otherwise be dulled
ROWS_PER_TAP = 150  # beyond the first
# The node pays for each tap, so one must remove at least this share of the variance.
TAP_PRICE = 0.01
# Keeps the filter from predicting more finely than the core's counts resolve.
NOISE_FLOOR = 1e-6
# Dickey-Fuller ratios: under the first, a level may be a random walk; over the second, it is firm.
WANDERING, FIRM = 3.5, 6.0


def lag_products(values: np.ndarray, order: int) -> tuple[np.ndarray, int]:
    """Covariances of y[t], y[t - 1], ... y[t - order] over complete stretches, and how many there are."""
    lagged = sliding_window_view(values, order + 1)[:, ::-1]
    gaps = np.concatenate([[0], np.cumsum(np.isnan(values))])
    lagged = lagged[gaps[order + 1 :] == gaps[: -order - 1]]
    lagged -= lagged.sum(axis=0) / max(len(lagged), 1)
    products = lagged.T @ lagged / max(len(lagged), 1)
    return products + NOISE_FLOOR * np.eye(order + 1), len(lagged)


@dataclass
class Solution:
    taps: np.ndarray
    variance: float
    level_ratio: float  # of the gain at 0 Hz to its standard error


def solve(products: np.ndarray, rows: int, order: int, trust: float = 1.0) -> Solution:
    """Least squares, with the gain at 0 Hz cut to `trust` times its best value."""
    if not order:
        return Solution(np.zeros(0), products[0, 0], np.inf)
    past, present = products[1 : order + 1, 1 : order + 1], products[1 : order + 1, 0]
    ridge = 0.0
    while True:
        inverse = np.linalg.inv(past + ridge * np.eye(order))
        best = inverse @ present
        gain, pull = 1 - best.sum(), inverse.sum(axis=1)
        taps = best + pull / pull.sum() * gain * (1 - trust)
        if np.abs(taps).max() < TAP_LIMIT:
            break
        ridge = max(4 * ridge, NOISE_FLOOR)
    variance = max(products[0, 0] - 2 * taps @ present + taps @ past @ taps, NOISE_FLOOR)
    # Rounding the running sum keeps the gain at 0 Hz, so a wandering level cancels exactly.
    taps = np.diff(np.round(np.cumsum(taps) / TAP_STEP), prepend=0) * TAP_STEP
    return Solution(taps, variance, gain / np.sqrt(variance * pull.sum() / max(rows, 1)))


def tap_price(rows: int) -> float:
    return max(np.log(max(rows, 2)) / max(rows, 2), TAP_PRICE)


def best_order(products: np.ndarray, rows: int, trust: float = 1.0) -> int:
    orders = range(int(trust < 1 and len(products) > 1), len(products))
    price = tap_price(rows)
    return min(orders, key=lambda order: np.log(solve(products, rows, order, trust).variance) + price * order)


def level_trust(products: np.ndarray, rows: int, order: int) -> float:
    """1 where the recording pins the channel's level down, 0 where the level may go anywhere."""
    ratio = solve(products, rows, order).level_ratio
    return float(np.clip((ratio - WANDERING) / (FIRM - WANDERING), 0, 1))


def longest_order(samples: np.ndarray) -> int:
    """The longest filter that leaves enough complete stretches to fit it."""
    valid = ~np.isnan(samples).any(axis=1)
    complete, order = valid, 0
    while order < MAX_ORDER:
        complete = complete[1:] & valid[: len(complete) - 1]
        if complete.sum() < max(ROWS_PER_TAP * (order - 1), valid.sum() / 2):
            break
        order += 1
    return order


def innovations(samples: np.ndarray, taps: np.ndarray) -> np.ndarray:
    """NaN where the filter reaches a missing value or the start."""
    result = np.full(samples.shape, np.nan)
    order = taps.shape[1]
    for channel, row in enumerate(taps):
        result[order:, channel] = np.convolve(samples[:, channel], np.append(1, -row), mode="valid")
    return result

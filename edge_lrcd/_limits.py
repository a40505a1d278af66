"""The core's limits and memory use. firmware/core/lrcd.h and lrcd_state.h are their source."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._window import Window

MAX_CHANNELS = 64
MAX_WINDOWS = 4
MAX_LENGTH = 4096
MAX_ORDER = 32
MAX_NAME = 200
MAX_COUNT = 2**23 - 1

SAMPLE_BITS = 12
LEVEL_ONE = 2 ** (2 * SAMPLE_BITS)

# Rounding a sample moves a singular value by 2^-12 / sqrt(12), and so an eigenvalue by
# 1.4e-4 / sqrt(length * eigenvalue) of itself. Down to this product, 0.5% is five such errors.
_LEAST_SUM = 0.02
# The factorisation rounds to 2^-28 of the trace. With 64 channels, 0.5% of 1 / this is five such steps.
_LARGEST_MIN_THRESHOLD = 4000.0

# On a 32-bit node: sizeof(lrcd_detector), sizeof(lrcd_track), and a bound on an update's stack.
_DETECTOR_BYTES = 128
_TRACK_BYTES = 80
_STACK_BYTES = 512


def finest_min_threshold(length: int) -> float:
    return min(length / _LEAST_SUM, _LARGEST_MIN_THRESHOLD)


def node_ram_bytes(channels: int, windows: Sequence[Window], order: int = 0, calibrated: bool = False) -> int:
    """State, buffers and stack of the C detector."""
    cells = channels * (channels + 1) // 2
    longest = max(window.length for window in windows)
    sides = sum((window.max_threshold is not None) + (window.min_threshold is not None) for window in windows)
    memory = len(windows) * (_TRACK_BYTES + 8 * cells) + sides * (4 * cells + 2 * channels)
    memory += 32 * channels + 2 * channels * (longest + 1) + (longest + 4) // 4
    if calibrated or order:
        memory += channels * (4 * len(windows) + 4 * order + 20)
    return (memory + 7) // 8 * 8 + _DETECTOR_BYTES + _STACK_BYTES

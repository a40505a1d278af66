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
MAX_REGIMES = 8
MAX_GAUGES = 6
MAX_CODES = 8
MAX_PERIOD = 2**29
TONE_BLOCK = 64
TONE_BANDS = 17
MAX_COUNT = 2**23 - 1
MISSING = -(2**31)

SAMPLE_BITS = 12
LEVEL_ONE = 2 ** (2 * SAMPLE_BITS)

# Rounding a sample moves a singular value by 2^-12 / sqrt(12), and so an eigenvalue by
# 1.4e-4 / sqrt(length * eigenvalue) of itself. Down to this product, 0.5% is five such errors.
_LEAST_SUM = 0.02
# The factorisation rounds to 2^-28 of the trace. With 64 channels, 0.5% of 1 / this is five such steps.
_LARGEST_MIN_THRESHOLD = 4000.0

# On a 32-bit node: sizeof(lrcd_detector), sizeof(lrcd_track), and a bound on an update's stack. An AVR's
# structs are smaller. The stack is deepest on a Cortex-M0; python -m benchmarks.stack finds it.
_DETECTOR_BYTES = 136
_TRACK_BYTES = 80
_STACK_BYTES = 640
# The same for lrcd_layer and lrcd_gauge_state, and for the calls of the layer.
_LAYER_BYTES = 168
_GAUGE_BYTES = 32
_VIEWS_STACK_BYTES = 96


def finest_min_threshold(length: int) -> float:
    return min(length / _LEAST_SUM, _LARGEST_MIN_THRESHOLD)


def stack_bytes(views: bool) -> int:
    return _STACK_BYTES + views * _VIEWS_STACK_BYTES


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


def views_ram_bytes(channels: int, gauges: int, tones: bool) -> int:
    """What the views add: LRCD_VIEWS_BYTES, and their deeper stack."""
    tone = 2 * (TONE_BLOCK + TONE_BANDS + 1)
    memory = _LAYER_BYTES + 8 * channels + gauges * (_GAUGE_BYTES + 16 * channels) + tones * channels * tone
    return (memory + 7) // 8 * 8 + _VIEWS_STACK_BYTES

"""What turns a raw sample into white noise, as the integers that the core uses."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _checks
from ._errors import InputError
from ._limits import MAX_CHANNELS, MAX_COUNT, MAX_ORDER, SAMPLE_BITS

_INT16 = 2**15 - 1
_ROW_WEIGHT = 2**18
_TAP_ONE = 4096
_LARGEST_NORM = 255.0
_USUAL_GAP = 16


def checked_rows(name: str, rows: Any, sizes: Sequence[int]) -> tuple[tuple[int, ...], ...]:
    checked = tuple(
        _checks.wholes(f"a row of {name}", row, size, -_INT16, _INT16)
        for row, size in zip(_checks.items(name, rows, len(sizes)), sizes, strict=True)
    )
    if any(sum(map(abs, row)) > _ROW_WEIGHT for row in checked):
        raise InputError(f"a row of {name} could overflow: its sizes must sum to {_ROW_WEIGHT} or less.")
    return checked


def square(rows: Sequence[Sequence[int]]) -> NDArray[np.float64]:
    """A lower triangle, given row by row, as a matrix."""
    return np.array([[*row, *[0] * (len(rows) - len(row))] for row in rows], dtype=float)


@dataclass(frozen=True)
class Conditioning:
    """Offset, scale, filter, whitening and guards for the kept channels. docs/formats.md has the arithmetic.

    `calibrate` makes it; `quantise` makes one from your own fit.
    """

    kept: tuple[int, ...]
    scale: tuple[int, ...]
    offset: tuple[int, ...]
    drift: tuple[int, ...]
    frozen_after: tuple[int, ...]
    taps: tuple[tuple[int, ...], ...]
    whitening: tuple[tuple[int, ...], ...]
    gain: int
    clip: float | None = None
    glitch: float | None = None
    glitch_gap: int = _USUAL_GAP
    #: The tables that name an event's channels, as a node learnt them. If empty, they are derived.
    naming: tuple[int, ...] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        count = len(_checks.items("kept", self.kept, 1, MAX_CHANNELS))
        order = len(_checks.items("a row of taps", _checks.items("taps", self.taps, count)[0], 0, MAX_ORDER))
        checked: dict[str, Any] = {
            "kept": _checks.wholes("kept", self.kept, count, 0, MAX_CHANNELS - 1),
            "scale": _checks.wholes("scale", self.scale, count, -100, 100),
            "offset": _checks.wholes("offset", self.offset, count, -(2**52), 2**52),
            "drift": _checks.wholes("drift", self.drift, count, 0, 24),
            "frozen_after": _checks.wholes("frozen_after", self.frozen_after, count, 0, 2**32 - 1),
            "taps": checked_rows("taps", self.taps, [order] * count),
            "whitening": checked_rows("whitening", self.whitening, range(1, count + 1)),
            "gain": _checks.whole("gain", self.gain, 0, 15),
            "glitch_gap": _checks.whole("glitch_gap", self.glitch_gap, 1 if self.glitch else 0, 2**16 - 1),
        }
        entries = count * (count + 2) if _checks.items("naming", self.naming, 0, 2**13) else 0
        checked["naming"] = _checks.wholes("naming", self.naming, entries, -_INT16, _INT16)
        for name in ("clip", "glitch"):
            if (value := getattr(self, name)) is not None:
                checked[name] = _checks.real(name, value, 0.5, _LARGEST_NORM)
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if len(set(self.kept)) < count:
            raise InputError("kept lists a channel twice.")
        if any(row[-1] == 0 for row in self.whitening):
            raise InputError("the whitening is singular. Leave out channels that the others explain.")

    @property
    def order(self) -> int:
        return len(self.taps[0])

    @classmethod
    def quantise(
        cls,
        offset: ArrayLike,
        spread: ArrayLike,
        taps: ArrayLike,
        whitening: ArrayLike,
        *,
        kept: Sequence[int] | None = None,
        clip: float | None = None,
        glitch: float | None = None,
        glitch_gap: int = _USUAL_GAP,
        drift: ArrayLike = 0,
        frozen_after: ArrayLike = 0,
        scale: ArrayLike | None = None,
    ) -> Conditioning:
        """Round a fit in the recording's units, with one entry or row for each kept channel.

        With y = x - offset, the innovation is y[t] - sum(taps[lag] * y[t - 1 - lag]), and the whitened
        sample is the lower-triangular `whitening` times the innovations. `spread` is the standard deviation
        of x, which sets the range. `drift` is log2 of the samples over which to follow the mean.
        `scale` is log2 of the counts in one unit, and is best left to be chosen.
        """
        matrix = np.atleast_2d(np.asarray(whitening, dtype=float))
        count = len(matrix)
        centre, spreads, filters = (np.asarray(part, dtype=float) for part in (offset, spread, taps))
        if matrix.shape != (count, count) or np.triu(matrix, 1).any() or not matrix.diagonal().all():
            raise InputError("whitening must be square and lower triangular, with no zero on its diagonal.")
        if centre.shape != (count,) or spreads.shape != (count,) or filters.size % count:
            raise InputError(f"offset, spread and taps need one entry or row for each of {count} channels.")
        if not all(np.isfinite(part).all() for part in (matrix, centre, spreads, filters)):
            raise InputError("offset, spread, taps and whitening must be finite.")
        scale = np.asarray(scales(matrix, centre, spreads) if scale is None else scale)
        weights = np.ldexp(matrix, 2 * SAMPLE_BITS - scale)
        # Leave room for every entry of a row to round up.
        excess = max(
            np.abs(weights).max() / _INT16, np.abs(weights).sum(axis=1).max() / (_ROW_WEIGHT - count)
        )
        gain = max(0, int(np.ceil(np.log2(excess))))
        rounded = np.rint(np.ldexp(weights, -gain))
        return cls(
            kept=tuple(range(count) if kept is None else kept),
            scale=tuple(scale),
            offset=tuple(np.rint(np.ldexp(centre, scale))),
            drift=tuple(np.broadcast_to(drift, count)),
            frozen_after=tuple(np.broadcast_to(frozen_after, count)),
            taps=tuple(map(tuple, np.rint(filters.reshape(count, filters.size // count) * _TAP_ONE))),
            whitening=tuple(tuple(row[: i + 1]) for i, row in enumerate(rounded)),
            gain=gain,
            clip=clip,
            glitch=glitch,
            glitch_gap=glitch_gap,
        )


def scales(whitening: NDArray[np.float64], offset: NDArray[np.float64], spread: NDArray[np.float64]) -> Any:
    """Powers of two that give each channel fine steps and a wide range, as far as 24 bits allow."""
    own_noise = 1 / np.linalg.norm(whitening, axis=0)  # what the other channels do not explain
    innovation = np.linalg.norm(np.linalg.inv(whitening * own_noise), axis=1) * own_noise
    fine = np.ceil(np.log2(np.maximum(256 / innovation, 32 / own_noise)))
    wide = np.floor(np.log2(MAX_COUNT / (256 * np.maximum(spread, innovation))))
    coarsest = np.ceil(np.log2(8 / own_noise))
    exact = np.floor(np.log2(2.0**51 / np.maximum(np.abs(offset), innovation)))
    scale = np.minimum(np.maximum(np.minimum(fine, wide), coarsest), exact)
    if np.abs(scale).max() > 100:
        raise InputError("a channel's noise is outside about 1e-27 to 1e32. Record it in other units.")
    return scale.astype(int)

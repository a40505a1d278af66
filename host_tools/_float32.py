"""Tells whether a profile's channels survive being given to a node as 32-bit floats."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from edge_lrcd import Conditioning, Profile
from edge_lrcd._conditioning import square

#: The share that rounding may add to the whitened variance. A threshold's own error is about as large.
_TOLERATED_VARIANCE = 0.01
_TABLE_ONE = 4096
_MANTISSA_BITS = 24


def _rounding_variance(fit: Conditioning, samples: NDArray[np.float64] | None) -> NDArray[np.float64]:
    """In counts. Without samples, a reading is taken to fall anywhere between two floats near its offset."""
    if samples is None:
        spacing = np.ldexp(1.0, np.frexp(np.array(fit.offset, float))[1] - _MANTISSA_BITS)
        return spacing**2 / 12
    values = samples[:, fit.kept]
    with np.errstate(over="ignore", invalid="ignore"):
        errors = np.ldexp(values.astype(np.float32) - values, fit.scale)
    # The median, so that a few wild readings do not count. It is a quarter of the spacing.
    spacing = 4 * np.median(np.abs(np.where(np.isfinite(errors), errors, 0)), axis=0)
    return spacing**2 / 12


def _whitened_variance(fit: Conditioning, variance: NDArray[np.float64]) -> NDArray[np.float64]:
    """What white noise of this variance in each channel becomes after the filter and the whitening."""
    whitening = square(fit.whitening)
    filtering = 1 + ((np.array(fit.taps, float) / _TABLE_ONE) ** 2).sum(axis=1)
    return variance * filtering * ((whitening * 2.0**fit.gain / _TABLE_ONE**2) ** 2).sum(axis=0)


def too_fine_for_float32(profile: Profile, samples: NDArray[np.float64] | None = None) -> list[str]:
    """The channels whose noise is so small beside their level that rounding to float32 would add to it.

    `samples` has the profile's channels. It clears readings that are floats already, such as a node's own.
    """
    if not (fit := profile.conditioning):
        return []
    added = _whitened_variance(fit, _rounding_variance(fit, samples))
    return [profile.channels[fit.kept[k]] for k in np.flatnonzero(added > _TOLERATED_VARIANCE)]


def float32_warning(profile: Profile, samples: NDArray[np.float64] | None = None) -> str | None:
    """What to tell a user whose node would alarm on rounding alone."""
    if not (names := too_fine_for_float32(profile, samples)):
        return None
    doubt = ", unless the recording itself was made of such floats" if samples is None else ""
    return (
        f"float32 has too few digits for {', '.join(map(repr, names))}, so a node that is fed floats may "
        f"raise false alarms{doubt}. In C, call edge_lrcd_update_double, or edge_lrcd_update_int for whole "
        "numbers. The node programs, MicroPython and AVR boards need smaller numbers: subtract a fixed value "
        "in the sensor code before the reading becomes a float, then record and calibrate again."
    )

"""A window and its thresholds."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from . import _checks
from ._errors import InputError
from ._limits import MAX_LENGTH, finest_min_threshold

_LARGEST_THRESHOLD = 2.0**18  # 64 channels, all saturated


@dataclass(frozen=True)
class Window:
    """A window length, with a threshold for each side that is on.

    `max_threshold` bounds the largest eigenvalue and `min_threshold` bounds 1 / the smallest. A side that
    has passed its threshold holds the event until it is back below its release, which defaults to about
    the median for white noise.
    """

    length: int
    max_threshold: float | None = None
    min_threshold: float | None = None
    max_release: float | None = None
    min_release: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "length", _checks.whole("a window's length", self.length, 1, MAX_LENGTH))
        for name in ("max_threshold", "min_threshold", "max_release", "min_release"):
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, _checks.positive(name, value))
        if self.max_threshold is None and self.min_threshold is None:
            raise InputError(
                f"window {self.length} has no threshold. Give max_threshold, min_threshold or both."
            )


def _release(side: str, given: float | None, threshold: float, typical: float) -> float:
    if given is None:
        return min(typical, threshold)
    if given > threshold:
        raise InputError(
            f"{side}_release {given:g} is above its threshold {threshold:g}. Lower it, or leave it out."
        )
    return _checks.real(f"{side}_release", given, min(2.0**-10, threshold), threshold)


def _check_min_side(window: Window, threshold: float, channels: int, centred: bool) -> None:
    # At this length, white noise passes the finest threshold less than once in 1e12 samples.
    ample = 2 * channels + 24
    if window.length - centred <= channels:
        raise InputError(
            f"the min side needs a window longer than {channels + centred} for {channels} channels, since a "
            f"shorter one is always singular; this one is {window.length}. "
            f"Use {ample} or more, or only the max side."
        )
    if threshold > finest_min_threshold(window.length):
        needed = math.ceil(threshold / finest_min_threshold(1))
        cure = f"Recalibrate with a window of {ample} or more" if window.length < ample else "Lower it"
        if threshold <= finest_min_threshold(MAX_LENGTH):
            cure += f", or keep this threshold with a window of {needed}"
        raise InputError(
            f"min threshold {threshold:g} is finer than the core resolves in a window of {window.length} "
            f"(at most {finest_min_threshold(window.length):g}). {cure}."
        )
    _checks.real("min_threshold", threshold, 2.0**-10, math.inf)


def completed(window: Window, channels: int, centred: bool) -> Window:
    """The window with its releases filled in, once it is known to suit these channels."""
    max_release = min_release = None
    # The Marchenko-Pastur edges, drawn in to about the medians of the extreme eigenvalues.
    ratio = math.sqrt((channels - 0.5) / window.length) * (1 - 0.6 * channels ** (-2 / 3))
    if window.max_threshold is not None:
        threshold = _checks.real("max_threshold", window.max_threshold, 2.0**-5, _LARGEST_THRESHOLD)
        max_release = _release("max", window.max_release, threshold, (1 + ratio) ** 2 * (1 + 0.2 * ratio))
    if window.min_threshold is not None:
        _check_min_side(window, window.min_threshold, channels, centred)
        min_release = _release(
            "min", window.min_release, window.min_threshold, (1 + 0.2 * ratio) / (1 - ratio) ** 2
        )
    return replace(window, max_release=max_release, min_release=min_release)

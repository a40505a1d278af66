"""What a version 2 profile adds to the noise view, as the integers that the core uses.

`calibrate` makes these. docs/formats.md has the arithmetic.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import _checks
from ._conditioning import Conditioning, checked_rows
from ._errors import InputError
from ._limits import (
    MAX_CHANNELS,
    MAX_CODES,
    MAX_COUNT,
    MAX_GAUGES,
    MAX_NAME,
    MAX_PERIOD,
    MAX_REGIMES,
    MAX_WINDOWS,
    TONE_BANDS,
)
from ._window import Window

GAUGE_MODES = ("level", "step", "difference", "cycle", "swing")  # enum lrcd_gauge_mode
ORIGINS = ("calibrated", "learnt from nothing", "blank")  # enum lrcd_origin, from 1
UNKNOWN_REGIME = "unknown"
_FLOAT32_MAX = float(np.finfo(np.float32).max)
_INT16 = 2**15 - 1


def _settle(record: Any, **checked: Any) -> None:
    for name, value in checked.items():
        object.__setattr__(record, name, value)


def _wholes(record: Any, **ranges: tuple[int, int]) -> None:
    _settle(record, **{name: _checks.whole(name, getattr(record, name), *ranges[name]) for name in ranges})


def _records(name: str, value: Any, kind: type, fewest: int, most: int) -> tuple[Any, ...]:
    records = _checks.items(name, value, fewest, most)
    if not all(isinstance(record, kind) for record in records):
        raise InputError(f"each of {name} must be a {kind.__name__}.")
    return records


@dataclass(frozen=True)
class Gauge:
    """Weighs a deviation of the counts into one energy, and bounds the median of the last five."""

    mode: str
    centre: tuple[int, ...]
    weights: tuple[tuple[int, ...], ...]
    shift: int
    threshold: int
    release: int
    follow: int = 0
    block: int = 1

    def __post_init__(self) -> None:
        if not isinstance(self.mode, str) or self.mode not in GAUGE_MODES:
            raise InputError(f"a gauge's mode must be one of {', '.join(GAUGE_MODES)}.")
        count = len(_checks.items("a gauge's centre", self.centre, 1, MAX_CHANNELS))
        _wholes(self, shift=(0, 24), threshold=(1, 2**30), follow=(0, 20), block=(1, 2**16 - 1))
        _wholes(self, release=(1, self.threshold))
        _settle(
            self,
            centre=_checks.wholes("a gauge's centre", self.centre, count, -MAX_COUNT, MAX_COUNT),
            weights=checked_rows("a gauge's weights", self.weights, range(1, count + 1)),
        )


@dataclass(frozen=True)
class Tone:
    """One channel's healthy spectrum, and the threshold on a band's excess over it. 0 turns it off."""

    mean: tuple[int, ...]
    weight: tuple[int, ...]
    threshold: int
    shift: int
    limit: int

    def __post_init__(self) -> None:
        _wholes(self, threshold=(0, 2048), shift=(0, 24), limit=(0, 255))
        _settle(
            self,
            mean=_checks.wholes("a tone's mean", self.mean, TONE_BANDS, 0, 8191),
            weight=_checks.wholes("a tone's weight", self.weight, TONE_BANDS, 0, _INT16),
        )


@dataclass(frozen=True)
class Regime:
    """One healthy way of running. The first has the profile's own windows and conditioning, and None here."""

    name: str = "1"
    windows: tuple[Window, ...] | None = None
    conditioning: Conditioning | None = None
    tones: tuple[Tone, ...] = ()
    value: float | None = None
    volume: int = 0
    grace: int = 0
    narrow_grace: int = 0
    tightness: int = 0

    def __post_init__(self) -> None:
        if (
            not isinstance(self.name, str)
            or not 0 < len(self.name) <= MAX_NAME
            or not self.name.isprintable()
        ):
            raise InputError(f"a regime's name must be printable text of 1 to {MAX_NAME} characters.")
        if not isinstance(self.conditioning, Conditioning | None):
            raise InputError("a regime's conditioning must be a Conditioning.")
        _wholes(self, volume=(-(2**24) + 1, 2**24 - 1), grace=(0, 2**16 - 2), narrow_grace=(0, 2**16 - 2))
        _wholes(self, tightness=(0, 511))
        _settle(self, tones=_records("tones", self.tones, Tone, 0, MAX_CHANNELS))
        if self.windows is not None:
            _settle(self, windows=_records("windows", self.windows, Window, 1, MAX_WINDOWS))
        if self.value is not None:
            _settle(self, value=_checks.real("a regime's value", self.value, -_FLOAT32_MAX, _FLOAT32_MAX))


@dataclass(frozen=True)
class Role:
    """How a channel is read. `period` is in counts."""

    period: int = 0
    differenced: bool = False
    ignore_level: bool = False

    def __post_init__(self) -> None:
        if not all(isinstance(flag, bool | np.bool_) for flag in (self.differenced, self.ignore_level)):
            raise InputError("differenced and ignore_level must be true or false.")
        _settle(self, differenced=bool(self.differenced), ignore_level=bool(self.ignore_level))
        _wholes(self, period=(int(self.differenced), MAX_PERIOD))


@dataclass(frozen=True)
class Table:
    """The thresholds that white noise needs, from which a node that learns starts.

    `levels` has a row for each window, as lrcd_views.h describes it, and `tone` is the tone view's.
    `rarity` is log2 of the samples between false alarms.
    """

    origin: str
    lengths: tuple[int, ...]
    levels: tuple[tuple[int, ...], ...]
    tone: int
    rarity: int

    def __post_init__(self) -> None:
        if not isinstance(self.origin, str) or self.origin not in ORIGINS:
            raise InputError(f"the table's origin must be one of {', '.join(ORIGINS)}.")
        rows = _checks.items("the table's levels", self.levels, 1, MAX_WINDOWS)
        _wholes(self, tone=(0, 255), rarity=(0, 63))
        _settle(
            self,
            lengths=_checks.wholes("the table's lengths", self.lengths, len(rows), 1, 2**16 - 1),
            levels=tuple(_checks.wholes("a row of the table", row, 4, 0, 2**16 - 1) for row in rows),
        )

    def suits(self, windows: Sequence[Window]) -> bool:
        own = [
            (length, bool(row[0]), bool(row[1]))
            for length, row in zip(self.lengths, self.levels, strict=True)
        ]
        return own == [(each.length, bool(each.max_threshold), bool(each.min_threshold)) for each in windows]


@dataclass(frozen=True)
class Views:
    """The views beside the noise view, the regimes, and how the inputs are read.

    `roles` has one entry for each kept channel. `regime_input` is the position in a sample that tells
    the regime, and `missing` lists the readings that mean a failure.
    """

    roles: tuple[Role, ...]
    gauges: tuple[Gauge, ...] = ()
    regimes: tuple[Regime, ...] = (Regime(),)
    missing: tuple[float, ...] = ()
    regime_input: int | None = None
    patience: int = 0
    recovery: int = 0
    settle: int = 0
    restless: int = 2**32 - 1
    table: Table | None = None

    def __post_init__(self) -> None:
        codes = _checks.items("missing", self.missing, 0, MAX_CODES)
        _settle(
            self,
            roles=_records("roles", self.roles, Role, 1, MAX_CHANNELS),
            gauges=_records("gauges", self.gauges, Gauge, 0, MAX_GAUGES),
            regimes=_records("regimes", self.regimes, Regime, 1, MAX_REGIMES),
            missing=tuple(_checks.real("a code", code, -_FLOAT32_MAX, _FLOAT32_MAX) for code in codes),
        )
        _wholes(self, patience=(0, 2**31), recovery=(0, 2**16 - 1), settle=(0, 2**16 - 1))
        _wholes(self, restless=(0, 2**32 - 1))
        if not isinstance(self.table, Table | None):
            raise InputError("the table must come from calibrate, or be None.")
        if self.regime_input is not None:
            _wholes(self, regime_input=(0, MAX_CHANNELS - 1))
        if len({regime.name for regime in self.regimes}) < len(self.regimes):
            raise InputError("two regimes have the same name.")

    @property
    def has_tones(self) -> bool:
        return any(regime.tones for regime in self.regimes)

    def check_against(
        self, inputs: int, windows: Sequence[Window], conditioning: Conditioning | None
    ) -> None:
        """Refuse views that do not belong with this noise view."""
        cure = "Calibrate again, or set views to None to keep the noise view alone."
        if conditioning is None:
            raise InputError(f"views need a conditioning. {cure}")
        sizes = {len(self.roles), *(len(gauge.centre) for gauge in self.gauges)}
        sizes |= {len(regime.tones) for regime in self.regimes if regime.tones}
        if sizes != {len(conditioning.kept)} or (self.regime_input or 0) >= inputs:
            raise InputError(f"the views are for other channels than the conditioning keeps. {cure}")
        first, *others = self.regimes
        if first.windows is not None or first.conditioning is not None:
            raise InputError(f"the first regime takes the profile's windows and conditioning. {cure}")
        if not all(_shares_layout(regime, windows, conditioning) for regime in others):
            raise InputError(f"all regimes must share channels, scales, order and window lengths. {cure}")


def _shares_layout(regime: Regime, windows: Sequence[Window], first: Conditioning) -> bool:
    own = regime.conditioning
    return (
        own is not None
        and (own.kept, own.scale, own.drift, own.order) == (first.kept, first.scale, first.drift, first.order)
        and all(
            abs(ours - theirs) <= MAX_COUNT for ours, theirs in zip(own.offset, first.offset, strict=True)
        )
        and [window.length for window in regime.windows or ()] == [window.length for window in windows]
    )

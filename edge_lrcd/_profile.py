"""Everything that a detector needs, and its JSON file."""

from __future__ import annotations

import json
import os
from collections.abc import Sequence
from dataclasses import KW_ONLY, asdict, dataclass, field, fields, replace
from typing import Any

import numpy as np

from . import _checks, _document, _limits, _showing
from ._conditioning import Conditioning
from ._errors import InputError
from ._files import StrPath, write_atomically
from ._views import UNKNOWN_REGIME, Gauge, Regime, Role, Table, Tone, Views
from ._window import Window, completed

_VERSION = 2  # a profile without views is still written as version 1, which every release reads


def default_names(count: int) -> list[str]:
    """For channels that have none. Such names are matched by position."""
    return [f"ch{position}" for position in range(count)]


def _checked_names(channels: Any) -> tuple[str, ...]:
    names = _checks.items("channels", channels, 1, _limits.MAX_CHANNELS)
    for position, name in enumerate(names):
        if not isinstance(name, str) or not 0 < len(name) <= _limits.MAX_NAME:
            raise InputError(
                f"the name of channel {position} must be text of 1 to {_limits.MAX_NAME} characters."
            )
        if name in names[:position]:
            raise InputError(f"two channels are named {name!r}. Rename one.")
        if any("\ud800" <= letter <= "\udfff" for letter in name):
            raise InputError(f"the name of channel {position} is not valid Unicode. Rename it.")
    return tuple(map(str, names))


def _checked_notes(notes: Any) -> dict[str, Any]:
    try:
        return dict(json.loads(json.dumps(notes, allow_nan=False)).items())
    except (TypeError, ValueError, AttributeError, RecursionError):
        raise InputError(
            "notes must be a dictionary of text, finite numbers, lists and dictionaries."
        ) from None


@dataclass(frozen=True, repr=False)
class Profile:
    """Channel names, conditioning, windows and thresholds.

    Without `conditioning`, samples are taken as N(0, I). `centred` removes each window's mean on the min
    side. An event outlasts its cause by `hold` samples (default: the longest window), and `invalid_after`
    invalid samples with none used between them are an event. `arl` and `notes` only describe the profile.

    Windows and conditioning make the noise view. `calibrate` adds `views`: those for steps, levels, cycles
    and tones, and any further regimes.
    """

    channels: Sequence[str]
    windows: Sequence[Window]
    _: KW_ONLY
    conditioning: Conditioning | None = None
    centred: bool = False
    hold: int | None = None
    invalid_after: int = 64
    rate_hz: float | None = None
    arl: float | None = None
    notes: dict[str, Any] = field(default_factory=dict, hash=False)
    views: Views | None = None

    def __post_init__(self) -> None:
        self._set("channels", _checked_names(self.channels))
        if not isinstance(self.centred, bool | np.bool_):
            raise InputError("centred must be true or false.")
        self._set("centred", bool(self.centred))
        if not isinstance(self.conditioning, Conditioning | None):
            raise InputError("conditioning must be a Conditioning, or None for white noise.")
        if self.conditioning and max(self.conditioning.kept) >= len(self.channels):
            raise InputError(
                f"the conditioning keeps a channel past the {len(self.channels)} that are named."
            )
        windows = _checks.items("windows", self.windows, 1, _limits.MAX_WINDOWS)
        if not all(isinstance(window, Window) for window in windows):
            raise InputError("windows must be Window objects, such as Window(200, max_threshold=1.8).")
        if len({window.length for window in windows}) < len(windows):
            raise InputError("two windows have the same length. Give one window both thresholds.")
        ordered = sorted(windows, key=lambda window: window.length)
        self._set("windows", tuple(completed(window, self._kept_count, self.centred) for window in ordered))
        hold = ordered[-1].length if self.hold is None else self.hold
        self._set("hold", _checks.whole("hold", hold, 0, 2**31))
        self._set("invalid_after", _checks.whole("invalid_after", self.invalid_after, 1, 2**16 - 1))
        for name in ("rate_hz", "arl"):
            if (value := getattr(self, name)) is not None:
                self._set(name, _checks.positive(name, value))
        self._set("notes", _checked_notes(self.notes))
        if not isinstance(self.views, Views | None):
            raise InputError("views must come from calibrate, or be None.")
        if self.views:
            self.views.check_against(len(self.channels), self.windows, self.conditioning)
            regimes = tuple(map(self._completed, self.views.regimes))
            table = self.views.table if self.views.table and self.views.table.suits(self.windows) else None
            self._set("views", replace(self.views, regimes=regimes, table=table))

    def __repr__(self) -> str:
        return _showing.profile_line(self)

    def _repr_html_(self) -> str:
        return _showing.profile_table(self)

    def _completed(self, regime: Regime) -> Regime:
        windows = [completed(window, self._kept_count, self.centred) for window in regime.windows or ()]
        return replace(regime, windows=tuple(windows) or None)

    def _set(self, name: str, value: Any) -> None:
        object.__setattr__(self, name, value)

    @property
    def _kept_count(self) -> int:
        return len(self.conditioning.kept if self.conditioning else self.channels)

    @property
    def regimes(self) -> tuple[str, ...]:
        """The names of the healthy ways of running. A steady machine has one."""
        return tuple(regime.name for regime in self.views.regimes) if self.views else ("1",)

    def _regime_name(self, number: int) -> str:
        return self.regimes[number] if number < len(self.regimes) else UNKNOWN_REGIME

    def _noise_view(self, number: int = 0) -> Profile:
        """A profile of one regime's noise view alone."""
        regime = self.views.regimes[number] if self.views else Regime()
        windows, conditioning = regime.windows or self.windows, regime.conditioning or self.conditioning
        return replace(self, windows=windows, conditioning=conditioning, views=None, notes={})

    @property
    def node_ram_bytes(self) -> int:
        """RAM that the C detector needs on a 32-bit node, stack included."""
        count, views = self._kept_count, self.views
        order = self.conditioning.order if self.conditioning else 0
        noise = max(
            _limits.node_ram_bytes(count, windows, order, self.centred or bool(self.conditioning))
            for windows in [self.windows, *(regime.windows for regime in (views.regimes if views else ()))]
            if windows
        )
        return noise + (_limits.views_ram_bytes(count, len(views.gauges), views.has_tones) if views else 0)

    def save(self, path: StrPath) -> None:
        """Write the profile as JSON. A write that fails leaves the old file whole."""
        body = asdict(self)
        if not self.views:
            del body["views"]
        is_learnt = bool(self.conditioning and self.conditioning.naming)
        if self.conditioning and not is_learnt:
            del body["conditioning"]["naming"]
        write_atomically(path, _document.dumps("profile", _VERSION if self.views or is_learnt else 1, body))

    @classmethod
    def load(cls, path: StrPath) -> Profile:
        return _document.loads("profile", _VERSION, _document.read(path), _from_body, os.fspath(path))


#: The fields that hold records, and their types.
_RECORDS: dict[str, type] = {"conditioning": Conditioning, "views": Views, "table": Table}
_LISTS: dict[str, type] = {
    "windows": Window,
    "roles": Role,
    "gauges": Gauge,
    "regimes": Regime,
    "tones": Tone,
}


def _built(kind: type, name: str, value: Any) -> Any:
    if kind is Conditioning and isinstance(value, dict):
        value = {"naming": ()} | value
    arguments = dict(_checks.fields(name, value, [member.name for member in fields(kind)]))
    for key, part in arguments.items():
        if part is not None and key in _RECORDS:
            arguments[key] = _built(_RECORDS[key], key, part)
        elif part is not None and key in _LISTS:
            listed = _checks.items(key, part, 0, _limits.MAX_CHANNELS)
            arguments[key] = [_built(_LISTS[key], f"a {key[:-1]}", each) for each in listed]
    return kind(**arguments)


def _from_body(body: dict[str, Any]) -> Profile:
    profile: Profile = _built(Profile, "it", {"views": None} | body)
    return profile

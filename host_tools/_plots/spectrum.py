"""The panels of `detect --plot` that show the spectrum during a tone event beside the healthy one."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from edge_lrcd import Event, Profile, Result
from host_tools._spectrum import PITCHES, STRETCH, powers, stretches

from .figure import WINDOW_COLOURS, label, log_scale

MOST_PANELS = 3
_QUIET = -1


class _Mean:
    """Of the powers of stretches, leaving out those with a missing value."""

    def __init__(self) -> None:
        self._total, self.count = np.zeros(()), 0

    def add(self, found: np.ndarray) -> None:
        found = found[np.isfinite(found).all(axis=(1, 2))]
        self._total, self.count = self._total + found.sum(axis=0), self.count + len(found)

    def amplitudes(self, column: int) -> np.ndarray:
        return np.asarray(np.sqrt(self._total[:, column] / self.count))


class ToneSpectra:
    """Takes a run block by block, from the detector's first sample, whose number is `first_sample`."""

    def __init__(self, profile: Profile, rate_hz: float | None, first_sample: int) -> None:
        self._profile, self._rate_hz, self._first = profile, rate_hz, first_sample
        self._kept = list(profile.conditioning.kept) if profile.conditioning else []
        self._means: dict[int, _Mean] = defaultdict(_Mean)  # by the start of the event
        self._seen = 0
        self._rest, self._rest_owners = np.zeros((0, len(self._kept))), np.zeros(0, int)

    def add(self, samples: np.ndarray, result: Result) -> None:
        if not (self._profile.views and self._profile.views.has_tones):
            return
        owners = np.full(len(samples), _QUIET)
        for event in result.events:
            owners[max(event.start - self._seen, 0) : event.end and event.end - self._seen] = event.start
        self._seen += len(samples)
        rows, owners = np.vstack([self._rest, samples[:, self._kept]]), np.append(self._rest_owners, owners)
        whole = len(rows) // STRETCH * STRETCH
        self._rest, self._rest_owners = rows[whole:], owners[whole:]
        found, belongs = powers(rows), stretches(owners).max(axis=1)
        for start in np.unique(belongs):
            self._means[start].add(found[belongs == start])
        for event in result.events:
            if event.end is not None and event.kind != "tone":
                self._means.pop(event.start, None)

    def shown(self, events: Sequence[Event]) -> list[tuple[Event, str]]:
        """Each panel's event and channel: the first channel of the longest events, then their others."""
        tones = [event for event in events if event.kind == "tone" and self._of(event).count]
        tones = sorted(tones, key=lambda event: -self._of(event).count)[:MOST_PANELS]
        pairs = [
            (event, event.channels[rank])
            for rank in range(MOST_PANELS)
            for event in tones
            if rank < len(event.channels)
        ]
        return sorted(pairs[:MOST_PANELS], key=lambda pair: pair[0].start)

    def _of(self, event: Event) -> _Mean:
        return self._means[event.start - self._first]

    def draw(self, axes: Axes, event: Event, name: str, colour: str) -> None:
        rate, column = self._rate_hz or 1, self._kept.index(self._profile.channels.index(name))
        unit = "Hz" if self._rate_hz else "cycles a sample"
        pitches = PITCHES[1:] * rate
        healthy = self._profile.notes.get("spectra", {}).get(event.regime, {}).get(name)
        if healthy and len(healthy) == len(PITCHES):
            axes.plot(pitches, healthy[1:], color=WINDOW_COLOURS[0], label="healthy")
        elif self._means[_QUIET].count:
            quiet = self._means[_QUIET].amplitudes(column)
            axes.plot(pitches, quiet[1:], color=WINDOW_COLOURS[0], label="outside events")
        axes.plot(pitches, self._of(event).amplitudes(column)[1:], color=colour, label="during the event")
        if event.frequency:
            axes.axvline(event.frequency, color="0.2", ls=":", lw=1, label=f"{event.frequency:.3g} {unit}")
        log_scale(axes)
        axes.set_xlim(0, rate / 2)
        axes.set_xlabel(f"frequency ({unit})")
        axes.set_ylabel("amplitude")
        axes.set_title(f"{label(name)}, from sample {event.start:,}")
        axes.legend(fontsize=8)

"""The picture of `detect --plot`: signals, statistics, thresholds and events."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from edge_lrcd import Event, Profile
from edge_lrcd._files import StrPath

from .envelope import Envelope
from .figure import SIDE_TITLES, WINDOW_COLOURS, drawing, label, log_scale

MOST_SIGNALS = 10
NAMED = 2  # channels marked for each event
LABELLED_EVENTS = 6
EVENT_COLOUR = "#d55e00"
# A singular window would stretch the axis without end, so it stops at this many times the threshold.
MIN_SIDE_REACH = 30


class DetectionPlot:
    """Takes a traced run block by block. `first_sample` is the number of the first sample added."""

    def __init__(self, profile: Profile, rate_hz: float | None, first_sample: int = 0) -> None:
        self._profile = profile
        self._first = first_sample
        self._rate_hz = rate_hz
        self._signals = Envelope(len(profile.channels))
        self._statistics = {side: Envelope(len(profile.windows)) for side in SIDE_TITLES}

    def add(self, samples: np.ndarray, result: Any) -> None:
        self._signals.add(np.asarray(samples, dtype=float))
        highest = MIN_SIDE_REACH * max(threshold or 1 for threshold in self._thresholds("min"))
        self._statistics["max"].add(result.largest)
        self._statistics["min"].add(1 / np.maximum(result.smallest, 1 / highest))

    def save(self, path: StrPath, events: Sequence[Event]) -> None:
        """Events are numbered like the samples: the first sample added is `first_sample`."""
        shown = self._shown_channels(events)
        sides = [side for side in SIDE_TITLES if any(self._thresholds(side))]
        heights = [1.0] * len(shown) + [2.2] * len(sides)
        with drawing(path, 12, 1.2 + 0.8 * sum(heights)) as figure:
            panels = figure.subplots(len(heights), sharex=True, height_ratios=heights, squeeze=False)[:, 0]
            for axes, channel in zip(panels, shown, strict=False):
                self._draw_signal(axes, channel, events)
            for axes, side in zip(panels[len(shown) :], sides, strict=True):
                self._draw_statistic(axes, side)
                self._shade(axes, events, EVENT_COLOUR, 0.15)
            self._label_events(panels[0], events)
            panels[-1].set_xlim(self._x(0), self._x(max(self._signals.samples, 1)))
            panels[-1].set_xlabel(f"time ({self._unit()[0]})" if self._rate_hz else "sample")
            figure.suptitle(self._title(events, len(shown)))

    def _title(self, events: Sequence[Event], shown: int) -> str:
        title = f"{len(events):,} event{'s' * (len(events) != 1)} in {self._signals.samples:,} samples"
        if events:
            title += "; the channels most involved are shaded orange"
        total = len(self._profile.channels)
        return title + f" ({shown} of {total} channels shown)" * (shown < total)

    def _unit(self) -> tuple[str, float]:
        """The x axis's unit, and the samples in one."""
        if not self._rate_hz:
            return "sample", 1
        seconds = self._signals.samples / self._rate_hz
        name, size = ("h", 3600) if seconds > 6 * 3600 else ("min", 60) if seconds > 1200 else ("s", 1)
        return name, size * self._rate_hz

    def _x(self, position: Any) -> Any:
        return (position + self._first) / self._unit()[1]

    def _thresholds(self, side: str) -> list[float | None]:
        return [getattr(window, f"{side}_threshold") for window in self._profile.windows]

    def _span(self, event: Event) -> tuple[float, float]:
        """Start and width on the x axis; wide enough to be seen."""
        start = event.start - self._first
        end = self._signals.samples if event.end is None else event.end - self._first
        return self._x(start), max(end - start, self._signals.samples / 500) / self._unit()[1]

    def _shown_channels(self, events: Sequence[Event]) -> list[int]:
        named = Counter(name for event in events for name in event.channels[:NAMED])
        names = self._profile.channels
        return sorted(sorted(range(len(names)), key=lambda index: -named[names[index]])[:MOST_SIGNALS])

    def _shade(self, axes: Axes, events: Sequence[Event], colour: str, alpha: float) -> None:
        spans = [self._span(event) for event in events]
        axes.broken_barh(spans, (0, 1), transform=axes.get_xaxis_transform(), color=colour, alpha=alpha, lw=0)

    def _draw_signal(self, axes: Axes, channel: int, events: Sequence[Event]) -> None:
        name = self._profile.channels[channel]
        positions, values = self._signals.line(channel)
        axes.plot(self._x(positions), values, color="0.3", lw=0.5, zorder=0.5)
        axes.set_ylabel(label(name), rotation=0, ha="right", va="center")
        if np.isfinite(values).any():
            # One wild sample must not flatten the rest.
            low, high = np.nanquantile(values, [0.002, 0.998])
            if 0 < 20 * (high - low) < np.nanmax(values) - np.nanmin(values):
                axes.set_ylim(2 * low - high, 2 * high - low)
        self._shade(axes, [event for event in events if name in event.channels[:NAMED]], EVENT_COLOUR, 0.35)
        self._shade(axes, [event for event in events if name not in event.channels[:NAMED]], "0.5", 0.15)

    def _draw_statistic(self, axes: Axes, side: str) -> None:
        for index, threshold in enumerate(self._thresholds(side)):
            if threshold:
                positions, values = self._statistics[side].line(index)
                colour, name = WINDOW_COLOURS[index], f"window {self._profile.windows[index].length}"
                axes.plot(self._x(positions), np.maximum(values, 0.05), color=colour, lw=0.6, label=name)
                axes.axhline(threshold, color="white", lw=2.2, zorder=3)
                axes.axhline(threshold, color=colour, ls="--", lw=1.2, zorder=3)
        axes.plot([], [], color="0.3", ls="--", label="its threshold")
        log_scale(axes)
        axes.set_ylabel(SIDE_TITLES[side].replace(" eig", "\neig"), rotation=0, ha="right", va="center")
        for line in axes.legend(loc="center left", bbox_to_anchor=(1, 0.5)).get_lines():
            line.set_linewidth(1.5)

    def _label_events(self, axes: Axes, events: Sequence[Event]) -> None:
        """Name the channels of the longest events, as far as the labels have room."""
        taken: list[float] = []
        total = max(self._signals.samples, 1)
        for event in sorted(events, key=lambda event: -self._span(event)[1]):
            place = min((event.start - self._first) / total, 0.88)
            if len(taken) < LABELLED_EVENTS and all(abs(place - other) > 0.16 for other in taken):
                taken.append(place)
                text = "\n".join([f"{event.side}:", *map(label, event.channels[:NAMED])])
                axes.text(place, 1.05, text, transform=axes.transAxes, color=EVENT_COLOUR, va="bottom")

"""The picture of `detect --plot`: the score, the regime, the signals, the events and their tones."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from edge_lrcd import Event, Profile, Result
from edge_lrcd._files import StrPath
from edge_lrcd._views import UNKNOWN_REGIME

from .envelope import Envelope
from .figure import WINDOW_COLOURS, drawing, label, log_scale
from .spectrum import ToneSpectra

MOST_SIGNALS = 10
NAMED = 2  # channels marked for each event
LABELLED_EVENTS = 6
SPECTRUM_HEIGHT = 2.6
EVENT_COLOUR = "#d55e00"
MARK_COLOURS = {"caught": "#009e73", "missed": "#b3261e", "false event": "0.15"}
# A singular window would stretch the axis without end.
LOWEST_SCORE, HIGHEST_SCORE = 0.1, 100

#: Stretches of samples to show under the score, by the name of their row.
Marks = dict[str, list[tuple[int, int | None]]]


class DetectionPlot:
    """Takes a scored run block by block. `first_sample` is the number of the first sample added.

    The x axis counts samples, so that gaps take no room, and its labels are read off the clock.
    """

    def __init__(self, profile: Profile, rate_hz: float | None, first_sample: int = 0) -> None:
        self._profile = profile
        self._first = first_sample
        self._rate_hz = rate_hz
        self._signals = Envelope(len(profile.channels))
        self._course = Envelope(3)  # score, regime and time
        self._spectra = ToneSpectra(profile, rate_hz, first_sample)

    def add(self, samples: np.ndarray, result: Result, times: np.ndarray | None = None) -> None:
        assert result.score is not None
        if times is None:
            times = (self._first + self._signals.samples + np.arange(len(samples))) / (self._rate_hz or 1)
        self._signals.add(np.asarray(samples, dtype=float))
        self._spectra.add(np.asarray(samples, dtype=float), result)
        score = np.where(result.score > 0, np.clip(result.score, LOWEST_SCORE, HIGHEST_SCORE), np.nan)
        regimes = (
            0 * times if result._regimes is None else np.minimum(result._regimes, len(self._profile.regimes))
        )
        self._course.add(np.column_stack([score, regimes, times]))

    def draw(
        self, events: Sequence[Event], path: StrPath | None = None, marks: Marks | None = None
    ) -> Figure:
        """Events and marks are numbered like the samples: the first sample added is `first_sample`."""
        shown, regimes = self._shown_channels(events), len(self._profile.regimes)
        heights = (
            [2.6]
            + [0.2 + 0.2 * len(marks or ())] * bool(marks)
            + [0.5 + 0.15 * regimes] * (regimes > 1)
            + [1.0] * len(shown)
        )
        tones = self._spectra.shown(events)
        parts = [1.2 + 0.8 * sum(heights)] + [SPECTRUM_HEIGHT] * bool(tones)
        with drawing(path, 12, sum(parts)) as figure:
            places = figure.subfigures(len(parts), height_ratios=parts, squeeze=False)[:, 0]
            panels = places[0].subplots(len(heights), sharex=True, height_ratios=heights, squeeze=False)[:, 0]
            for number, (event, name) in enumerate(tones, 1):
                self._spectra.draw(places[1].add_subplot(1, len(tones), number), event, name, EVENT_COLOUR)
            self._draw_score(panels[0], events)
            if marks:
                self._draw_marks(panels[1], marks)
            if regimes > 1:
                self._draw_regime(panels[1 + bool(marks)])
            for axes, channel in zip(panels[-len(shown) :], shown, strict=True):
                self._draw_signal(axes, channel, events)
            self._label_events(panels[0], events)
            self._label_time(panels[-1])
            figure.suptitle(self._title(events, len(shown)))
        return figure

    def _title(self, events: Sequence[Event], shown: int) -> str:
        title = f"{len(events):,} event{'s' * (len(events) != 1)} in {self._signals.samples:,} samples"
        if events:
            title += "; the channels most involved are shaded orange"
        total = len(self._profile.channels)
        return title + f" ({shown} of {total} channels shown)" * (shown < total)

    def _label_time(self, axes: Axes) -> None:
        axes.set_xlim(self._first, self._first + max(self._signals.samples, 1))
        starts = self._first + np.arange(len(self._course.low)) * self._course.width
        known = np.isfinite(self._course.low[:, 2])
        times = np.maximum.accumulate(self._course.low[known, 2])
        if not self._rate_hz or len(times) < 2 or times[-1] == times[0]:
            axes.set_xlabel("sample")
            return
        seconds = times[-1] - times[0]
        units = [("days", 86400, 4), ("h", 3600, 6), ("min", 60, 20), ("s", 1, 0)]
        unit, size = next((unit, size) for unit, size, least in units if seconds > least * size)
        origin = times[0] if times[0] > 1000 * seconds or times[0] > 1e9 else 0  # a date, as a number
        times = (times - origin) / size
        ticks = np.array(MaxNLocator(9, steps=[1, 2, 5, 10]).tick_values(times[0], times[-1]))
        ticks = ticks[(ticks >= times[0]) & (ticks <= times[-1])]
        places = np.interp(ticks, times, starts[known])
        apart = np.diff(places, append=np.inf) > self._signals.samples / 25  # not all within one gap
        axes.set_xticks(places[apart], [f"{tick:.10g}" for tick in ticks[apart]])
        axes.set_xlabel(f"time ({unit})" + f" after {origin:.15g} s" * bool(origin))

    def _span(self, event: Event) -> tuple[float, float]:
        """Start and width on the x axis; wide enough to be seen."""
        start = event.start - self._first
        end = self._signals.samples if event.end is None else event.end - self._first
        return event.start, max(end - start, self._signals.samples / 500)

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
        axes.plot(positions + self._first, values, color="0.3", lw=0.5, zorder=0.5)
        axes.set_ylabel(label(name), rotation=0, ha="right", va="center")
        if np.isfinite(values).any():
            # One wild sample must not flatten the rest.
            low, high = np.nanquantile(values, [0.002, 0.998])
            if 0 < 20 * (high - low) < np.nanmax(values) - np.nanmin(values):
                axes.set_ylim(2 * low - high, 2 * high - low)
        self._shade(axes, [event for event in events if name in event.channels[:NAMED]], EVENT_COLOUR, 0.35)
        self._shade(axes, [event for event in events if name not in event.channels[:NAMED]], "0.5", 0.15)

    def _draw_score(self, axes: Axes, events: Sequence[Event]) -> None:
        positions, values = self._course.line(0)
        axes.plot(positions + self._first, values, color=WINDOW_COLOURS[0], lw=0.7)
        axes.axhline(1, color="0.2", ls="--", lw=1)
        axes.text(1.005, 1, "alarm", transform=axes.get_yaxis_transform(), va="center")
        axes.update_datalim([(self._first, 0.4), (self._first, 1.5)])
        log_scale(axes)
        axes.set_ylabel("score", rotation=0, ha="right", va="center")
        self._shade(axes, events, EVENT_COLOUR, 0.15)

    def _draw_marks(self, axes: Axes, marks: Marks) -> None:
        stop, least = self._first + self._signals.samples, self._signals.samples / 500
        for row, (name, spans) in enumerate(marks.items()):
            bars = [(start, max((end or stop) - start, least)) for start, end in spans]
            axes.broken_barh(bars, (row - 0.35, 0.7), color=MARK_COLOURS[name], lw=0)
        axes.set_yticks(range(len(marks)), list(marks))
        axes.set_ylim(len(marks) - 0.5, -0.5)

    def _draw_regime(self, axes: Axes) -> None:
        positions, values = self._course.line(1)
        axes.plot(positions + self._first, values, color=WINDOW_COLOURS[2], lw=1.2)
        names = [*self._profile.regimes, UNKNOWN_REGIME]
        names = names if values.max(initial=0) == len(names) - 1 else names[:-1]
        axes.set_yticks(range(len(names)), map(label, names))
        axes.set_ylim(-0.5, len(names) - 0.5)
        axes.set_ylabel("regime", rotation=0, ha="right", va="center")

    def _label_events(self, axes: Axes, events: Sequence[Event]) -> None:
        """Name the channels of the longest events, as far as the labels have room."""
        taken: list[float] = []
        total = max(self._signals.samples, 1)
        for event in sorted(events, key=lambda event: -self._span(event)[1]):
            place = min((event.start - self._first) / total, 0.88)
            if len(taken) < LABELLED_EVENTS and all(abs(place - other) > 0.16 for other in taken):
                taken.append(place)
                text = "\n".join([f"{event.kind}:", *map(label, event.channels[:NAMED])])
                axes.text(place, 1.05, text, transform=axes.transAxes, color=EVENT_COLOUR, va="bottom")

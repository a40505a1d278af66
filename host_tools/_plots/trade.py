"""The picture of what an alarm at another score would gain and lose."""

from __future__ import annotations

from collections.abc import Sequence

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from .figure import WINDOW_COLOURS, drawing

Curve = Sequence[float] | None


def draw_trade(scores: Sequence[float], false_events: Curve, in_alarm: Curve, caught: Curve) -> Figure:
    curves = {"False events": false_events, "Healthy time in alarm": in_alarm, "Faults caught": caught}
    drawn = {title: curve for title, curve in curves.items() if curve}
    with drawing(None, 4 * max(len(drawn), 1), 2.8) as figure:
        for number, (title, curve) in enumerate(drawn.items(), 1):
            axes = figure.add_subplot(1, len(drawn), number)
            axes.plot(scores, curve, "o-", color=WINDOW_COLOURS[0], ms=4, clip_on=False)
            axes.axvline(1, color="0.2", ls="--", lw=1)
            axes.set(title=title, xscale="log", xlabel="score at which the alarm is raised")
            axes.set_xticks([0.5, 1, 2, 5, 10], ["0.5", "1", "2", "5", "10"])
            axes.minorticks_off()
            if curve is false_events:
                axes.set_ylim(0, 1.05 * max(*curve, 1))
                axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
            else:
                axes.set_ylim(0, 1.05)
                axes.yaxis.set_major_formatter(PercentFormatter(1))
    return figure

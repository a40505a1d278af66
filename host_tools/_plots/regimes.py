"""The strip of `calibrate --plot` that shows which regime ran when."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from host_tools._calibration.pipeline import Calibration
from host_tools._calibration.regimes.blocks import BLOCK, Meter

from .figure import label, log_scale

COLOURS = ("#56b4e9", "#e69f00", "#009e73", "#cc79a7", "#f0e442", "#0072b2", "#d55e00", "#8c6bb1")
UNFITTED = "0.5"
POINTS = 2000


def draw_regimes(axes: Axes, calibration: Calibration) -> None:
    values, division = calibration.inputs.values, calibration.division
    length = min(max(BLOCK, len(values) // POINTS), len(values))
    if meter := Meter.of(values, length):
        spreads = np.exp(np.log(meter.blocks(0, len(values)).spreads).mean(axis=1))
        axes.plot(
            (np.arange(len(spreads)) + 0.5) * length, spreads / np.median(spreads), color="0.15", lw=0.7
        )
    shown = []
    for number, note in enumerate(calibration.profile.notes["regimes"]):
        caught = "".join(f", catches θ = {change['strength']:g}" for change in note["sensitivity"][:1])
        shown.append(
            (division.of(number), COLOURS[number], f"{label(note['name'])}: {note['share']:.0%}{caught}")
        )
    shown += [(division.unfitted, UNFITTED, "too short to fit")] * bool(division.unfitted)
    for stays, colour, _ in shown:
        spans = [(stay.start, len(stay)) for stay in stays]
        axes.broken_barh(spans, (0, 1), transform=axes.get_xaxis_transform(), color=colour, alpha=0.5, lw=0)
    log_scale(axes)
    axes.set(
        title=f"Regimes; switches are left white. The panels below are for regime {_longest(calibration)}",
        xlabel="row, with the recordings laid end to end",
        ylabel="spread, over its median",
        xlim=(0, len(values)),
    )
    handles = [Patch(color=colour, alpha=0.5, label=text) for _, colour, text in shown]
    axes.legend(handles=handles, loc="center left", bbox_to_anchor=(1, 0.5))


def _longest(calibration: Calibration) -> str:
    return label(calibration.profile.regimes[calibration.noises.index(calibration.noise)])

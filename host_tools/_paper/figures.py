"""The paper's figures, drawn from our own results."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from edge_lrcd import Detector
from host_tools import theory

from . import swarm
from .experiments import CHANNELS, DELAY_STRENGTH, DELAY_WINDOW, WINDOW, Rows

_SIMULATION = "simulation ± 2 standard errors"


def _column(rows: Rows, name: str) -> np.ndarray:
    return np.array([row[name] for row in rows])


def _single_plot(title: str, x: str, y: str) -> tuple[Figure, Axes]:
    figure = Figure((6.4, 4.2), layout="constrained")
    axes = figure.add_subplot(title=title, xlabel=x, ylabel=y)
    axes.grid(alpha=0.3)
    return figure, axes


def correlation_figure(rows: Rows) -> Figure:
    title = f"Largest eigenvalues of two windows (p = {CHANNELS}, w = {WINDOW})"
    figure, axes = _single_plot(title, "overlap, 1 − δ/w", "correlation")
    overlaps, errors = _column(rows, "overlap"), 2 * _column(rows, "standard_error")
    axes.errorbar(overlaps, _column(rows, "correlation"), errors, fmt="o-", label=_SIMULATION)
    slope = theory.correlation_slope(CHANNELS, WINDOW)
    axes.plot([1 - 1 / slope, 1], [0, 1], "--", label=f"Lemma 1 read as 1 − β·δ/w, β = {slope:.2f}")
    axes.legend()
    return figure


def delay_figure(rows: Rows) -> Figure:
    title = f"Delay of T1 (p = {CHANNELS}, w = {DELAY_WINDOW}, θ = {DELAY_STRENGTH:g})"
    figure, axes = _single_plot(title, "threshold b", "mean delay, samples")
    levels, errors = _column(rows, "threshold"), 2 * _column(rows, "standard_error")
    axes.errorbar(levels, _column(rows, "simulation"), errors, fmt="o-", label=_SIMULATION)
    axes.plot(levels, _column(rows, "proposition_3"), "s--", label="Proposition 3")
    axes.plot(levels, _column(rows, "divergence_bound"), "^:", label="divergence bound, corrected")
    axes.set_ylim(bottom=0)
    axes.legend()
    return figure


def _snapshot(axes: Axes, agents: swarm.Swarm, step: int, name: str) -> None:
    position, velocity = agents.positions[step], agents.velocities[step]
    axes.quiver(
        position.real, position.imag, velocity.real, velocity.imag, scale=18, width=0.008, pivot="mid"
    )
    axes.set(title=f"{name}, step {step}", xticks=[], yticks=[])
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.15)


def swarm_figure(seed: int) -> Figure:
    figure = Figure((10, 7), layout="constrained")
    figure.suptitle(f"A swarm of {swarm.AGENTS} agents: our simulation, not the authors' data")
    grid = figure.add_gridspec(2, 1)
    above, below = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    snapshots, traces = above.subplots(1, 3), below.subplots(1, 2, sharey=True)
    profile = swarm.profile()
    for pattern, snapshot, axes in zip(swarm.PATTERNS, snapshots[1:], traces, strict=True):
        agents = swarm.simulate(pattern, seed)
        if pattern == swarm.PATTERNS[0]:
            _snapshot(snapshots[0], agents, swarm.CHANGE - 1, "random")
        _snapshot(snapshot, agents, len(agents.positions) - 1, pattern)
        smallest = Detector(profile).run(agents.samples, trace=True).smallest
        assert smallest is not None
        axes.semilogy(1 / smallest[:, 0], label=f"T2 statistic, w = {swarm.WINDOW}")
        axes.axhline(
            profile.windows[0].min_threshold, color="C3", ls="--", label=f"threshold, ARL {swarm.ARL:,.0f}"
        )
        axes.axvline(swarm.CHANGE, color="grey", ls=":", label="change")
        axes.set(title=f"random to {pattern}", xlabel="step")
    traces[0].set_ylabel("1 / smallest eigenvalue")
    traces[0].legend(loc="center right", fontsize="small")
    return figure

"""The recomputed tables, as Markdown and CSV."""

from __future__ import annotations

from typing import Any

from . import swarm
from .experiments import CHANNELS, DELAY_STRENGTH, DELAY_WINDOW, WINDOW, Rows

_SIZE = f"p = {CHANNELS}, w = {WINDOW}"
_SECTIONS = {
    "product_moments": f"Table I: E[Z(t) Z(t + lag)] and Lemma 1's bound ({_SIZE})",
    "thresholds": f"Table II: thresholds for T1 ({_SIZE})",
    "correlation": f"Correlation against overlap ({_SIZE}; the paper prints no values)",
    "delay": f"Delay against its bounds (p = {CHANNELS}, w = {DELAY_WINDOW}, strength {DELAY_STRENGTH:g}; "
    "the paper prints no values)",
    "swarm": f"T2 on a swarm that changes at step {swarm.CHANGE} (our simulation, not the authors' data)",
}


def _cell(value: Any) -> str:
    return f"{value:.3f}" if isinstance(value, float) else "" if value is None else str(value)


def _sideways_table(rows: Rows) -> str:
    """One line for each quantity, as the paper sets its tables."""
    lines = [[name.replace("_", " "), *(_cell(row[name]) for row in rows)] for name in rows[0]]
    widths = [max(3, *map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    return "".join(f"| {' | '.join(map(str.ljust, line, widths))} |\n" for line in lines)


def as_markdown(results: dict[str, Rows]) -> str:
    sections = (f"## {title}\n\n{_sideways_table(results[name])}" for name, title in _SECTIONS.items())
    opening = '# Xie and Xie, recomputed\n\n"Printed" rows are the paper\'s. All others were computed here.\n'
    return "\n".join([opening, *sections])


def as_csv(rows: Rows) -> str:
    lines = [
        list(rows[0]),
        *(["" if value is None else str(value) for value in row.values()] for row in rows),
    ]
    return "".join(",".join(line) + "\n" for line in lines)

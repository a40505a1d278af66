"""LabVIEW measurement files (.lvm), whose header states the layout."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

from .cells import number_in
from .columns import infer_columns
from .header import Header
from .layout import Layout
from .splitting import Splitter
from .table import NoSamples, Options, Report, check_width

_SAMPLED_ROWS = 200


def is_labview(lines: Sequence[str]) -> bool:
    return lines[0].startswith("LabVIEW Measurement")


def labview_layout(lines: Sequence[str], options: Options, report: Report) -> tuple[Layout, float | None]:
    """The layout, and the rate that the header states."""
    report.format["format"] = "LabVIEW measurement"
    top = next((index for index, line in enumerate(lines) if line.startswith("X_Value")), None)
    if top is None:
        raise NoSamples
    splitter = Splitter("," if lines[top].startswith("X_Value,") else "\t")
    settings = {cells[0]: cells[1] for cells in map(splitter.split, lines[:top]) if len(cells) > 1}
    names = splitter.split(lines[top])
    check_width(len(names))
    below = map(splitter.split, lines[top + 1 : top + 1 + _SAMPLED_ROWS])
    rows = [row for row in below if any(row) and (not row[0] or number_in(row[0]) is not None)]
    if not rows:
        raise NoSamples
    if not options.decimal:
        # Early versions do not state the mark, but none groups thousands.
        commas = any("," in cell and number_in(cell) is not None for row in rows for cell in row)
        options = replace(options, decimal="," if commas or settings.get("Decimal_Separator") == "," else ".")
    columns = infer_columns(rows, len(names), splitter.separator, options, report)
    is_timed = settings.get("X_Dimension", "Time") == "Time"
    header = Header(top, names, ["s" if is_timed and name == "X_Value" else "" for name in names])
    step = number_in(settings.get("Delta_X", "")) or 0.0
    rate = float(f"{1 / step:.6g}") if is_timed and 1e-12 < step < math.inf else None
    return Layout(splitter, columns, min(len(rows[-1]), len(names)), header, top + 1), rate

"""A pandas data frame, read by the rules that hold for a file."""

from __future__ import annotations

from typing import Any

import numpy as np

from edge_lrcd import InputError
from host_tools._recording import Recording
from host_tools._recording.clock import Timeline
from host_tools._recording.names import listed
from host_tools._recording.roles import Use, assign_roles
from host_tools._recording.table import JUDGED_ROWS, Batch, Kind, Table


def _column(series: Any) -> tuple[np.ndarray, Kind]:
    import pandas as pd

    if series.dtype.kind in "Mm":
        origin = pd.Timestamp(0, tz=series.dt.tz) if series.dtype.kind == "M" else pd.Timedelta(0)
        return (series - origin).dt.total_seconds().to_numpy(float), Kind.DATETIME
    if series.dtype.kind == "c":
        raise InputError(f"column {series.name!r} is complex. Give its real and imaginary parts as two.")
    values = pd.to_numeric(series, errors="coerce").to_numpy(float, na_value=np.nan)
    is_text = 2 * np.count_nonzero(~np.isnan(values)) < series.count()
    return values, Kind.TEXT if is_text else Kind.NUMBER


def read_frame(frame: Any, every_column: bool) -> Recording:
    """The rate and gaps come from a clock or a time index. Without `every_column`, only channels are kept."""
    series = [column for _, column in frame.items()]
    names = [str(name) for name in frame.columns]
    stamps = [frame.index.to_series()] if frame.index.dtype.kind in "Mm" else []
    values, kinds = zip(*map(_column, series + stamps), strict=True)
    table = Table(names + [""] * len(stamps), list(kinds), iter(()))
    rows = Batch(np.column_stack(values))
    roles = assign_roles(table, rows.part(0, JUDGED_ROWS))
    timeline = Timeline(table, roles)
    timeline.learn(rows.part(0, JUDGED_ROWS))
    timeline.feed(rows)
    timeline.finish()

    kept = [i for i in range(len(names)) if every_column or roles[i].use in (Use.CHANNEL, Use.EMPTY)]
    if not kept:
        raise InputError(f"none of the columns {listed(names)} looks like a sensor. Name some in `channels`.")
    left_out = [i for i in range(len(names)) if i not in kept]
    warnings = [
        f"ignored {names[i]!r}: {roles[i].doubt}. To keep it, give `channels`."
        for i in left_out
        if roles[i].doubt
    ]
    if timeline.column is not None:
        warnings += timeline.warnings(repr(table.names[timeline.column] or "index"))
    return Recording(
        [names[i] for i in kept],
        rows.values[:, kept],
        timeline.rate_hz,
        [names[i] for i in left_out],
        warnings,
        timeline.gaps,
    )

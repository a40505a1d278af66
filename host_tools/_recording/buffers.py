"""Rows that hold several samples in turn: x, y, z, x, y, z and so on."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from edge_lrcd import InputError
from edge_lrcd._limits import MAX_CHANNELS

from .matching import select
from .roles import assign_roles
from .table import Batch, Options, Report, Table, Use, counted

_FEWEST_SAMPLES = 4
# Fewer columns that are all alike are more often several sensors of one kind.
_FEWEST_ALIKE = 16


def _period(values: np.ndarray) -> int | None:
    """After how many columns their levels repeat."""
    count = values.shape[1]
    with np.errstate(all="ignore"):
        means, spread = values.mean(axis=0), float(np.median(values.std(axis=0)))
        for period in range(1, min(count // _FEWEST_SAMPLES, MAX_CHANNELS) + 1):
            if count % period == 0:
                levels = means.reshape(-1, period)
                scatter = levels.std(axis=0).mean()
                if scatter < max(2 * spread / np.sqrt(len(values)), 0.1 * levels.mean(axis=0).std()):
                    return period
    return None


def buffer_hint(names: list[str], values: np.ndarray) -> str | None:
    """A warning, if channels with no names of their own look like the samples of a buffer."""
    stems = {re.sub(r"\d+", "", name) for name in names}
    values = values[np.isfinite(values).all(axis=1)]
    is_list = stems != {""} and all(re.search(r"_\d+$", name) for name in names)
    period = _period(values) if len(stems) <= len(names) / _FEWEST_SAMPLES and len(values) > 1 else None
    if period is None or (period == 1 and len(names) < _FEWEST_ALIKE / (1 + is_list)):
        return None
    pattern = f"repeat their levels every {period}" if period > 1 else "are all alike"
    return (
        f"its {len(names)} columns {pattern}. If each row holds {len(names) // period} samples of "
        f"{counted(period, 'channel')}, add --interleaved {period}."
    )


def _regrouped(
    batches: Iterator[Batch], kept: list[int], buffer: list[int], channels: int, report: Report
) -> Iterator[Batch]:
    rows_each = max(channels // len(buffer), 1)
    rest = None
    for batch in batches:
        batch = batch if rest is None else Batch.joined([rest, batch])
        end = len(batch) - len(batch) % rows_each
        rest = Batch(batch.values[end:])
        samples = batch.values[:end, buffer].reshape(-1, channels)
        shared = np.repeat(batch.values[:end:rows_each, kept], max(len(buffer) // channels, 1), axis=0)
        yield Batch(
            np.hstack([shared, samples]), [min(row, end) * len(buffer) // channels for row in batch.restarts]
        )
    if rest:
        report.warn(f"the last sample lacks some of its {channels} channels, and was skipped")


def deinterleaved(table: Table, channels: int, options: Options, report: Report) -> tuple[Table, Options]:
    """The table with a row for each sample. Clocks and labels are repeated for all samples of their row."""
    roles = assign_roles(table, table.head(options))
    buffer = [index for index, role in enumerate(roles) if role.use is Use.CHANNEL]
    if options.columns is not None:
        # More columns than there are channels can only be the buffer's.
        with suppress(InputError):
            if len(asked := select(options.columns, table.names)) > channels:
                buffer, options = asked, replace(options, columns=None)
    if not buffer or (len(buffer) % channels and channels % len(buffer)):
        raise InputError(
            f"a row has {counted(len(buffer), 'reading')}, which is no whole number of samples of "
            f"{channels} channels. Check --interleaved, or give the buffer's columns with --columns."
        )
    kept = [
        at for at, role in enumerate(roles) if at not in buffer and role.use not in (Use.CHANNEL, Use.EMPTY)
    ]
    samples = table.rearranged(
        kept, [""] * channels, _regrouped(table.batches, kept, buffer, channels, report)
    )
    samples.uses = dict(enumerate([roles[at].use for at in kept] + [Use.CHANNEL] * channels))
    if len(buffer) > channels:
        report.format["shape"] = f"{len(buffer) // channels} samples in each row"
    return samples, options

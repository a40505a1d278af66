"""Rows that hold several samples in turn: x, y, z, x, y, z and so on."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from edge_lrcd import InputError
from edge_lrcd._limits import MAX_CHANNELS

from .matching import select
from .names import listed
from .roles import assign_roles
from .table import Batch, Options, Report, Table, Use, counted

# With fewer samples in a row, levels that are only roughly alike are more often two sensors of one kind.
_MANY_SAMPLES = 4
# So are fewer columns than this that are all alike: as columns, and as the items of one list.
_FEWEST_ALIKE = 16
_FEWEST_ALIKE_IN_A_LIST = 5
_COMPARED_ROWS = 256
_MARGINS = [(0, 0), (1, 0), (0, 1), (2, 0), (1, 1)]


def _repeat(columns: np.ndarray) -> bool:
    """Whether `columns`, of shape (rows, samples, channels), keep each channel's level and spread."""
    rows, samples, channels = columns.shape
    with np.errstate(all="ignore"):
        levels, spreads = columns.mean(axis=0), columns.std(axis=0)
        chance, slight = 2 * spreads.mean() / np.sqrt(rows), 0.1 * levels.mean(axis=0).std()
        limit = max(chance, slight) if channels == 1 or samples >= _MANY_SAMPLES else min(chance, slight)
        spreads_agree = spreads.std(axis=0).mean() <= spreads.mean() * (0.05 + 1.5 / np.sqrt(rows))
        return bool(levels.std(axis=0).mean() < limit and spreads_agree)


def _stem(name: str) -> str:
    return re.sub(r"[._]?\d+", "", name)


def _alike(names: Sequence[str], channels: list[int]) -> list[int]:
    """The channels whose names differ from another's at most in a number, if most do."""
    stems = Counter(_stem(names[at]) for at in channels)
    found = [at for at in channels if stems[_stem(names[at])] > 1]
    return found if 2 * len(found) > len(channels) else []


def buffer_hint(table: Table, head: Batch, channels: list[int]) -> str | None:
    """A warning, if channels with no names of their own look like the samples of a buffer."""
    columns = _alike(table.names, channels)
    values = head.values[:_COMPARED_ROWS, columns]
    values = values[np.isfinite(values).all(axis=1)]
    is_list = all(re.search(r"_\d+$", table.names[at]) for at in columns)
    fewest_alike = _FEWEST_ALIKE_IN_A_LIST if is_list else _FEWEST_ALIKE
    # A reading or two of another kind may stand beside the buffer.
    for start, spare in _MARGINS if len(values) > 1 else ():
        count = len(columns) - start - spare
        buffer, is_whole = values[:, start : start + count], count == len(columns)
        for period in range(1, min(count // (2 if is_whole else _MANY_SAMPLES), MAX_CHANNELS) + 1):
            if count % period:
                continue
            holds = f"If each row holds {count // period} samples of {counted(period, 'channel')}"
            if _repeat(buffer.reshape(len(buffer), -1, period)):
                if period == 1 and count < fewest_alike:
                    return None
                pattern = f"repeat their levels every {period}" if period > 1 else "are all alike"
                part = "" if is_whole else f" --columns {columns[start]}-{columns[start + count - 1]}"
                return f"{count} columns {pattern}. {holds}, add --interleaved {period}{part}."
            in_runs = buffer.reshape(len(buffer), period, -1).swapaxes(1, 2)
            if count // period >= 2 * _MANY_SAMPLES and _repeat(in_runs):
                return f"{count} columns form {period} alike runs. {holds}, write the channels in turn."
    return None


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
    readings = [index for index, role in enumerate(roles) if role.use is Use.CHANNEL]
    buffer = _alike(table.names, readings) or readings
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
    if left := [table.names[at] for at in readings if at not in buffer and table.names[at]]:
        report.warn(f"ignored {listed(left)} (one value for several samples)")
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

"""Tables with a row for each sensor and moment, turned into a column for each sensor."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack

import numpy as np

from edge_lrcd import InputError
from edge_lrcd._names import find_column

from .alignment import LIVE_ROWS, Aligner, Readings
from .columns import come_round
from .matching import asked_names
from .names import listed, shown
from .sensors import Shape, candidate_keys, find_shape, groups, names_sensors, value_column
from .spool import Spool, in_order
from .table import JUDGED_ROWS, MAX_COLUMNS, Batch, Kind, Options, Report, Table, Use, check_width
from .texts import as_text

_ROWS_OF_A_LATE_SENSOR = 64
_ROWS_AT_A_TIME = 16 * JUDGED_ROWS


def _names(table: Table, rows: Batch, shape: Shape) -> list[str]:
    """The channels of the sensors that have one row each in `rows`."""
    leads = [
        "" if table.kinds[key] is Kind.TEXT else f"{table.names[key] or 'sensor'} " for key in shape.keys
    ]
    parts = [
        [lead + text for text in as_text(table.cells(rows, key))]
        for lead, key in zip(leads, shape.keys, strict=True)
    ]
    endings = [
        f" {table.names[at]}" if table.names[at] else f"_{place}" for place, at in enumerate(shape.values)
    ]
    return [
        " ".join(filter(None, words)) + ending
        for words in zip(*parts, strict=True)
        for ending in (endings if endings[1:] else [""])
    ]


def _warn_of_turns(table: Table, head: Batch, candidates: Iterable[int], report: Report) -> None:
    for index in candidates:
        cells = as_text(table.cells(head.part(0, 100), index)).tolist()
        # Sensors with different rates keep no fixed order.
        changes = sum(map(str.__ne__, cells, cells[1:]))
        is_mixed = len(set(cells)) <= len(cells) / 3 and changes > 0.6 * len(cells)
        if come_round(cells) or (is_mixed and table.kinds[index] is Kind.TEXT):
            other = next(cell for cell in cells if cell != cells[0])
            report.warn(
                f"rows marked {shown(cells[0])} and {shown(other)} take turns, and were read as one "
                "sensor's. If they come from different sensors, name that column 'sensor'."
            )


def _asks_for_columns(table: Table, candidates: Sequence[int], options: Options) -> bool:
    """Whether the user, or a profile, asks for columns of the table as it stands."""
    own = [index for index in range(len(table.names)) if table.names[index] and index not in candidates]
    by_place = not (options.match and any(table.names))
    return not table.is_long and any(
        (by_place and re.fullmatch(r"(ch)?\d+([-:]\d+)?", name))
        or find_column(name, table.names, own, []) is not None
        for name in asked_names(options)
    )


def _with_late_sensors(table: Table, head: Batch, candidates: Sequence[int], stack: ExitStack) -> Batch:
    """The first rows and some of each sensor that comes after them, which takes a pass over the table."""
    keys = [at for at in candidates if len(groups(head, [at])[0]) <= max(len(head) / 4, 1)]
    spool, found, passed = Spool(len(table.names), stack), [head], 0
    counts: Counter[bytes] = Counter()
    for batch in filter(None, table.batches):
        spool.append(batch)
        firsts, sensors = groups(batch, keys)
        wanted = np.zeros(len(batch), bool)
        for sensor, first in enumerate(firsts):
            name = batch.values[first, keys].tobytes()
            if counts[name] < _ROWS_OF_A_LATE_SENSOR and len(counts) <= MAX_COLUMNS:
                own = np.flatnonzero(sensors == sensor)[: _ROWS_OF_A_LATE_SENSOR - counts[name]]
                wanted[own] = True
                counts[name] += len(own)
        wanted[: max(len(head) - passed, 0)] = False
        passed += len(batch)
        found.append(Batch(batch.values[wanted]))
    table.batches = spool.batches()
    return Batch.joined(found)


def _telling_rows(table: Table, candidates: list[int], options: Options, stack: ExitStack) -> Batch:
    """Rows in which every sensor should appear."""
    rows, key = table.head(options), candidates[0]
    is_named = names_sensors(table, key)
    is_narrow = is_named and value_column(table, candidates) is not None
    if is_narrow or any(1 < len(groups(rows, [at])[0]) <= len(rows) / 2 for at in candidates):
        rows = table.head(options, LIVE_ROWS)

    def lacks_some() -> bool:
        return is_narrow and len(groups(rows, candidates)[0]) < len(asked_names(options))

    while options.live and lacks_some() and len(more := table.head(options, len(rows) + 1)) > len(rows):
        rows = more
    if len(rows) < table.judged_rows and not options.live:
        return rows
    # Where one sensor follows another, the first rows do not show them all.
    shape = find_shape(table, rows, candidates)
    may_be_first = len(groups(rows, [key])[0]) == 1 and (
        lacks_some()
        if options.live
        else is_narrow or (is_named and table.kinds[key] is Kind.TEXT and options.rows[1] is None)
    )
    if may_be_first or (shape and shape.needs_sorting):
        return _with_late_sensors(table, rows, candidates, stack)
    return rows


def pivoted(table: Table, options: Options, report: Report, stack: ExitStack) -> Table:
    """The table with a column for each sensor, if it has a row for each. Any other comes back as it is."""
    rows = table.head(options)
    if not (candidates := candidate_keys(table, rows, options)):
        return table
    as_it_stands = _asks_for_columns(table, candidates, options)
    if not as_it_stands:
        rows = _telling_rows(table, candidates, options, stack)
    shape = find_shape(table, rows, candidates)
    if shape is None:
        _warn_of_turns(table, rows, candidates, report)
    elif not as_it_stands:
        return _pivot(table, rows, shape, options, report, stack)
    elif len(firsts := groups(rows, shape.keys)[0]) > 1:
        names = listed(_names(table, Batch(rows.values[firsts]), shape), 4)
        report.warn(f"the rows of several sensors were read as one's. To part them, give --columns {names}.")
    return table


def _in_time_order(stream: Iterable[Readings], shape: Shape, stack: ExitStack) -> Iterator[Readings]:
    """Readings of one sensor that share a time, or have none, keep their order: the nth joins the nth."""
    spool = None
    latest: dict[int, tuple[float, float]] = {}
    for sensors, times, shared, values in stream:
        timed = np.maximum.accumulate(np.where(np.isnan(times), 0, np.arange(len(times))))
        times, ranks = np.nan_to_num(times[timed]), np.zeros(len(times))
        for sensor in np.unique(sensors).tolist():
            own = np.flatnonzero(sensors == sensor)
            time, rank = latest.get(sensor, (np.nan, 0))
            places, is_new = np.arange(len(own)), np.diff(times[own], prepend=time) != 0
            ranks[own] = places - np.maximum.accumulate(np.where(is_new, places, -rank - 1))
            latest[sensor] = times[own[-1]], ranks[own[-1]]
        rows = np.column_stack([times, -ranks if shape.is_newest_first else ranks, sensors, shared, values])
        spool = spool or Spool(rows.shape[1], stack)
        spool.append(Batch(in_order(rows)))
    for rows in spool.merged() if spool else ():
        yield Readings(rows[:, 2].astype(np.intp), rows[:, 0], *np.hsplit(rows[:, 3:], [-len(shape.values)]))


def _pivot(
    table: Table, rows: Batch, shape: Shape, options: Options, report: Report, stack: ExitStack
) -> Table:
    if any(table.texts[key].is_full for key in shape.keys if key in table.texts):
        raise InputError("it names too many sensors. Export fewer.")
    examples = Batch(rows.values[groups(rows, shape.keys)[0]])
    is_named = np.any([as_text(table.cells(examples, key)) != "" for key in shape.keys], axis=0)
    if not is_named.any():
        return table
    examples = Batch(examples.values[is_named])
    names, width = _names(table, examples, shape), len(shape.values)
    check_width(len(names))
    known = {row.tobytes(): sensor for sensor, row in enumerate(examples.values[:, shape.keys])}
    clocks = list(shape.clock.columns) if shape.clock else []
    beside = [find_column(name, table.names, range(len(table.names)), []) for name in options.extra]
    kept = clocks + [at for at in beside if at is not None]

    def readings(batch: Batch) -> Readings:
        firsts, places = groups(batch, shape.keys)
        sensors = np.array([known.get(row.tobytes(), -1) for row in batch.values[firsts][:, shape.keys]])
        if (sensors < 0).any():
            late = _names(table, Batch(batch.values[firsts[sensors < 0][:1]]), shape)[0]
            what = f"sensors that are not in the first rows, such as {shown(late)}"
            report.warn(f"left out {what if late else 'rows that name no sensor'}", "late")
        return Readings(
            sensors[places], shape.times(batch), batch.values[:, kept], batch.values[:, shape.values]
        )

    known_rows = readings(rows)
    has_numbers = np.concatenate(
        [np.isfinite(known_rows.values[known_rows.sensors == at]).any(axis=0) for at in range(len(examples))]
    )
    asked = [find_column(name, names, range(len(names)), []) for name in asked_names(options)]
    found = [at for at in asked if at is not None]
    wanted = found if found and found == asked else np.flatnonzero(has_numbers).tolist()
    stream: Iterator[Readings] = (
        readings(batch.part(start, start + _ROWS_AT_A_TIME))
        for batch in table.batches
        for start in range(0, len(batch), _ROWS_AT_A_TIME)
    )
    if shape.needs_sorting:
        stream = _in_time_order(stream, shape, stack)
    aligner = Aligner(names, width, {at // width for at in wanted}, report)
    wide = table.rearranged(kept, names, aligner.batches(stream, len(rows)))
    wide.uses = dict.fromkeys(range(len(clocks)), Use.CLOCK)
    for place, has_number in enumerate(has_numbers):
        wide.uses[len(kept) + place] = Use.CHANNEL if has_number else Use.TEXT
        if texts := table.texts.get(shape.values[place % width]):
            wide.texts[len(kept) + place] = texts
    by = listed([table.names[key] or f"column{key}" for key in shape.keys])
    if shape.is_guess:
        own = ",".join(map(str, shape.values))
        report.warn(f"{by} was taken to tell sensors apart. If it does not, add --columns {own}.")
    report.format["shape"] = (
        "a line for each reading" if table.is_long else f"a row for each sensor, named in {by}"
    )
    return wide

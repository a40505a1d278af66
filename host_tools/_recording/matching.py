"""Finding what --columns or --sheet asks for."""

from __future__ import annotations

import re
from collections.abc import Sequence

from edge_lrcd import InputError
from edge_lrcd._names import check_distinct, find_column, folded

from .names import listed, shown
from .table import Options


def chosen_sheet(names: Sequence[str], wanted: str) -> str:
    """The sheet, archive member or sensor that --sheet names, with or without folder and extension."""
    for name in names:
        file = name.rpartition("/")[2]
        if folded(wanted) in map(folded, (name, file, file.rpartition(".")[0])):
            return name
    raise InputError(f"it has no {shown(wanted)}. Give --sheet one of {listed(names)}.")


def _numbered(item: str, count: int) -> range | None:
    """The columns that 3, 2-5 or 2:6 stand for, counted from 0."""
    match = re.fullmatch(r"\s*(\d{1,9})(?:([-:])(\d{1,9}))?\s*", item)
    if match is None:
        return None
    places = range(int(match[1]), int(match[3] or match[1]) + (match[2] != ":"))
    if not places or places[-1] >= count:
        raise InputError(f"there is no column {item}. Its columns are numbered from 0 to {count - 1}.")
    return places


def select(columns: str | Sequence[str | int], names: Sequence[str]) -> list[int]:
    """The columns that --columns names or numbers."""
    everything = range(len(names))
    items = [columns] if isinstance(columns, str) else list(columns)
    chosen: list[int] = []
    while items:
        item = items.pop(0)
        index = find_column(item, names, everything, []) if isinstance(item, str) else None
        if index is not None:
            chosen.append(index)
        elif places := _numbered(str(item), len(names)):
            chosen += places
        elif isinstance(columns, str) and item is columns and "," in columns:
            items = [*columns.split(",")]
        else:
            raise InputError(f"it has no column {shown(str(item))}. Its columns are {listed(names, 64)}.")
    if not chosen:
        raise InputError("no columns were asked for. Name at least one.")
    check_distinct(chosen, names)
    return chosen


def asked_names(options: Options) -> list[str]:
    """The channels that --columns asks for, or else the profile."""
    if isinstance(options.columns, str):
        return options.columns.split(",")
    return [str(name) for name in (options.match if options.columns is None else options.columns) or ()]

"""Finding what --columns, --sheet or a profile asks for."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

from edge_lrcd import InputError
from edge_lrcd._names import SPELLINGS, folded, squeezed, without_unit
from edge_lrcd._profile import default_names

from .names import listed, shown
from .table import Report, counted

Columns = str | Sequence[str | int] | None


def chosen_sheet(names: Sequence[str], wanted: str) -> str:
    """The sheet, archive member or sensor that --sheet names, with or without folder and extension."""
    for name in names:
        file = name.rpartition("/")[2]
        if folded(wanted) in map(folded, (name, file, file.rpartition(".")[0])):
            return name
    raise InputError(f"it has no {shown(wanted)}. Give --sheet one of {listed(names)}.")


def _find(wanted: str, names: Sequence[str], among: Sequence[int], report: Report) -> int | None:
    """The column with this name: spelled exactly so if there is one, else as nearly as is safe."""
    for key in SPELLINGS:
        target = key(wanted)
        found = [index for index in among if key(names[index]) == target]
        if len(found) > 1:
            choices = listed([names[index] for index in found])
            raise InputError(
                f"{shown(wanted)} could be any of {choices}. Name the columns exactly with --columns."
            )
        if found:
            return found[0]
    bare, unit = without_unit(wanted)
    parts = {index: without_unit(names[index]) for index in among}
    found = [
        index
        for index, part in parts.items()
        if squeezed(part[0]) == squeezed(bare) and not (unit and part[1])
    ]
    if len(found) != 1:
        return None
    report.warn(f"took {shown(names[found[0]])} for {shown(wanted)}; check that the units agree")
    return found[0]


def _numbered(item: str, count: int) -> range | None:
    """The columns that 3, 2-5 or 2:6 stand for, counted from 0."""
    match = re.fullmatch(r"\s*(\d{1,9})(?:([-:])(\d{1,9}))?\s*", item)
    if match is None:
        return None
    places = range(int(match[1]), int(match[3] or match[1]) + (match[2] != ":"))
    if not places or places[-1] >= count:
        raise InputError(f"there is no column {item}. Its columns are numbered from 0 to {count - 1}.")
    return places


def _check_distinct(chosen: Sequence[int], names: Sequence[str]) -> None:
    twice = [index for index, count in Counter(chosen).items() if count > 1]
    if twice:
        raise InputError(
            f"column {shown(names[twice[0]])} is asked for twice. Give each channel its own column."
        )


def select(columns: str | Sequence[str | int], names: Sequence[str]) -> list[int]:
    """The columns that --columns names or numbers."""
    everything = range(len(names))
    items = [columns] if isinstance(columns, str) else list(columns)
    chosen: list[int] = []
    while items:
        item = items.pop(0)
        index = _find(item, names, everything, Report()) if isinstance(item, str) else None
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
    _check_distinct(chosen, names)
    return chosen


def _are_default(names: Sequence[str]) -> bool:
    return list(names) in (
        default_names(len(names)),
        [str(index) for index in range(len(names))],
    )


def match_profile(
    wanted: Sequence[str],
    names: Sequence[str],
    channels: Sequence[int],
    *,
    is_named: bool,
    is_selected: bool,
    report: Report,
) -> list[int]:
    """The column for each of a profile's channels. `channels` are those that would be read without one."""
    among = channels if is_selected else range(len(names))
    notes = Report()
    found = [_find(name, names, among, notes) for name in wanted]
    chosen = [index for index in found if index is not None]
    if len(chosen) == len(wanted):
        _check_distinct(chosen, names)
        report.warnings += notes.warnings
        if not is_named and not is_selected:
            part = f", taking {len(chosen)} of its {len(channels)}" if len(chosen) < len(channels) else ""
            report.warn(f"the file has no column names, so its channels were matched by position{part}")
        return chosen
    own = [names[index] for index in channels]
    agrees = all(index in (None, *channels[place : place + 1]) for place, index in enumerate(found))
    if is_selected or not is_named or (agrees and (_are_default(wanted) or _are_default(own))):
        if len(own) != len(wanted):
            raise InputError(
                f"it has {counted(len(own), 'channel')} ({listed(own)}), and the profile has {len(wanted)} "
                f"({listed(wanted)}). Choose {len(wanted)} with --columns, in the profile's order."
            )
        pairs = [f"{shown(old)} as {shown(name)}" for old, name in zip(own, wanted, strict=True)]
        report.warn(f"columns were matched by position: {', '.join(pairs[:4])}{', ...' * (len(pairs) > 4)}")
        return list(channels)
    absent = [name for name, index in zip(wanted, found, strict=True) if index is None]
    raise InputError(
        f"it has no column {listed(absent)}, which the profile needs. Its columns are {listed(names, 64)}. "
        "If they are named differently, list them in the profile's order with --columns."
    )

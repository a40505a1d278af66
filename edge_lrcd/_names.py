"""Names of channels: showing them, and finding them among the columns of a file or a data frame."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

from ._errors import InputError

_UNIT_IN_BRACKETS = re.compile(r"\s?[(\[]([^()\[\]]*)[)\]]\s*$")


def folded(name: str) -> str:
    """Equal for names that differ only in letter case, spacing or Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def squeezed(name: str) -> str:
    """Without spaces and underscores, apart from those that keep T1_1 from being T11."""
    return re.sub(r"(?<!\d) | (?!\d)", "", folded(name.replace("_", " ")))


def without_unit(name: str) -> tuple[str, str]:
    """The name and the unit in "ax (m/s²)"."""
    match = _UNIT_IN_BRACKETS.search(name)
    return (name[: match.start()], match[1]) if match and match.start() else (name, "")


def printable(text: str) -> str:
    """`text` with line breaks and terminal controls spelled out."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


def shown(text: str) -> str:
    """A name or a cell, fit for a message."""
    return f"'{printable(text[:60])}{'...' if len(text) > 60 else ''}'"


def listed(names: Sequence[str], most: int = 12) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(map(shown, names[:most])) + more


def find_column(wanted: str, names: Sequence[str], among: Sequence[int], warnings: list[str]) -> int | None:
    """The column with this name: spelled exactly so if there is one, else as nearly as is safe."""
    for key in (str, str.strip, folded, squeezed):
        target = key(wanted)
        found = [index for index in among if key(names[index]) == target]
        if len(found) > 1:
            choices = listed([names[index] for index in found])
            raise InputError(
                f"{shown(wanted)} could be any of {choices}. Spell it as one of them is, or rename the other."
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
    warnings.append(f"took {shown(names[found[0]])} for {shown(wanted)}; check that the units agree")
    return found[0]


def check_distinct(chosen: Sequence[int], names: Sequence[str]) -> None:
    twice = [index for index, count in Counter(chosen).items() if count > 1]
    if twice:
        raise InputError(
            f"column {shown(names[twice[0]])} is asked for twice. Give each channel its own column."
        )


def _are_default(names: Sequence[str]) -> bool:
    return all(name in (f"ch{place}", str(place)) for place, name in enumerate(names))


def match_channels(
    wanted: Sequence[str],
    names: Sequence[str],
    channels: Sequence[int],
    warnings: list[str],
    *,
    cure: str,
    is_named: bool = True,
    is_selected: bool = False,
) -> tuple[list[int], bool]:
    """The column for each of a profile's channels, and whether only their position could tell.

    `channels` are the columns that would be read without a profile; `is_selected` if the user chose them.
    """
    among = channels if is_selected else range(len(names))
    notes: list[str] = []
    # A column that is exactly one channel's name is no other channel's.
    exact = set(wanted)
    found = [
        find_column(name, names, [at for at in among if names[at] == name or names[at] not in exact], notes)
        for name in wanted
    ]
    chosen = [index for index in found if index is not None]
    if len(chosen) == len(wanted):
        check_distinct(chosen, names)
        warnings += notes
        return chosen, False
    own = [names[index] for index in channels]
    agrees = all(index in (None, *channels[place : place + 1]) for place, index in enumerate(found))
    if is_selected or not is_named or (agrees and (_are_default(wanted) or _are_default(own))):
        if len(own) != len(wanted):
            raise InputError(
                f"it has {len(own)} channel{'s' * (len(own) != 1)} ({listed(own)}), and the profile has "
                f"{len(wanted)} ({listed(wanted)}). Choose {len(wanted)} {cure}."
            )
        return list(channels), True
    absent = [name for name, index in zip(wanted, found, strict=True) if index is None]
    raise InputError(
        f"it has no column {listed(absent)}, which the profile needs. Its columns are {listed(names, 64)}. "
        f"If they are named differently, choose them {cure}."
    )

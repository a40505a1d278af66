"""When two spellings name the same channel, in a data frame as in a file."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from typing import Any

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


#: Keys to compare names by, strictest first.
SPELLINGS = (str, str.strip, folded, squeezed)


def closest(labels: Sequence[Any], channel: str, channels: Sequence[str]) -> list[Any]:
    """The labels that spell `channel` most nearly, leaving other channels their own."""
    free = [label for label in labels if label == channel or label not in channels]
    for key in SPELLINGS:
        if matches := [label for label in free if key(str(label)) == key(channel)]:
            return matches
    return []

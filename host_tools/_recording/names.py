"""Column names: writing them so that they stay text, and comparing them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable

# What a spreadsheet would evaluate, and what a reader would take for a number, a comment or padding.
_NEEDS_GUARD = re.compile(r"""[-=+@'#%/.,(\d\s−]|(nan|inf|infinity)$""", re.IGNORECASE)
_PLAIN = re.compile(r"\w+")


def csv_header(names: Iterable[str]) -> str:
    """A CSV header line, line end included, that spreadsheets show as text and that reads back to `names`."""
    cells = (f"'{name}" if _NEEDS_GUARD.match(name) else name for name in names)
    return ",".join(cell if _PLAIN.fullmatch(cell) else _quoted(cell) for cell in cells) + "\n"


def _quoted(cell: str) -> str:
    return '"' + cell.replace('"', '""') + '"'


def name_in(cell: str) -> str:
    """The name that a header cell holds: trimmed, and without the apostrophe that csv_header puts first."""
    name = cell.strip()
    return name[1:] if name.startswith("'") and _NEEDS_GUARD.match(name[1:]) else name


def printable(text: str) -> str:
    """`text` with line breaks and terminal controls spelled out."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


def folded(name: str) -> str:
    """Equal for names that differ only in letter case, spacing or Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())

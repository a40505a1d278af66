"""Column names: writing them so that they stay text, showing them and comparing them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

from edge_lrcd._names import folded
from edge_lrcd._names import listed as listed
from edge_lrcd._names import printable as printable
from edge_lrcd._names import shown as shown

from .cells import is_missing, number_in
from .stamps import stamp_kind

# What a spreadsheet would evaluate, and what a reader would take for a number, a comment or padding.
_RISKY = re.compile(r"^[-=+@'#%/\d\s]|\s\Z")


def _needs_guard(name: str) -> bool:
    return bool(_RISKY.search(name) or is_missing(name) or number_in(name) is not None or stamp_kind(name))


def guarded(name: str) -> str:
    """The header cell for a name: one that is not taken for a formula, a number or a comment."""
    return f"'{name}" if _needs_guard(name) else name


def csv_header(names: Iterable[str]) -> str:
    """A CSV header line, line end included, that spreadsheets show as text and that reads back to `names`."""
    return (
        ",".join(cell if re.fullmatch(r"\w+", cell) else quoted(cell) for cell in map(guarded, names)) + "\n"
    )


def quoted(cell: str) -> str:
    return '"' + cell.replace('"', '""') + '"'


def name_in(cell: str) -> str:
    """The name that a header cell holds: trimmed, and without the apostrophe that `guarded` puts first."""
    if cell.startswith("'") and _needs_guard(cell[1:]):
        return cell[1:]
    name = cell.strip()
    return name[1:-1] if len(name) > 2 and name[0] == name[-1] == "'" else name


def words_in(name: str) -> list[str]:
    """The lower-case words of names such as "Time (s)", "time_s" and "rtcTime"."""
    return re.findall(r"[^\W_]+", folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)))


def made_distinct(names: Sequence[str]) -> list[str]:
    """Repeats become x_2, x_3 and so on."""
    reserved = set(names)
    repeats: dict[str, int] = {}
    distinct = []
    for name in names:
        candidate = name
        while name in repeats and candidate in reserved:
            repeats[name] += 1
            candidate = f"{name}_{repeats[name]}"
        repeats.setdefault(name, 1)
        reserved.add(candidate)
        distinct.append(candidate)
    return distinct

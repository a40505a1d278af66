"""Finding the names among the titles, comments and units above the first sample."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from .cells import is_missing, is_unit, number_in
from .columns import Column
from .names import name_in
from .roles import is_clock_name
from .settings import is_rate_setting
from .splitting import SPACES, Splitter, comment_in
from .stamps import stamp_kind
from .table import Kind

_CHATTER = re.compile(
    r"\b(ready|start(ing|ed)|found|init\w*|boot\w*|connect\w+|success\w*|testing|logger|log|version|v\d|the|is|of|from)\b"
    r"|[.!:]$|^\W+$|^```|^sep=",
    re.IGNORECASE,
)
_BANNER = re.compile(r"\s*[-=*~]{3,} ")
# The first cell of a row that says something about each column, but not its name.
_ATTRIBUTE = re.compile(r"\W*(units?|einheit|(data ?)?type|description|comment)\W*", re.IGNORECASE)
# The Arduino plotter's line of labels alone, as in "Left: Right:".
_LABELS = re.compile(r"(?:[^\W\d]\w*(?: \d+)? ?:[\s,]*)+")
_SEARCHED_LINES = 200


@dataclass
class Header:
    # Its place among the lines.
    index: int
    names: list[str]
    units: list[str] = field(default_factory=list)


def _spellings(text: str, splitter: Splitter, width: int) -> list[list[str]]:
    """The ways to cut a line into names, likeliest first."""
    if width == 1 and splitter.is_loose:
        return [Splitter("\t").raw(text)]
    own = Splitter(splitter.separator).raw(text)
    others = [Splitter(mark).raw(text) for mark in "\t;," if mark in text and mark != splitter.separator]
    spaced = [
        Splitter(SPACES).raw(text),
        re.split(r"\s{2,}", text.strip()),
        re.split(r"\s+(?![\s(\[])", text.strip()),
    ]
    if splitter.is_loose:
        return [*others, *spaced] if splitter.separator == SPACES else [own, *others, *spaced]
    return [own, *others, *(spaced if splitter.separator == "\t" and not _CHATTER.search(text) else [])]


def _aligned(cells: list[str], columns: Sequence[Column], may_be_longer: bool) -> list[str] | None:
    """The cells laid over the columns, if their numbers agree."""
    cells = list(cells)
    while cells and not cells[-1].strip():
        cells.pop()
    used = [index for index, column in enumerate(columns) if column.kind is Kind.TEXT or column.has_values]
    needed = max((index + 1 for index in used if columns[index].kind is not Kind.TEXT), default=1)
    if len(cells) == len(used) < needed and all(map(str.strip, cells)):
        # Separators were doubled to line the columns up.
        by_place = dict(zip(used, cells, strict=True))
        return [by_place.get(index, "") for index in range(len(columns))]
    if len(cells) == needed - 1 > 1 and _lacks_first_name(cells[0], columns):
        cells.insert(0, "")
    if len(cells) < needed or (len(cells) > len(columns) and not may_be_longer):
        return None
    return cells + [""] * (len(columns) - len(cells))


def _lacks_first_name(name: str, columns: Sequence[Column]) -> bool:
    """Row numbers and time stamps are often put before a table without a name."""
    first, second = columns[:2]
    if re.search("time|date|zeit|millis", name, re.IGNORECASE) and not second.is_clocklike:
        return False
    return first.kind is Kind.TEXT or first.is_clocklike


def _cells_over(line: str, splitter: Splitter, columns: Sequence[Column]) -> list[str] | None:
    lead, line, columns = [""] * splitter.prefixed, splitter.own_text(line), columns[splitter.prefixed :]
    if _BANNER.match(line):
        return None
    if _LABELS.fullmatch(line.strip()) and line.count(":") == len(columns) > 1:
        return lead + [label.strip(", \t") for label in line.split(":")[:-1]]
    texts = [line]
    if (comment := comment_in(line)) is not None:
        if is_rate_setting(comment):
            return None
        texts = [
            re.sub(r"^\s*(?i:(columns|channels|fields|format)\s*(\([^)]*\))?:|headers\s*[:,])", "", comment),
            line,
        ]
        if re.match(r"\s*[,;|\t]", comment) and not splitter.is_loose:
            texts.reverse()
    for text in texts if columns else ():
        is_prose = (splitter.is_loose or len(columns) == 1) and _CHATTER.search(text.strip())
        if is_prose and not text.startswith('"') and not re.fullmatch(r"\w+", text):
            continue
        for rank, cells in enumerate(_spellings(text, splitter, len(columns))):
            if aligned := _aligned(cells, columns, may_be_longer=rank == 0 and not splitter.is_loose):
                return lead + aligned
    return None


def _over_values(cells: Sequence[str], columns: Sequence[Column]) -> list[str]:
    """The cells that stand over columns of numbers."""
    pairs = zip(cells, columns, strict=False)
    return [cell.strip() for cell, column in pairs if column.has_values]


def _is_number(cell: str) -> bool:
    is_damaged = re.fullmatch(r"[-+\d.,=]*", cell) and re.search(r"\d\.\d\d", cell)
    return bool(is_damaged) or number_in(cell) is not None or stamp_kind(cell) is not None


def _is_text_row(cells: Sequence[str]) -> bool:
    return not any(map(_is_number, cells)) and not all(map(is_missing, cells))


def _is_units_row(cells: Sequence[str]) -> bool:
    filled = list(filter(None, cells))
    return 3 * sum(map(is_unit, filled)) >= 2 * len(filled)


def _is_numbered_header(cells: Sequence[str], columns: Sequence[Column]) -> bool:
    """Whether names that are numbers, as in "time,1,2,3" or ",0,1,2", can be told from a sample."""
    cells = _over_values(cells, columns)
    numbers = [cell for cell in cells if _is_number(cell)]
    if not numbers or (len(numbers) == 1 and len(cells) <= 2):
        return False
    if len(numbers) < len(cells) and not all(is_missing(cell) for cell in cells if cell not in numbers):
        return all(number.isdigit() for number in numbers) and len(set(cells)) == len(cells)
    if numbers != [str(index) for index in range(len(numbers))] or cells[-len(numbers) :] != numbers:
        return False
    rest = [number for column in columns[-len(numbers) :] for number in column.numbers[1:]]
    return cells[0] == "" or 10 * sum(number.lstrip("-").isdigit() for number in rest) < len(rest)


def numbered_header(index: int, line: str, splitter: Splitter, columns: Sequence[Column]) -> Header | None:
    cells = splitter.split(line)
    if len(cells) == len(columns) and not splitter.prefixed and _is_numbered_header(cells, columns):
        return Header(index, list(map(name_in, cells)))
    return None


def _with_groups(names: list[str], groups: Sequence[str]) -> list[str]:
    """x, y, x, y under Accel, , Gyro, become Accel x, Accel y, Gyro x, Gyro y."""
    group, joined = "", []
    for name, cell in zip(names, groups, strict=False):
        group = cell.strip() or group
        joined.append(f"{group} {name}".strip())
    return joined + names[len(joined) :]


def _descriptions(rows: dict[int, list[str]], columns: Sequence[Column]) -> set[int]:
    """The rows that describe the names above them: units, processing, types and the like.

    In a block of rows they start with the units, or under the first row that names the clock.
    """
    clocks = [index for index, column in enumerate(columns) if column.is_clocklike]
    found = set()
    under_units = under_names = False
    for index, cells in rows.items():
        if index - 1 not in rows:
            under_units = under_names = False
        over = _over_values(cells, columns)
        is_names = len(set(over) - {""}) == len(over) and any(is_clock_name(cells[at]) for at in clocks)
        under_units = under_units or _is_units_row(over) or bool(_ATTRIBUTE.fullmatch(cells[0]))
        if under_names or (under_units and not is_names):
            found.add(index)
        under_names = under_names or is_names
    return found


def _rank(line: str, over: Sequence[str], is_description: bool) -> tuple[bool, ...]:
    """The signs that a row holds the names, the strongest first."""
    return (
        all(over[1:]) and len(set(over)) > len(over) // 3,
        2 * sum(bool(re.match(r"\W*\d", cell)) for cell in over) <= len(over),
        not is_description,
        comment_in(line) is None,
        # A log line may have as many commas as the header has, but not its short cells.
        all(len(cell.split()) == 1 for cell in over) or not _CHATTER.search(line),
    )


def find_header(lines: Sequence[str], splitter: Splitter, columns: Sequence[Column]) -> Header | None:
    """The header among `lines`, which are all that stands above the first sample."""
    rows, overs = {}, {}
    for index in range(max(0, len(lines) - _SEARCHED_LINES), len(lines)):
        cells = _cells_over(lines[index], splitter, columns)
        over = _over_values(cells or [], columns)[splitter.prefixed :]
        if cells and _is_text_row(over) and 2 * sum(map(bool, over)) >= len(over):
            rows[index], overs[index] = cells, over
    if not rows:
        return numbered_header(len(lines) - 1, lines[-1], splitter, columns) if lines else None
    described = _descriptions(rows, columns)
    index = max(
        rows,
        key=lambda at: (
            _rank(lines[at], overs[at], at in described),
            len(rows[at]) == len(columns),
            -at if at in described else at,
        ),
    )
    names = list(map(name_in, rows[index]))
    filled = list(filter(None, names))
    if len(set(filled)) < len(filled) and index:
        above = rows.get(index - 1, [])
        if len(set(above)) == len(names) and all(above[1:]):
            # The repeats are units, or the like, under the real names.
            index -= 1
            names = list(map(name_in, rows[index]))
        elif sum(map(bool, groups := splitter.split(lines[index - 1]))) > 1:
            names = _with_groups(names, groups)
    return Header(index, names, [cell.strip() for cell in rows.get(index + 1, ())])

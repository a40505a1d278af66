"""One cell of text: a number in any of its spellings, a missing value, or neither."""

from __future__ import annotations

import math
import re
import unicodedata

_LONGEST_NUMBER = 400
_MISSING = re.compile(
    r"|[-+]?(nan(\(\w*\))?|1\.#(ind|qnan|inf)\d*)|<?n\.?/?a\.?>?|null|none|nil|missing|invalid|undefined"
    r"|err(or)?\W?\d*|fail(ed)?|fault|time ?out|ovf|over(flow|load|range)?|[-–—]+|\?+|\*+|\.|##+"
    r"|#(n/?[av]|nv|[a-z/0]+[!?])",
    re.IGNORECASE,
)
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}([, '’]\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}([. '’]\d{3})+(,\d*)?"),
}
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_WITH_UNIT = re.compile(
    r"([-+−(]?[\d.,]*\d(?:[eE][-+]?\d+)?\)?)\s?(?![DEe][-+\d])((?:[^\W\d_]|[°%])[^\s,;|:=]{0,9})"
)
_UNIT = re.compile(
    r"[kmµμunhMGdc]?(s|g|m|V|A|W|N|T|Pa|Hz|bar|l|L|J|Nm|Ω|[oO]hm|B|rad|Wh)([/*·.]\w+)*(\^?-?[23²³])?"
    r"|°\s?[CFK]?(/s)?|(?i:deg(rees?)?[\s_]?[CFK]?)(/s)?|[CFKG%-]|%RH|m[23³]/\w+"
    r"|(?i:rpm|psi|dps|lu?x|pp[mb]|sec(ond)?s?|min|h|volts?|amps?|units?|counts|lsb|gauss|celsius"
    r"|met(er|re)s?|inch(es)?|feet|watts?|percent|unitless)"
)


def is_missing(cell: str) -> bool:
    return _MISSING.fullmatch(cell) is not None


def is_unit(text: str) -> bool:
    return text.startswith(("(", "[")) or _UNIT.fullmatch(text) is not None


def _plain(text: str) -> float | None:
    try:
        return None if "_" in text else float(text)
    except ValueError:
        return None


def _with_plain_sign(cell: str) -> str:
    text = cell if cell.isascii() else unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-")
    if text.startswith(("+ ", "- ")):
        return text[0] + text[1:].lstrip()
    if text.startswith("(") and text.endswith(")"):
        return f"-{text[1:-1]}"
    return f"-{text[:-1]}" if text.endswith("-") else text


def number_in(cell: str, decimal: str | None = None) -> float | None:
    """The value of a cell. With no `decimal`, a lone point or comma is the decimal mark."""
    if not (decimal == "," and "." in cell) and (value := _plain(cell)) is not None:
        return value
    if len(cell) > _LONGEST_NUMBER:
        return None
    # Fortran writes its exponents with a D.
    text = _with_plain_sign(cell).replace("D", "E")
    if decimal is None and (value := _plain(text.replace(",", "."))) is not None:
        return value
    for mark in decimal or ".,":
        if _GROUPED[mark].fullmatch(text):
            return float(re.sub(rf"[^-\d{mark}]", "", text).replace(",", "."))
    return _plain(text.replace(",", "."))


def split_unit(cell: str) -> tuple[str, str]:
    """The number and the unit in a cell such as "9.8 m/s²". Any other cell comes back whole, with no unit."""
    match = len(cell) < _LONGEST_NUMBER and _plain(cell) is None and _WITH_UNIT.fullmatch(cell)
    return (match[1], match[2]) if match else (cell, "")


def is_reading(cell: str) -> bool:
    """Whether the cell holds a finite number, perhaps with a unit."""
    value = _plain(cell)
    if value is None:
        value = number_in(split_unit(cell)[0])
    return value is not None and math.isfinite(value)


def is_ambiguous(number: str) -> bool:
    """Whether its one mark could be a decimal mark or could group thousands, as in 1,234."""
    return _AMBIGUOUS.fullmatch(_with_plain_sign(number)) is not None


def decimal_mark(number: str) -> str | None:
    """The decimal mark that this spelling proves, if it proves one."""
    marks = [letter for letter in number if letter in ".,"]
    if not marks or is_ambiguous(number):
        return None
    if marks.count(marks[-1]) > 1:
        return "," if marks[-1] == "." else "."
    return marks[-1]


def decimals_in(cell: str) -> int:
    """How many characters follow the decimal mark."""
    mark = max(cell.rfind("."), cell.rfind(","))
    return len(cell) - mark - 1 if mark >= 0 else 0

"""An instrument's settings, above its samples or beside them, and the rate that they state."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any

from .names import shown
from .roles import SECONDS_IN
from .splitting import is_value
from .table import MAX_COLUMNS, Report

_SETTING = r"""(?<![a-z])(?:{label})(?:[ _(\[]*(?P<before>{unit})[)\]]?)?[\s:=,;"]+
    (?P<number>\d+(?:\.\d+|(?<![,"]\d)(?<![,"]\d\d)(?<![,"]\d\d\d),\d+)?(?:e[-+]?\d+)?)(?![.,]?\d)
    [\s,;"]*(?P<after>(?:{unit})\b)?"""
_RATE = re.compile(
    _SETTING.format(
        label=r"(?P<sure>sampl\w*?[ _]?(?:rate|freq[a-z]*)|fs|odr|abtastrate)|rate",
        unit=r"[kmg]?(?:hz|sa?/s|sps)|samples/s(?:ec)?",
    ),
    re.IGNORECASE | re.VERBOSE,
)
_STEP = re.compile(
    r"^\W*"
    + _SETTING.format(
        label=r"(?P<sure>(?:sampl[a-z]*|scan|log[a-z]*|time|x|horizontal)[ _]?"
        r"(?:interval|period|step|incr[a-z]*)|increment|dt|delta[ _]?t)|interval",
        unit="|".join(["µs", *sorted(SECONDS_IN, key=len, reverse=True)]),
    ),
    re.IGNORECASE | re.VERBOSE,
)
_PREFIXES = {"k": 1e3, "K": 1e3, "m": 1e-3, "M": 1e6, "G": 1e9}
_FEWEST_SETTINGS = 3


def stated_rate(settings: Iterable[str], report: Report) -> float | None:
    """The rate in lines such as "Sample rate: 50 Hz" and "Increment,2e-3". One with a unit comes first."""
    found = []
    for text in settings:
        for pattern in (_RATE, _STEP):
            match = pattern.search(text[:200])
            if match is None or not 1e-12 < (number := float(match["number"].replace(",", "."))) < 1e12:
                continue
            unit = match["before"] or match["after"] or ""
            if pattern is _RATE and (unit or match["sure"]):
                found.append((not unit, number * _PREFIXES.get(unit[:1], 1), text))
            # A bare whole number is as likely to be milliseconds.
            elif pattern is _STEP and (unit or (match["sure"] and number < 1)):
                found.append((not unit, 1 / (number * SECONDS_IN.get(unit.casefold(), 1)), text))
    if not found:
        return None
    _, rate, text = min(found, key=lambda entry: entry[0])
    report.format["stated rate"] = f"{rate:.6g} Hz, from {shown(text.strip())}"
    return float(f"{rate:.6g}")


def is_rate_setting(text: str) -> bool:
    return any(pattern.fullmatch(text.strip()[:200]) for pattern in (_RATE, _STEP))


def rate_in_fields(fields: Iterable[tuple[str, Any]], report: Report) -> float | None:
    """The rate that a field of JSON, or a variable, states: `fs`, `meta.interval_ms` and the like."""
    single = ((name, value) for name, value in fields if isinstance(value, str | int | float))
    texts = (f"{name.rpartition('.')[2]}: {value}" for name, value in single)
    return stated_rate(islice(texts, MAX_COLUMNS), report)


def settings_beside(rows: Sequence[Sequence[str]]) -> tuple[set[int], list[str]]:
    """The columns in which a list of settings stands beside the first samples, and each setting as text."""
    width = min(map(len, rows))
    places: set[int] = set()
    settings = []
    for start in range(width - 1):
        filled = [place for place, row in enumerate(rows) if row[start]]
        labels = {rows[place][start] for place in filled}
        if not _FEWEST_SETTINGS <= len(labels) == len(filled) or filled[0] > 1 or filled[-1] == len(rows) - 1:
            continue
        if start in places or any(map(is_value, labels)):
            continue
        stop = start + 1
        while stop < width and not any(row[stop] for row in rows[filled[-1] + 1 :]):
            stop += 1
        if stop > start + 1:
            places.update(range(start, stop))
            settings += ["; ".join(rows[place][start:stop]) for place in filled]
    return places, settings

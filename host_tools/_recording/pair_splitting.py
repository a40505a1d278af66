"""Cutting a line into name: value pairs, as sketches print them and as a line of JSON holds them."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import takewhile
from typing import NamedTuple

from .cells import is_reading, is_unit, split_unit
from .nesting import object_cells
from .splitting import is_value, typical_lines, without_prefix

# A name does not start inside brackets, as it would in "[imu] ax=1".
_NAME = r"(?![^()\[\]:=]{1,48}[)\]])[^\W\d](?:[\w./()\[\]°%^*-]|\ (?!\ )){0,48}?"
_NUMBER = r"(?:[-+−]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?|nan|-?inf|ovf)"
_PAIR = re.compile(
    rf"""(?<![\w.])(?P<name>{_NAME})["']?\s{{0,8}}[:=]\ *(?:
        ["'](?P<quoted>[^"']{{0,200}})["']
        | (?P<comma>[-+]?\d+,\d+)(?![.\d]|,[-\d])
        | [(\[]?(?P<vector>{_NUMBER}(?:[,;\s]{{1,8}}(?!1\d{{9}}){_NUMBER})+)(?![\w:.])
        | (?P<single>\d[-\d/.]+[ T]\d\d:[\d:.]+Z?|(?![^\W\d][\w.]{{0,48}}["']?[:=])[^\s,;|&§{{}}"]*)
    )""",
    re.VERBOSE,
)
_WORD_AFTER = re.compile(r" ([^\s,;|:=]+)(?:$|[,;|]|\s+(?![\s:=]))")
_NAMED_NUMBER = re.compile(r"(=|(?<!\d):)\s*-?\d")
# A line that heads those below it: "Gyroscope:", "--- Gyroscope ---" or "[Gyroscope]".
SECTION = re.compile(r".{1,60}:\s*|\s*[-=*\[]+ ?\w.{0,60}[-=*\]]\s*")
_DIGIT = re.compile(r"\d")
LONGEST_LINE = 16384


Pairs = list[tuple[str, str]]


class Line(NamedTuple):
    # The words before the first value, which may say whose values they are: "Gyro: x=1", or an MQTT topic.
    heading: str
    pairs: Pairs


def _words_in(text: str) -> list[str]:
    return re.findall(r"[^\s,;|]+", text)


def _unnamed(text: str) -> Pairs:
    return [("", word) for word in _words_in(text) if is_value(word)]


def _numbered(name: str, cells: Iterable[str], first: int = 0) -> Pairs:
    return [(f"{name}_{place}", cell) for place, cell in enumerate(cells, first)]


def _cells_of(match: re.Match[str], line: str) -> list[str]:
    if match["vector"]:
        return _words_in(match["vector"])
    cell = match["quoted"] or match["comma"] or match["single"] or ""
    # The unit stays with its number, so that a change from V to mV is noticed.
    after = _WORD_AFTER.match(line, match.end())
    if after and is_unit(after[1]) and split_unit(whole := f"{cell} {after[1]}")[1]:
        return [whole]
    return [cell]


def _printed_pairs(line: str) -> Line:
    heading = None
    pairs: Pairs = []
    matches = list(_PAIR.finditer(line))
    for place, match in enumerate(matches):
        name = match["name"].strip()
        if not place:
            pairs += _unnamed(line[: match.start()])
        elif (
            " " in name and is_unit(name.split()[0]) and line[matches[place - 1].end() : match.start()] == " "
        ):
            # In "Temp: 21.5 C Humidity: 40", the C belongs to the temperature.
            name = name.split(None, 1)[1]
        if match["single"] == "" and _PAIR.match(line[match.end() : match.end() + 200].lstrip()):
            # A name that only introduces others, as in "Accel: X: 1", is no channel.
            continue
        heading = line[: match.start()] if heading is None else heading
        cells = _cells_of(match, line)
        pairs += _numbered(name, cells) if match["vector"] else [(name, cells[0])]
        after = line[match.end() : matches[place + 1].start() if place + 1 < len(matches) else None]
        if _DIGIT.search(after) and is_reading(cells[0]):
            # In "Accel: 0.1 g, 0.2 g, 1.0 g", the readings after the first belong to its name too.
            words = takewhile(lambda word: is_reading(word) or is_unit(word), _words_in(after))
            pairs += _numbered(name, filter(is_reading, words), len(cells))
    return Line(heading or "", pairs)


def pairs_in(line: str) -> Line:
    """The names and values in a line. Values before the first name have none."""
    if len(line) > LONGEST_LINE or is_torn(line):
        return Line("", [])
    heading = line.partition("{")[0]
    inside = line[len(heading) : line.rfind("}") + 1]
    if inside and not _NAMED_NUMBER.search(heading) and (pairs := object_cells(inside)):
        return Line(heading, _unnamed(heading) + pairs)
    return _printed_pairs(line)


def is_torn(line: str) -> bool:
    return line.count("{") != line.count("}")


def holds_pairs(lines: Sequence[str]) -> bool:
    votes = 0
    for line in (without_prefix(line)[1] for line in typical_lines(lines)):
        named = Counter(bool(name) for name, cell in pairs_in(line).pairs if is_reading(cell))
        if named[True] and named[True] >= named[False]:
            votes += 1
        elif 2 * sum(map(is_value, cells := _words_in(line))) > len(cells) or named[False]:
            votes -= 1
    return votes > 0

"""Cutting lines into cells, and finding the separator that does it."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from .cells import is_missing, is_reading
from .stamps import spelled_time, stamp_kind
from .table import Options, Report

SPACES = " "
# Any run of punctuation and spaces, as in a printed tuple or a Serial Plotter line.
MIXED = "mixed"
SEPARATORS = {"tab": "\t", "semicolon": ";", "bar": "|", "comma": ",", "space": SPACES, "mixed": MIXED}

_MIXED_CELL = re.compile(r"[^\s,;|()\[\]{}<>']+")
# How NumPy, ulab and the array module print their values.
_ARRAY_CALL = re.compile(r"\barray\((?:'\w', )?(?=\[)|(?<=\]), dtype=\w+")
_SPACED_CELL = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\S+)')
# What a terminal program puts before each line: "12:00:00.123 -> " or "[2026-03-04 12:00:00.123] ".
# After the brackets may come a level and a source: ESPHome's "[D][sensor:094]: " or Zephyr's "<inf> main: ".
_PREFIX = re.compile(
    r"\s?(?:([-\d/ ]{0,11}\d\d:\d\d:\d\d[.,:\d]{0,10}) ?-?>|\[([-\w/:., ]{8,40})\]"
    r"(?:\[[A-Z]{1,2}\](?:\[[\w.:-]{1,60}\]){1,2}:| <[a-z]{3}> [\w.]{1,60}:)?) ?"
)
# What a logging library puts there: ESP-IDF's "I (1500) imu: ", Arduino's "[  1500][I][imu.cpp:9] loop(): "
# on an ESP32, and Python's "2026-03-04 12:00:00,123 INFO ".
_ESP_PREFIX = re.compile(
    r"[IWEDV] \((\d{1,10})\) [\w.-]{1,40}: |\[ *(\d{1,10})\]\[[IWEDV]\]\[[\w.:-]{1,60}\] \w{1,60}\(\): "
)
_LOGGING_PREFIX = re.compile(
    r"([-\d]{10} [\d:]{8}(?:[.,]\d+)?) [-\w. \[]{0,40}?\b(?:DEBUG|INFO|WARNING|ERROR)\]?(?: -|:)? "
)
# What is put around a whole line: Python's b'...\r\n', a spreadsheet's quotes, Serial Studio's /*...*/,
# NMEA's $...*5A, and the "00> " of SEGGER's RTT viewer.
_FRAME = re.compile(
    r"""b?'([^']*?)(?:\\r)?(?:\\n)?'|"([^"]*)"|/\*(.*)\*/|\$(.*?)(?:\*[\dA-Fa-f]{2}|;)?|\d\d> (.*)"""
)
_COMMENT = re.compile(r"\s*(#+|//|%+|;(?= ?[^\W\d][^;]*$))")
_LONGEST_QUOTE = 64
_SAMPLED_LETTERS = 2000


def without_prefix(line: str) -> tuple[str, str]:
    """A terminal's time stamp, or nothing, and the line that the device sent."""
    match = _PREFIX.match(line)
    # Zephyr writes microseconds as 05.123,456.
    if (
        match
        and (stamp := match[1] or re.sub(r"(?<=\.\d{3}),", "", match[2]))
        and (match[1] or stamp_kind(stamp))
    ):
        return stamp, line[match.end() :]
    if match := _LOGGING_PREFIX.match(line):
        return match[1], line[match.end() :]
    if match := _ESP_PREFIX.match(line):
        return spelled_time(int(match[1] or match[2]) / 1000), line[match.end() :]
    return "", line


def _without_frame(line: str) -> str:
    match = _FRAME.fullmatch(line.strip())
    return "".join(match.groups("")) if match else line


def _is_framed(line: str) -> bool:
    inner = _without_frame(line)
    # Quotes around a single value may be there to keep its decimal comma from being a separator.
    return inner != line and not (line.lstrip().startswith('"') and is_value(inner))


def comment_in(line: str) -> str | None:
    """The text of a comment line. A spreadsheet's #N/A or #### starts no comment."""
    match = _COMMENT.match(line)
    if match is None:
        return None
    first = re.match(r"\s*(#[^\s,;|]+)([,;|\t]|$)", line)
    if first and is_missing(first[1]) and (first[2] or first[1].strip("#")):
        return None
    return line[match.end() :]


@dataclass(frozen=True)
class Splitter:
    separator: str
    # Whether lines start with a terminal's time stamp, which then is the first cell.
    prefixed: bool = False
    framed: bool = False

    @property
    def is_loose(self) -> bool:
        """Whether it also cuts ordinary sentences into cells."""
        return self.separator in (SPACES, MIXED)

    def own_text(self, line: str) -> str:
        """The line without what a terminal or a protocol has put around it."""
        return self._unwrapped(line)[1]

    def _unwrapped(self, line: str) -> tuple[str, str]:
        stamp, text = without_prefix(line) if self.prefixed else ("", line)
        return stamp, _without_frame(text) if self.framed else text

    def raw(self, line: str) -> list[str]:
        stamp, text = self._unwrapped(line)
        return [stamp, *self._cells(text)] if self.prefixed else self._cells(text)

    def split(self, line: str) -> list[str]:
        return [cell.strip() for cell in self.raw(line)]

    def _cells(self, line: str) -> list[str]:
        if self.separator == MIXED:
            return _MIXED_CELL.findall(_ARRAY_CALL.sub("", line))
        if '"' not in line:
            return line.split(None if self.separator == SPACES else self.separator)
        if self.separator == SPACES:
            return [bare or inside.replace('""', '"') for inside, bare in _SPACED_CELL.findall(line)]
        try:
            return next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))
        except csv.Error:
            return line.split(self.separator)


def records(lines: Sequence[str], first: int) -> Iterator[tuple[int, str]]:
    """Each line with its number, joined to the next ones where a quoted cell holds a line break."""
    index = 0
    while index < len(lines):
        stop = _quote_end(lines, index) if lines[index].count('"') % 2 else index
        yield first + index, "\n".join(lines[index : stop + 1])
        index = stop + 1


def _quote_end(lines: Sequence[str], start: int) -> int:
    if re.search(r'(^|[,;|\t ])"[^"]*(""[^"]*)*$', lines[start][-_SAMPLED_LETTERS:]):
        for index in range(start + 1, min(start + _LONGEST_QUOTE, len(lines))):
            if lines[index].count('"') % 2:
                return index if re.match(r'[^"]*(""[^"]*)*"([,;|\t ]|$)', lines[index]) else start
            if re.match(r"[-+.\d\s]+[,;|\t]", lines[index]):
                # A row of numbers: the quote was a stray one.
                break
    return start


def is_value(cell: str) -> bool:
    return is_reading(cell) or stamp_kind(cell) is not None


def typical_lines(lines: Sequence[str]) -> list[str]:
    """Some lines with digits from the later part of the text, where titles have ended."""
    spread = lines[:: len(lines) // 400 | 1]
    numeric = [line for line in spread if re.search(r"\d", line) and comment_in(line) is None]
    later = numeric[len(numeric) // 2 :]
    return [line[:_SAMPLED_LETTERS] for line in later[: -25 : len(later) // 16 | 1] + later[-25:]]


def _is_torn(cell: str) -> bool:
    """Whether the cell is numbers with another separator left in them."""
    return bool(
        re.search(r"[,;|\s()\[\]{}<>]", cell) and re.search(r"\d", cell) and not re.search(r"[^\W\deE]", cell)
    )


def _fit(separator: str, line: str) -> float:
    cells = Splitter(separator).split(line)
    if len(line) >= _SAMPLED_LETTERS - 64:
        cells = cells[:-1]
    others = [cell for cell in cells if not is_value(cell)]
    if len(others) == len(cells) or (len(cells) < 2 and separator != SPACES):
        return 0.0
    if separator == MIXED:
        return float(all(map(is_missing, others)) and '"' not in line)
    return 0.1 if any(map(_is_torn, others)) else 1.0


def _best_separator(sample: Sequence[str]) -> str:
    """The first that fits half as many lines as the best does."""
    scores: dict[str, float] = {}
    for mark in SEPARATORS.values():
        scores[mark] = sum(_fit(mark, line) for line in sample if mark in line or mark in (SPACES, MIXED))
        if scores[mark] == len(sample):
            break
    return next(mark for mark, score in scores.items() if score >= 0.5 * max(scores.values()))


def _is_aligned_with_tabs(sample: Sequence[str]) -> bool:
    def widths(separator: str) -> int:
        return len({len(Splitter(separator).split(line.rstrip())) for line in sample})

    return widths(SPACES) == 1 < widths("\t") and all(" " not in line.strip() for line in sample)


def _is_one_column(lines: Sequence[str], sample: Sequence[str], options: Options, report: Report) -> bool:
    """Whether lines such as 9,769 are one number with a decimal comma, and not two whole numbers."""
    shapes = Counter(bool(re.fullmatch(r"\s*[-+]?\d+,\d+([eE][-+]?\d+)?\s*", line)) for line in sample)
    if shapes[True] <= 4 * shapes[False]:
        return False
    if options.decimal:
        return options.decimal == ","
    titles = [line for line in lines[:50] if re.search(r"[^\W\deE]", line)]
    if titles and "," in titles[0 if len(titles) == 1 else -1]:
        return False
    if any(re.match(r"\s*-0,|\s*[-+]?[1-9]?\d,0\d", line) for line in sample):
        return True
    one = bool(titles and re.fullmatch(r"\s*\w+\s*([(\[].*)?", titles[-1]))
    reading = (
        "one number. If it is two, add --separator" if one else "two numbers. If it is one, add --decimal"
    )
    report.warn(f"a line such as {sample[-1].strip()} was read as {reading} comma.")
    return one


def find_splitter(lines: Sequence[str], options: Options, report: Report) -> Splitter:
    stamped = [without_prefix(line) for line in typical_lines(lines)]
    prefixed = 2 * sum(bool(stamp) for stamp, _ in stamped) > len(stamped)
    sample = [line for _, line in stamped]
    framed = 2 * sum(map(_is_framed, sample)) > len(sample)
    declared = re.fullmatch(r'"?sep=([^\w"])"?\W*', lines[0], re.IGNORECASE)
    if separator := options.separator or (declared and declared[1]):
        return Splitter(separator, prefixed, framed)
    sample = list(map(_without_frame, sample)) if framed else sample
    separator = _best_separator(sample)
    if (separator == "\t" and _is_aligned_with_tabs(sample)) or (
        separator == ","
        and _is_one_column([without_prefix(line)[1] for line in lines[:50]], sample, options, report)
    ):
        separator = SPACES
    return Splitter(separator, prefixed, framed)

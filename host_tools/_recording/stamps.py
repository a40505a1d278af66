"""Dates and times written as text. Only the time between rows matters, so they count from the first date."""

from __future__ import annotations

import re
from contextlib import suppress
from datetime import date, datetime, timedelta, timezone

import numpy as np

from .table import Kind

DAY = 86400.0
UNIX_ZERO = datetime(1970, 1, 1, tzinfo=timezone.utc)
LONGEST_STAMP = 64
_IS_POINT = np.array([letter in b".,:\0" for letter in range(256)])
_MONTHS = ["jan", "feb", "mar|mär|mrz", "apr|avr|abr", "may|mai", "jun|juin", "jul|juil", "aug|ao|ago"]
_MONTHS += ["sep", "oct|okt", "nov", "dec|dez|déc|dic"]
_TIME = re.compile(
    r"(?<![\d:])(?P<hours>\d{1,4}):(?P<minutes>\d\d?)(?::(?P<seconds>\d\d?))?(?:[.,:](?P<fraction>\d+))?"
    r"\s*(?:(?P<half>[ap])\.?m\.?)?\s*(?:z|utc|gmt|[a-z]{1,3}[sd]?t\b)?"
    r"\s*(?:(?P<sign>[-+])(?P<zone_hours>\d\d):?(?P<zone_minutes>\d\d)?)?",
    re.IGNORECASE,
)
_COMPACT = re.compile(r"((?:19|20)\d\d)-?(\d\d)-?(\d\d)[T_ -]?([012]\d)[-_.]?(\d\d)[-_.]?(\d\d(?:\.\d+)?Z?)")
_NUMERIC_DATE = re.compile(r"(\d{4}|\d\d?)([-/.年]) ?(\d\d?)(?:\2|月) ?(\d{4}|\d\d?)[.日]?")
_WEEKDAY = re.compile(r"\(?\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,)]*", re.IGNORECASE)
# Finnish and Italian spreadsheets write 10.30.00, which only a date before it tells from a date.
_DOTTED_TIME = re.compile(r"(?<=\d[ T])(\d\d?)\.(\d\d)\.(\d\d)(?!\d)")

# The day's number if the date is read year first, day first or month first; None where it cannot be.
Readings = tuple[int | None, int | None, int | None]


def _ordinal(year: int, month: int, day: int) -> int | None:
    try:
        return date(year + 2000 if year < 100 else year, month, day).toordinal()
    except (ValueError, OverflowError):
        return None


def _readings(text: str) -> Readings | None:
    text = _WEEKDAY.sub("", text).strip()
    if match := _NUMERIC_DATE.fullmatch(text):
        a, b, c = int(match[1]), int(match[3]), int(match[4])
        return _ordinal(a, b, c), _ordinal(c, b, a), _ordinal(c, a, b)
    words = [
        word for word in re.findall(r"[^\W\d_]+", text.lower()) if word not in ("st", "nd", "rd", "th", "at")
    ]
    numbers = [int(digits) for digits in re.findall(r"\d+", text)]
    if len(words) != 1 or len(numbers) != 2:
        return None
    for month, spelling in enumerate(_MONTHS, 1):
        if re.match(spelling, words[0]):
            day_first = _ordinal(numbers[1], month, numbers[0])
            return _ordinal(numbers[0], month, numbers[1]), day_first, day_first
    return None


def _zone_minutes(match: re.Match[str]) -> int:
    minutes = 60 * int(match["zone_hours"] or 0) + int(match["zone_minutes"] or 0)
    return -minutes if match["sign"] == "-" else minutes


def _seconds(match: re.Match[str]) -> float:
    hours, minutes = int(match["hours"]), int(match["minutes"])
    fraction = float(f"0.{match['fraction'] or 0}")
    if match["seconds"] is None and match["fraction"]:
        # A spreadsheet shows 23:59:59.5 as 59:59.5.
        return 60 * hours + minutes + fraction
    if match["half"]:
        hours = hours % 12 + 12 * (match["half"].lower() == "p")
    minutes -= _zone_minutes(match)
    return 3600 * hours + 60 * minutes + int(match["seconds"] or 0) + fraction


def _parts(cell: str) -> tuple[re.Match[str] | None, str]:
    """The time, and what is left for a date."""
    if match := _COMPACT.fullmatch(cell):
        cell = match.expand(r"\1-\2-\3 \4:\5:\6")
    elif ":" not in cell and _NUMERIC_DATE.match(cell):
        cell = _DOTTED_TIME.sub(r"\1:\2:\3", cell)
    time = _TIME.search(cell)
    rest = f"{cell[: time.start()]} {cell[time.end() :]}" if time else cell
    return time, rest.strip(" ,T_-[]")


def spelled_time(seconds: float) -> str:
    minutes, seconds = divmod(seconds, 60)
    return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"


def stamp_kind(cell: str) -> Kind | None:
    if not 4 <= len(cell) <= LONGEST_STAMP:
        return None
    time, rest = _parts(cell)
    if rest:
        return (Kind.DATETIME if time else Kind.DATE) if any(_readings(rest) or ()) else None
    if time is None:
        return None
    return Kind.MINUTES if time["seconds"] is None and not time["half"] else Kind.TIME


class StampReader:
    """Reads one column. Whether 01/02 is in January is settled by the smallest step from the date before."""

    def __init__(self) -> None:
        self._text = ""
        self._readings: Readings = (None, None, None)
        self._day = 0
        #: The moment that 0 stands for, in the first cell's time zone; None if its date can be read two ways.
        self.zero: datetime | None = None

    def read(self, cell: str) -> float | None:
        if len(cell) > LONGEST_STAMP:
            return None
        time, rest = _parts(cell)
        if not rest:
            return _seconds(time) if time else None
        if rest != self._text:
            readings = _readings(rest)
            if readings is None or not any(readings):
                return None
            if not self._text and len(days := set(filter(None, readings))) == 1:
                with suppress(OverflowError, ValueError):
                    zone = timezone(timedelta(minutes=_zone_minutes(time) if time else 0))
                    self.zero = datetime.fromordinal(days.pop()).replace(tzinfo=timezone.utc).astimezone(zone)
            steps = [new - old for new, old in zip(readings, self._readings, strict=True) if new and old]
            self._day += min(steps, key=abs, default=0)
            self._text, self._readings = rest, readings
        return self._day * DAY + (_seconds(time) if time else 0.0)

    def read_many(self, cells: np.ndarray, longest: int) -> np.ndarray | None:
        """Read zero-padded rows of bytes. A row that differs only in its seconds is not parsed again."""
        start, stop = _seconds_span(cells[cells[:, longest - 1].argmax()])
        seconds, regular = _seconds_field(cells[:, start:stop].T.copy())
        others = cells[:, : (longest + 7) // 8 * 8].copy()
        others[:, start:stop] = 0
        fresh = changes(others, longest) | ~regular
        fresh[1:] |= ~regular[:-1]
        rows = np.flatnonzero(fresh).tolist()
        for first, end in zip(rows, [*rows[1:], len(cells)], strict=True):
            is_aligned = end == first + 1 or start == stop or _seconds_span(cells[first])[0] == start
            values = [self.read(text_of(cell)) for cell in cells[first : first + 1 if is_aligned else end]]
            if None in values:
                return None
            seconds[first:end] = seconds[first:end] - seconds[first] + values[0] if is_aligned else values
        return seconds


def text_of(cell: np.ndarray) -> str:
    return cell.tobytes().rstrip(b"\0").decode(errors="replace").strip()


def changes(cells: np.ndarray, longest: int) -> np.ndarray:
    """Which rows of bytes differ from the row before. The first does."""
    differs = np.zeros(len(cells), bool)
    differs[0] = True
    for words in cells.view(np.uint64).T[: (longest + 7) // 8]:
        differs[1:] |= words[1:] != words[:-1]
    return differs


def _seconds_span(cell: np.ndarray) -> tuple[int, int]:
    match = _TIME.search(cell.tobytes().rstrip(b"\0").decode("latin-1"))
    if match is None or len(match["seconds"] or "") != 2:
        return 0, 0
    return match.start("seconds"), max(match.end("seconds"), match.end("fraction"))


def _seconds_field(field: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The values of columns of bytes spelled 59 or 59.123, and which columns are so spelled."""
    seconds, regular = np.zeros(field.shape[1]), np.ones(field.shape[1], bool)
    for place, letters in enumerate(field):
        if place == 2:
            regular &= _IS_POINT[letters]
            continue
        digits = np.where(letters == 0, 0, letters - np.uint8(48)) if place > 2 else letters - np.uint8(48)
        regular &= digits < 10
        seconds += digits * 10.0 ** (1 - place if place < 2 else 2 - place)
    return seconds, regular

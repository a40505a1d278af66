"""Logs that give each reading a line of its own, read as a table of time, sensor and value."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial

from .cells import decimals_in, is_reading, number_in, split_unit
from .columns import Column, read_cells
from .pair_splitting import LONGEST_LINE, SECTION, pairs_in
from .splitting import without_prefix
from .stamps import stamp_kind
from .table import MAX_COLUMNS, Batch, Kind, Report, Skip

# The line's own time or nothing, the sensor, the device if the line names one, and the value.
Reading = tuple[str, str, str, str]
Parser = Callable[[str], list[Reading]]

_NUMBER = r"[-+]?(?:\d+\.?\d*(?:[eE][-+]?\d+)?|nan|inf)"
# Ways to spell a reading that are not plain `name: value`, each with the name of its own time.
_SPELLINGS = {
    # ESPHome: 'Accel X': Sending state 1.18 m/s², or 'Accel X' >> 1.18 m/s²
    rf"(?:^|: )'(?P<name>.{{1,80}}?)'(?:: (?:Sending|Got) state| >>) (?P<values>{_NUMBER}|ON|OFF)(?!\S)": "",
    # Zephyr's shell: channel type=0(accel_x) index=0 value=5000000ns (1.346)
    r"\bchannel (?:type|idx)=\d+[( ](?P<name>\w{1,80})\)? (?:index=(?:0|(?P<device>\d+)) )?"
    r"[-\w= ]{0,80}=(?P<time>\d+)ns,? \((?P<values>[^()]+)\)": "time (ns)",
    # Its older versions: channel idx=0 accel_x = 1.346
    r"\bchannel idx=\d+ (?P<name>\w{1,80}) (?:shift=-?\d+ )?(?:value|x)? ?= *"
    r"(?P<values>[-\d][-\d.yz= ]*)$": "",
    # Teleplot: >accel_x:1627551892437:1.346, with further points after semicolons
    rf"^>?(?P<name>[^\W\d][^:|]{{0,80}}):(?P<points>[\d.]+:{_NUMBER}(?:;[\d.]+:{_NUMBER})*);?"
    r"(?:§[^|]*)?(?:\|(?!.*xy)[\w,]*)?$": "time (ms)",
    # InfluxDB's line protocol: pump,host=a amps=5.1,rpm=1450i 1627551892437000000
    r"^(?P<device>[^\W\d](?:[^ \\]|\\.){0,400}) "
    r"(?P<fields>(?:[^ \\=]|\\.){1,80}=(?:[^ \\\"]|\\.|\"[^\"]*\")+)"
    r" (?P<time>\d{10,19})$": "time",
}
_FIELD = re.compile(r'((?:[^,=\\]|\\.)+)=("[^"]*"|[^,]*?)(?:(?<=\d)[iu])?(?:,|$)')
_ASIDE = re.compile(r"\[(?:VV?|C)\]\[")
_SAMPLED_LINES = 1000
_FEWEST_READINGS = 5


def _readings(spelling: re.Pattern[str], text: str) -> list[Reading]:
    match = spelling.search(" ".join(text[:LONGEST_LINE].split()))
    if match is None:
        return []
    parts = match.groupdict("")
    time, name, device = (parts.get(part, "").replace("\\", "") for part in ("time", "name", "device"))
    if "points" in parts:
        return [(time, name, "", value) for time, value in re.findall(r"([^:;]+):([^;]+)", parts["points"])]
    if "fields" in parts:
        return [
            (time, device if name == "value" else name.replace("\\", ""), device, value)
            for name, value in _FIELD.findall(parts["fields"])
        ]
    values = re.split(r", | +[yz] = *", parts["values"].strip())
    stem, _, axes = name.rpartition("_")
    if len(values) == 1:
        names = [name]
    elif len(axes) == len(values):
        names = [f"{stem}_{axis}" for axis in axes]
    else:
        names = [f"{name}_{place}" for place in range(len(values))]
    return [(time, name, device, value) for name, value in zip(names, values, strict=True)]


def _lone_pair(text: str) -> list[Reading]:
    pairs = pairs_in(text).pairs
    is_lone = len(pairs) == 1 and pairs[0][0] and (is_reading(pairs[0][1]) or pairs[0][1].lower() == "nan")
    return [("", pairs[0][0], "", split_unit(pairs[0][1])[0])] if is_lone else []


def _at_different_rates(texts: Sequence[str]) -> Parser | None:
    """A parser for lines of one `name: value` each, if some sensors print less often than others."""
    values: dict[str, list[float]] = {}
    numeric = [text for text in texts if re.search(r"\d", text)]
    are_lone = 2 * sum(bool(_lone_pair(text)) for text in numeric[-20:]) >= len(numeric[-20:])
    # Under headings, one name may stand for several sensors.
    if not are_lone or sum(bool(SECTION.fullmatch(text)) for text in texts) >= _FEWEST_READINGS:
        return None
    for text in numeric:
        for _, name, _, value in _lone_pair(text):
            values.setdefault(name, []).append(number_in(value) or 0.0)
    # What only ever rises, or never changes, is the program's status.
    counts = {
        name: len(own) for name, own in values.items() if len(own) >= _FEWEST_READINGS and own != sorted(own)
    }
    if (
        not counts
        or min(counts.values()) > 0.7 * max(counts.values())
        or sum(counts.values()) < 0.8 * len(numeric)
    ):
        return None
    return lambda text: [reading for reading in _lone_pair(text) if reading[1] in counts]


class LogReader:
    def __init__(self, parser: Parser, clock: str, stamps: Sequence[str], report: Report) -> None:
        """`clock` names the readings' own times, if they have any. `stamps` are a terminal's."""
        self._parser, self._has_own_time, self._report = parser, bool(clock), report
        self._latest: dict[tuple[str, str], tuple[str, str]] = {}
        self.names = ["sensor", "device", "value"]
        self.columns = [*(Column(Kind.TEXT, is_all_text=True) for _ in range(2)), Column(Kind.NUMBER)]
        kind = Kind.NUMBER if clock else Counter(map(stamp_kind, stamps)).most_common(1)[0][0]
        if kind:
            self.names.append(clock or "time")
            self.columns.append(Column(kind))

    def read(self, lines: Sequence[str], first: int, ended: bool = True) -> Iterator[Batch]:
        rows = []
        for number, line in enumerate(lines, first):
            stamp, text = without_prefix(line)
            readings = self._parser(text)
            if not readings:
                self._report.skip(Skip.LOG if text.strip() else Skip.BLANK, number)
            elif not ended and re.search(r"[-+.\d]$", text) and self._may_be_cut(readings[-1]):
                self._report.skip(Skip.CUT, number)
                continue
            for time, name, device, value in readings:
                # A vector's line repeats what the lines of its axes have said.
                if time and self._latest.get((name, device)) == (time, value):
                    continue
                if len(self._latest) < MAX_COLUMNS or (name, device) in self._latest:
                    self._latest[name, device] = time, value
                cells = [name, device, value, time if self._has_own_time else stamp]
                rows.append(read_cells(self.columns, cells)[0])
        yield Batch.of_rows(rows, len(self.names))

    def _may_be_cut(self, reading: Reading) -> bool:
        time, name, device, value = reading
        last_time, last_value = self._latest.get((name, device), ("", ""))
        return len(time) < len(last_time) or (not time and decimals_in(value) < decimals_in(last_value))

    def passed(self, samples: int) -> None:
        """No line waits for another."""


def log_reader(lines: Sequence[str], report: Report) -> LogReader | None:
    """A reader, if these are the first lines of such a log."""
    lines = lines[:_SAMPLED_LINES]
    if not any(re.search("[:=>]", line) for line in lines[-20:]):
        return None
    stamped = [without_prefix(line[:2000]) for line in lines]
    texts = [text for _, text in stamped]
    # Firmware may say much else: its settings at the start, and details at a verbose level.
    fewest = max(sum(not _ASIDE.search(line[:40]) for line in lines) / 10, min(len(lines) / 10, 4))
    for spelling, clock in _SPELLINGS.items():
        parser: Parser | None = partial(_readings, re.compile(spelling))
        if parser and len(stamps := [stamp for stamp, text in stamped if parser(text)]) > fewest:
            return LogReader(parser, clock, stamps, report)
    if parser := _at_different_rates(texts):
        report.warn("some names come more often than others. If two sensors print the same name, rename one.")
        return LogReader(parser, "", [stamp for stamp, text in stamped if parser(text)], report)
    return None

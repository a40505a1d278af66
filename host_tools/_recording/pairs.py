"""Lines of name: value pairs, as sketches print them for the Serial Monitor and Plotter, and JSON lines."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence

from .cells import is_missing, is_reading, is_unit
from .columns import infer_columns, read_cells
from .splitting import comment_in, is_value, typical_lines, without_prefix
from .table import Batch, NoSamples, Options, Report, Skip, check_width

_NAME = r"[^\W\d](?:[\w./()\[\]°%^*-]|\ (?!\ )){0,48}?"
_NUMBER = r"(?:[-+−]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?|nan|-?inf|ovf)"
_PAIR = re.compile(
    rf"""(?<![\w.])(?P<name>{_NAME})["']?\s{{0,8}}[:=]\ *(?:
        ["'](?P<quoted>[^"']{{0,200}})["']
        | (?P<comma>[-+]?\d+,\d+)(?![.\d]|,[-\d])
        | [(\[]?(?P<vector>{_NUMBER}(?:[,;\s]{{1,8}}{_NUMBER})+)(?![\w:.])
        | (?P<single>\d[-\d/.]+[ T]\d\d:[\d:.]+Z?|(?![^\W\d][\w.]{{0,48}}["']?[:=])[^\s,;|{{}}"]*)
    )""",
    re.VERBOSE,
)
_SAMPLED_LINES = 400
_LONGEST_LINE = 16384


def _pairs(line: str) -> list[tuple[str, str]]:
    """The names and values in a line. Values before the first name have none."""
    pairs: list[tuple[str, str]] = []
    end = 0
    for match in _PAIR.finditer(line if len(line) <= _LONGEST_LINE else ""):
        name = match["name"].strip()
        if not end:
            pairs += [("", cell) for cell in re.split(r"[\s,;|]+", line[: match.start()]) if is_value(cell)]
        elif " " in name and line[end : match.start()] == " " and is_unit(name.split()[0]):
            # In "Temp: 21.5 C Humidity: 40", the C belongs to the temperature.
            name = name.split(None, 1)[1]
        end = match.end()
        if match["vector"]:
            pairs += [
                (f"{name}_{place}", cell) for place, cell in enumerate(re.split(r"[,;\s]+", match["vector"]))
            ]
        elif match["single"] != "" or not _PAIR.match(line[end : end + 200].lstrip()):
            # A name that only introduces others, as in "Accel: X: 1", is no channel.
            pairs.append((name, match["quoted"] or match["comma"] or match["single"] or ""))
    return pairs


def holds_pairs(lines: Sequence[str]) -> bool:
    votes = 0
    for line in (without_prefix(line)[1] for line in typical_lines(lines)):
        named = Counter(bool(name) for name, cell in _pairs(line) if is_reading(cell))
        if named[True] and named[True] >= named[False]:
            votes += 1
        elif (
            2 * sum(map(is_value, cells := re.split(r"[\s,;|]+", line.strip()))) > len(cells) or named[False]
        ):
            votes -= 1
    return votes > 0


def _cycle(shapes: Sequence[tuple[str, ...]]) -> list[tuple[str, ...]]:
    """The kinds of line that make up one sample, in their order."""
    counts = Counter(shapes)
    top, most = counts.most_common(1)[0]
    places = [index for index, shape in enumerate(shapes) if shape == top]
    between = Counter(shapes[places[0] : places[-1]])
    common = [shape for shape in counts if shape == top or between[shape] > 0.7 * max(most - 1, 1)]
    if len(common) == 1:
        # Before a sensor failed, the lines may have had more names, or no complaint among them.
        alike = (shape for shape in counts if len(shape) >= len(top) and set(shape) & set(top))
        return [next(shape for shape in alike if counts[shape] >= min(3, most))]
    return common


class PairReader:
    def __init__(self, lines: Sequence[str], options: Options, report: Report) -> None:
        self._report = report
        stamped = [without_prefix(line) for line in lines[:_SAMPLED_LINES] if comment_in(line) is None]
        parsed = [(stamp, pairs) for stamp, text in stamped if _has_reading(pairs := _pairs(text))]
        if not parsed:
            raise NoSamples
        self._prefixed = 2 * sum(bool(stamp) for stamp, _ in parsed) > len(parsed)
        self.names = ["time"] * self._prefixed
        self._places: dict[tuple[str, ...], range] = {}
        shapes = _cycle([tuple(name for name, _ in pairs) for _, pairs in parsed])
        uses = Counter(name for shape in shapes for name in shape)
        for shape in shapes:
            self._places[shape] = range(len(self.names), len(self.names) + len(shape))
            # "Accel X: 1, Y: 2" and "Gyro X: 3, Y: 4" each have a Y.
            group = shape[0].rpartition(" ")[0]
            self.names += [f"{group} {name}".strip() if name and uses[name] > 1 else name for name in shape]
        check_width(len(self.names))
        self._by_name = {name: place for place, name in enumerate(self.names) if name}
        self._cells: dict[int, str] = {}
        self._first_line = 0
        sample = list(self._samples(lines[:_SAMPLED_LINES], 1, Report()))
        if not sample:
            raise NoSamples
        self._cells = {}
        self.columns = infer_columns([cells for _, cells in sample], len(self.names), ";", options, report)

    def _placed(self, pairs: Sequence[tuple[str, str]]) -> dict[int, str]:
        if places := self._places.get(tuple(name for name, _ in pairs)):
            return {place: cell for place, (_, cell) in zip(places, pairs, strict=True)}
        placed = {}
        for name, cell in pairs:
            # Words of a complaint can stick to the next name: "ax: no reply ay: 0.2".
            words = name.split()
            ends = (" ".join(words[start:]) for start in range(len(words)))
            place = next((self._by_name[end] for end in ends if end in self._by_name), None)
            if place is not None:
                placed[place] = cell
        is_message = not any(is_reading(cell) or is_missing(cell) for cell in placed.values())
        return {} if is_message or (len(pairs) == 1 and pairs[0][0] not in self._by_name) else placed

    def _samples(self, lines: Sequence[str], first: int, report: Report) -> Iterator[tuple[int, list[str]]]:
        for number, line in enumerate(lines, first):
            stamp, text = without_prefix(line)
            is_comment = comment_in(text) is not None
            placed = {} if is_comment else self._placed(_pairs(text))
            if not placed:
                report.skip(Skip.COMMENT if is_comment else Skip.LOG if text.strip() else Skip.BLANK, number)
                continue
            if not self._cells.keys().isdisjoint(placed):
                yield self._finished()
            if not self._cells:
                self._first_line = number
                self._cells = {0: stamp} if self._prefixed else {}
            self._cells.update(placed)
            if len(self._places) == 1 or len(self.names) - 1 in placed:
                yield self._finished()

    def _finished(self) -> tuple[int, list[str]]:
        cells, self._cells = self._cells, {}
        return self._first_line, [cells.get(place, "") for place in range(len(self.names))]

    def read(self, lines: Sequence[str], first: int, ended: bool = True) -> Iterator[Batch]:
        rows = []
        for number, cells in self._samples(lines, first, self._report):
            values, strays = read_cells(self.columns, cells)
            is_first = number == 1
            if (is_first and not all(cells)) or (not ended and self._is_cut(lines[-1], cells[-1])):
                self._report.skip(Skip.CUT, number)
                continue
            for index in strays:
                self._report.first_text.setdefault(index, (number, cells[index]))
            rows.append(values)
        yield Batch.of_rows(rows, len(self.names))

    def _is_cut(self, line: str, last: str) -> bool:
        if line.rstrip().endswith("}"):
            return False
        return last in ("", "-") or (is_reading(last) and self.columns[-1].is_cut(last, slice(-1)))

    def passed(self, samples: int) -> None:
        """Note that the text has ended."""
        if self._cells:
            self._report.skip(Skip.CUT, self._first_line)


def _has_reading(pairs: Sequence[tuple[str, str]]) -> bool:
    return any(name and is_reading(cell) for name, cell in pairs)

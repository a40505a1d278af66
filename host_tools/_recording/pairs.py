"""The reader of name: value pairs, from the Serial Monitor and Plotter or from JSON lines."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice

from .batches import Batching, batching_of_lines
from .cells import is_missing, is_reading
from .columns import come_round, infer_columns, read_cells
from .names import listed
from .pair_splitting import SECTION, Line, Pairs, holds_pairs, is_torn, pairs_in
from .splitting import comment_in, without_prefix
from .table import Batch, NoSamples, Options, Report, Skip, check_width

_SAMPLED_LINES = 400
_BATCHES_LOOKED_AT = 50

# The names in a line.
Shape = tuple[str, ...]


def _cycle(shapes: Sequence[Shape]) -> list[Shape]:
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


def _check_left_out(seen: Sequence[Shape], kept: Sequence[Shape], report: Report) -> None:
    known = {name for shape in kept for name in shape}
    for shape, count in Counter(seen).items():
        if count >= max(3, len(seen) / 10) and known.isdisjoint(shape):
            report.warn(
                f"lines with {listed(shape)} come less often than those with {listed(kept[0])}, and were "
                "skipped. If two sensors print the same name, give each its own."
            )


def _words_of(heading: str) -> str:
    return " ".join(re.findall(r"(?<!\w)[^\W\d][\w/.-]*(?: \d{1,3}(?![\w.])(?!:\d))?", heading))


def _has_turns(lines: Sequence[Line]) -> bool:
    """Whether the same names come under headings that take turns, and so belong to different sensors."""
    headings: dict[Shape, list[str]] = {}
    for heading, pairs in lines:
        headings.setdefault(_shape(pairs), []).append(heading)
    return any(map(come_round, headings.values()))


def _shape(pairs: Pairs) -> Shape:
    return tuple(name for name, _ in pairs)


class PairReader:
    def __init__(
        self, lines: Sequence[str], batching: Batching | None, options: Options, report: Report
    ) -> None:
        """`lines` hold one sample each. Those that are read later hold several, if there is `batching`."""
        self._report, self._batching = report, batching
        self.rate_hz = batching.rate_hz if batching else None
        self._section = ""
        stamped = [without_prefix(line) for line in lines[:_SAMPLED_LINES] if comment_in(line) is None]
        parsed = [
            (stamp, line) for stamp, text in stamped if _has_reading((line := self._parsed(text)).pairs)
        ]
        if not parsed:
            raise NoSamples
        self._prefixed = 2 * sum(bool(stamp) for stamp, _ in parsed) > len(parsed)
        self._is_headed = _has_turns([line for _, line in parsed])
        self.names = ["time"] * self._prefixed
        self._places: dict[Shape, range] = {}
        seen = [_shape(self._named(line)) for _, line in parsed]
        shapes = _cycle(seen)
        _check_left_out(seen, shapes, report)
        uses = Counter(name for shape in shapes for name in shape)
        for shape in shapes:
            self._places[shape] = range(len(self.names), len(self.names) + len(shape))
            # "Accel X: 1, Y: 2" and "Gyro X: 3, Y: 4" each have a Y.
            group = shape[0].rpartition(" ")[0]
            self.names += [f"{group} {name}".strip() if name and uses[name] > 1 else name for name in shape]
        check_width(len(self.names))
        self._by_name = {name: place for place, name in enumerate(self.names) if name}
        self._cells: dict[int, str] = {}
        self._first_line, self._section = 0, ""
        sample = list(self._samples(enumerate(lines[:_SAMPLED_LINES]), Report()))
        if not sample:
            raise NoSamples
        self._cells, self._section = {}, ""
        self.columns = infer_columns([cells for _, cells in sample], len(self.names), ";", options, report)

    def _parsed(self, text: str) -> Line:
        """The line's pairs, under its own heading or else under the last line such as "Gyroscope:"."""
        heading, pairs = pairs_in(text)
        if not any(cell for _, cell in pairs) and SECTION.fullmatch(text):
            self._section = _words_of(text)
        return Line(_words_of(heading) or self._section, pairs)

    def _named(self, line: Line) -> Pairs:
        if not self._is_headed:
            return line.pairs
        own = [(name, cell) for name, cell in line.pairs if name or cell not in line.heading.split()]
        return [(name and f"{line.heading} {name}".strip(), cell) for name, cell in own]

    def _placed(self, pairs: Pairs) -> dict[int, str]:
        if places := self._places.get(_shape(pairs)):
            return {place: cell for place, (_, cell) in zip(places, pairs, strict=True)}
        placed = {}
        for name, cell in pairs:
            # Words of a complaint can stick to the next name: "ax: no reply ay: 0.2".
            words = name.split()
            ends = (" ".join(words[start:]) for start in range(len(words)))
            place = next((self._by_name[end] for end in ends if end in self._by_name), None)
            if place is not None:
                placed[place] = cell
            elif cell and is_missing(cell):
                # "acc": null stands for all that acc holds.
                inside = (f"{name}.", f"{name}_")
                placed |= {at: cell for known, at in self._by_name.items() if known.startswith(inside)}
        is_message = not any(is_reading(cell) or is_missing(cell) for cell in placed.values())
        return (
            {}
            if is_message or (len(pairs) == len(placed) == 1 and pairs[0][0] not in self._by_name)
            else placed
        )

    def _samples(self, lines: Iterable[tuple[int, str]], report: Report) -> Iterator[tuple[int, list[str]]]:
        for number, line in lines:
            stamp, text = without_prefix(line)
            is_comment = comment_in(text) is not None
            parsed = self._parsed(text) if self._is_headed else pairs_in(text)
            placed = {} if is_comment else self._placed(self._named(parsed))
            if not placed:
                reason = Skip.CUT if is_torn(text) else Skip.LOG if text.strip() else Skip.BLANK
                report.skip(Skip.COMMENT if is_comment else reason, number)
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
        numbered: Iterable[tuple[int, str]] = enumerate(lines, first)
        if batching := self._batching:
            numbered = ((number, each) for number, line in numbered for each in batching.lines(line))
        for number, cells in self._samples(numbered, self._report):
            values, strays = read_cells(self.columns, cells)
            starts_cut = number == 1 and not all(cells) and "{" not in lines[0]
            if starts_cut or (not ended and self._is_cut(lines[-1], cells[-1])):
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


def _has_reading(pairs: Pairs) -> bool:
    return any(name and is_reading(cell) for name, cell in pairs)


def pair_reader(lines: Sequence[str], options: Options, report: Report) -> PairReader | None:
    """A reader, if these are the first lines of such a text."""
    batching = None if options.interleaved else batching_of_lines(lines[:_BATCHES_LOOKED_AT], report)
    if batching:
        lines = list(islice(chain.from_iterable(map(batching.lines, lines)), _SAMPLED_LINES))
    return PairReader(lines, batching, options, report) if holds_pairs(lines) else None

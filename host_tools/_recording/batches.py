"""JSON records that each hold several samples, turned into a record for each sample."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

from edge_lrcd import InputError

from .cells import number_in
from .names import listed, words_in
from .nesting import leaves, printed_object
from .roles import is_clock_name
from .settings import rate_in_fields
from .table import Report

_SAMPLES = re.compile(r"samples|readings|data|values|batch|buffer|records|measurements|points|rows|payload")
# A list of up to four numbers is a vector or a quaternion, unless something says otherwise.
_LONGEST_VECTOR = 4


def is_clock_field(name: str) -> bool:
    name = name.rpartition(".")[2]
    return name in ("t", "t_s", "t_ms", "t_us") or is_clock_name(name)


def is_text(value: Any) -> bool:
    return isinstance(value, str) and number_in(value) is None


def _lists_of_samples(record: dict[str, Any]) -> list[str]:
    lists = {name: value for name, value in record.items() if isinstance(value, list) and value}
    length = max(map(len, lists.values()), default=0)
    longest = [name for name, items in lists.items() if len(items) == length]
    for name, items in sorted(lists.items(), key=lambda entry: -len(entry[1])):
        if all(isinstance(item, dict | list) for item in items):
            inner = dict(leaves(items[0]))
            says_so = any(map(_SAMPLES.fullmatch, words_in(name))) or any(map(is_clock_field, inner))
            if says_so or len(items) > _LONGEST_VECTOR or any(map(is_text, inner.values())):
                return [other for other in lists if len(lists[other]) == len(items)]
    are_parallel = len(longest) > 1 and (length > _LONGEST_VECTOR or any(map(is_clock_field, longest)))
    return longest if are_parallel else []


@dataclass
class Batching:
    lists: list[str]
    # The fields beside the lists that go with each sample: a batch's time, and names.
    shared: list[str]
    rate_hz: float | None

    def samples(self, record: Any) -> list[Any]:
        fields = dict(leaves(record, whole_lists=True))
        lists = [fields.get(name) for name in self.lists]
        if not all(isinstance(items, list) for items in lists):
            return [record]
        shared = {name: fields[name] for name in self.shared if name in fields}
        if len(lists) == 1 and all(isinstance(item, dict) for item in fields[self.lists[0]]):
            return [shared | item for item in fields[self.lists[0]]]
        columns = [fields[name] for name in self.lists]
        return [shared | dict(zip(self.lists, row, strict=True)) for row in zip_longest(*columns)]

    def lines(self, line: str) -> list[str]:
        """A line for each sample, with whatever stands before the record."""
        lead, record = _record_in(line)
        try:
            return [line] if record is None else [lead + json.dumps(each) for each in self.samples(record)]
        except (InputError, RecursionError):
            return [line]


def _record_in(line: str) -> tuple[str, Any]:
    lead = line.partition("{")[0]
    return lead, printed_object(line[len(lead) : line.rfind("}") + 1]) if "[" in line else None


def find_batching(records: Iterable[Any], report: Report) -> Batching | None:
    for record in records:
        fields = dict(leaves(record, whole_lists=True))
        if lists := _lists_of_samples(fields):
            others = [name for name in fields if name not in lists]
            shared = [name for name in others if is_clock_field(name) or is_text(fields[name])]
            if left := [name for name in others if name not in shared]:
                report.warn(f"ignored {listed(left)} (one value for several samples)")
            report.format["shape"] = f"several samples in each record, under {listed(lists)}"
            return Batching(lists, shared, rate_in_fields(fields.items(), report))
    return None


def batching_of_lines(lines: Sequence[str], report: Report) -> Batching | None:
    """How most of these lines hold their samples, if they hold several."""
    records = [_record_in(line)[1] for line in lines if "{" in line]
    try:
        batches = [record for record in records if record and find_batching([record], Report())]
    except InputError:
        return None
    return find_batching(batches, report) if 2 * len(batches) > len(records) else None

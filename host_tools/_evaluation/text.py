"""An evaluation in words and tables, which the terminal and the HTML report share."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from textwrap import fill
from typing import TYPE_CHECKING

from edge_lrcd._names import printable
from host_tools._durations import span, spelled
from host_tools._recording.table import counted

if TYPE_CHECKING:
    from .evaluation import Evaluation, Fault, Tally

MOST_PRINTED = 20  # rows of a list
WIDTH = 110
_EXCUSES = {
    "unknown": "on unknown rows",
    "after a fault": "just after a fault",
    "missing readings": "at missing readings",
}


@dataclass
class Table:
    title: str
    about: str
    header: list[str]
    rows: list[list[str]]
    is_list: bool = False  # it may be of any length


def percent(share: float) -> str:
    return f"{float(f'{100 * share:.3g}'):g}%"


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{float(f'{value:.2g}'):g}"


def headline(found: Evaluation) -> str:
    parts = [f"{counted(found.false_events, 'false event')} in {found.healthy_samples:,} healthy samples"]
    parts = parts if found.healthy_samples else ["no healthy samples"]
    parts += [f"{found.caught} of {counted(found.faults, 'fault')} caught"] * bool(found.faults)
    parts += [f"limits {'met' if found.passed else 'NOT met'}"] * bool(found.checks)
    return "; ".join(parts)


def promise(found: Evaluation) -> str:
    if not found.arl or not found.expected_false_events:
        return "the profile promises no rate"
    verdict = {
        "broken": "MORE than promised",
        "kept": "confirmed",
        "open": "too little data to tell",
    }[found.promise or "open"]
    return (
        f"one in {span(found.arl, found.rate_hz)}, so {_figure(found.expected_false_events)} expected and "
        f"{found.false_events} seen: {verdict}"
    )


def summary(found: Evaluation) -> list[tuple[str, str]]:
    rate = found.rate_hz
    lines = [("Healthy data", f"{span(found.healthy_samples, rate)}, of {found.samples:,} in all")]
    if found.unjudged_samples:
        which = f"unknown, within {found.grace:,} after a fault, or at missing readings"
        lines.append(("Not judged", f"{found.unjudged_samples:,} samples that are {which}"))
    if (share := found.healthy_in_alarm) is not None:
        lines.append(
            ("False events", f"{found.false_events}; in alarm for {percent(share)} of the healthy time")
        )
        soonest, latest = (span(end, rate) for end in found.arl_interval)
        between = f"{soonest} to {latest}" if found.false_events else f"{soonest} or more"
        if found.watched_samples:
            lines.append(("95% interval", f"one in {between}"))
            lines += [("Promised", promise(found))] * bool(found.arl)
    if found.faults:
        caught = f"{found.caught} of {found.faults} caught"
        if found.median_delay is not None:
            worst = max(delay for delay in found.delays if delay is not None)
            caught += f"; median delay {span(found.median_delay, rate)}, longest {span(worst, rate)}"
        lines.append(("Faults", caught))
    began = [each.began_on for each in found.events]
    if excused := [f"{began.count(place)} {words}" for place, words in _EXCUSES.items() if place in began]:
        lines.append(("Other events", f"{', '.join(excused)}; these are not counted as false"))
    return lines


def _in_time(seconds: float | None) -> str:
    return f" ({spelled(seconds)})" if seconds and seconds > 0 else ""


def _fault_row(fault: Fault) -> list[str]:
    rows = f"{fault.start}:{fault.end}{_in_time(fault.start_time)}"
    if fault.delay is None:
        return [fault.label, rows, "MISSED", "", "", fault.note]
    delay = f"{fault.delay:,}{_in_time(fault.delay_time)}"
    kind = f"{fault.kind} in {', '.join(fault.channels)}" if fault.channels else str(fault.kind)
    return [fault.label, rows, "caught", delay, kind, fault.note]


def _tally_table(title: str, about: str, first: str, tallies: dict[str, Tally], found: Evaluation) -> Table:
    rows = [
        [
            name,
            str(each.false_events) * bool(found.healthy_samples),
            span(each.measured_arl, found.rate_hz) if each.measured_arl else "",
            "" if each.healthy_in_alarm is None else percent(each.healthy_in_alarm),
            f"{each.caught} of {each.faults}" * bool(each.faults),
            "" if each.median_delay is None else f"{each.median_delay:,.0f}",
        ]
        for name, each in tallies.items()
    ]
    return Table(
        title, about, [first, "false events", "one in", "healthy in alarm", "caught", "median delay"], rows
    )


def _lists(found: Evaluation) -> Iterator[Table]:
    is_several = len(found.recordings) > 1
    if is_several:
        table = _tally_table("Recordings", "", "recording", found.recordings, found)
        yield Table(table.title, "", table.header, table.rows, is_list=True)
    header = ["recording", "label", "rows", "outcome", "delay", "kind", "note"]
    rows = [[fault.recording * is_several, *_fault_row(fault)] for fault in found.outcomes]
    yield Table("Faults", "", header, rows, is_list=True)
    for title, places in (("False events", ["healthy"]), ("Other events", list(_EXCUSES))):
        rows = [
            [each.recording * is_several, _EXCUSES.get(each.began_on, ""), each.line]
            for each in found.events
            if each.began_on in places
        ]
        yield Table(title, "", ["recording", "began", "event"], rows, is_list=True)


def _tables(found: Evaluation) -> Iterator[Table]:
    yield from _lists(found)
    if added := found.added_faults:
        about = (
            f"Each was added to one channel at {counted(added.places, 'healthy place')}, and caught at all "
            f"of them within {span(added.within, found.rate_hz)}. Sizes are in the channel's units."
        )
        rows = [
            [
                each.channel,
                *(f"{size:g}" if size else "not seen" for size in (each.noise, each.step, each.tone)),
                span(each.stuck, found.rate_hz) if each.stuck else "not seen",
            ]
            for each in added.channels
        ]
        header = ["channel", "noise (RMS)", "step", "tone (amplitude)", "stuck for"]
        yield Table("Smallest added faults", about, header, rows)
    about = "The same recordings with the alarm raised at other scores. The profile raises it at 1."
    trade = {f"{score:g}": each for score, each in found.trade.items()}
    yield _tally_table("Other false-alarm rates", about, "score", trade, found)
    rows = [[check.name, "met" if check.passed else "FAILED", check.message] for check in found.checks]
    yield Table("Limits", "", ["limit", "outcome", "found"], rows)


def tables(found: Evaluation) -> Iterator[Table]:
    """Without those that are empty, and without empty columns."""
    for table in _tables(found):
        if used := [at for at in range(len(table.header)) if any(row[at] for row in table.rows)]:
            rows = [[printable(row[at]) for at in used] for row in table.rows]
            yield Table(table.title, table.about, [table.header[at] for at in used], rows, table.is_list)


def _printed(table: Table) -> Iterator[str]:
    rows = table.rows
    if table.is_list and len(rows) > MOST_PRINTED:
        rows = sorted(rows, key=lambda row: "MISSED" not in row)[:MOST_PRINTED]
    left_out = len(table.rows) - len(rows)
    rows = [table.header, *rows] if len(table.header) > 1 else rows
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    yield f"\n{table.title}"
    if table.about:
        yield fill(table.about, WIDTH, initial_indent="  ", subsequent_indent="  ")
    for row in rows:
        yield "  " + "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()
    if left_out:
        yield f"  and {left_out:,} more, which the report lists"


def whole(found: Evaluation) -> str:
    lines = [f"{heading:<14}{words}" for heading, words in summary(found)]
    return "\n".join(lines + [line for table in tables(found) for line in _printed(table)])

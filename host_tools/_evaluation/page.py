"""The report: one HTML file that needs nothing else, and runs no script."""

from __future__ import annotations

from base64 import b64encode
from collections.abc import Iterable, Iterator, Sequence
from html import escape

from matplotlib.figure import Figure
from tqdm import tqdm

from edge_lrcd import Profile, __version__
from edge_lrcd._files import StrPath, write_atomically
from edge_lrcd._names import printable
from host_tools._calibration.report import report_lines
from host_tools._plots.figure import as_png
from host_tools._plots.trade import draw_trade

from . import text
from .evaluation import Evaluation
from .trial import Trial

MOST_PICTURES = 12  # each takes a second to draw, and 200 kB
MOST_ROWS = 2000
UNBROKEN = 30  # letters of a cell that stay on one line
_ALERTS = ("MISSED", "FAILED")
_HEAD = """<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>edge-lrcd evaluation</title>
<style>
body { font: 15px/1.45 system-ui, sans-serif; color: #222; background: #fff; max-width: 70rem;
  margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word; }
h1 { margin-bottom: 0.3rem; }
h2 { margin: 2rem 0 0.5rem; border-bottom: 1px solid #ccc; }
.headline { font-size: 1.2rem; margin-top: 0; }
.scroll { overflow: auto; max-height: 40rem; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { text-align: left; vertical-align: top; padding: 0.2rem 1.4rem 0.2rem 0; }
thead th { position: sticky; top: 0; background: #fff; box-shadow: 0 1px #888; }
tbody th, .short { white-space: nowrap; }
tbody tr + tr { border-top: 1px solid #eee; }
.alert { color: #b3261e; font-weight: bold; }
img { max-width: 100%; margin-top: 1rem; }
footer { margin-top: 2rem; color: #666; }
@media print { .scroll { max-height: none; } }
</style>"""


def _element(tag: str, words: str, style: str = "") -> str:
    """All text enters the page here, or as the description of a picture."""
    opening = f'{tag} class="{style}"' if style else tag
    return f"<{opening}>{escape(printable(words))}</{tag}>"


def _facts(lines: Iterable[tuple[str, str]]) -> str:
    rows = (f"<tr>{_element('th', heading)}{_element('td', words)}</tr>" for heading, words in lines)
    return f"<table><tbody>{''.join(rows)}</tbody></table>"


def _cell(words: str) -> str:
    return _element("td", words, "alert" if words in _ALERTS else "short" * (len(words) <= UNBROKEN))


def _table(table: text.Table) -> Iterator[str]:
    yield _element("h2", table.title)
    if table.about:
        yield _element("p", table.about)
    header = "".join(_element("th", name) for name in table.header)
    yield f'<div class="scroll"><table><thead><tr>{header}</tr></thead><tbody>'
    for row in table.rows[:MOST_ROWS]:
        yield f"<tr>{''.join(map(_cell, row))}</tr>"
    yield "</tbody></table></div>"
    if len(table.rows) > MOST_ROWS:
        yield _element("p", f"There are {len(table.rows) - MOST_ROWS:,} more, which --json lists.")


def _picture(figure: Figure, description: str) -> str:
    return (
        f'<img alt="{escape(description)}" src="data:image/png;base64,{b64encode(as_png(figure)).decode()}">'
    )


def _recordings(found: Evaluation, trials: Sequence[Trial], hidden: bool | None) -> Iterator[str]:
    def trouble(trial: Trial) -> int:
        tally = found.recordings[trial.name]
        return tally.false_events + tally.faults - tally.caught

    yield _element("h2", "Plots")
    if len(trials) > MOST_PICTURES:
        trials = sorted(trials, key=trouble, reverse=True)[:MOST_PICTURES]
        yield _element("p", f"These {MOST_PICTURES} recordings have the most false events and missed faults.")
    for trial in tqdm(trials, desc="drawing", unit=" plots", disable=hidden, leave=False):
        assert trial.plot
        marks: dict[str, list[tuple[int, int | None]]] = {"caught": [], "missed": []}
        for fault in trial.outcomes:
            marks["missed" if fault.delay is None else "caught"].append((fault.start, fault.end))
        marks = marks if any(marks.values()) else {}
        marks["false event"] = [
            (each.event.start, each.event.end) for each in trial.events if each.began_on == "healthy"
        ]
        figure = trial.plot.draw([each.event for each in trial.events], marks=marks)
        yield _element("h3", trial.name)
        yield _picture(figure, f"The score, the signals and the events of {trial.name}")


def write_page(
    path: StrPath, profile: Profile, found: Evaluation, trials: Sequence[Trial], hidden: bool | None
) -> None:
    parts = [_HEAD, _element("h1", "Evaluation")]
    parts.append(_element("p", text.headline(found), "headline" + " alert" * (not found.passed)))
    parts.append(_facts([*text.summary(found), ("RAM on the node", f"{profile.node_ram_bytes:,} bytes")]))
    for table in sorted(text.tables(found), key=lambda table: table.title != "Limits"):
        parts += _table(table)
        if table.header[0] == "score":
            tallies = found.trade.values()
            figure = draw_trade(
                list(found.trade),
                [each.false_events for each in tallies] if found.healthy_samples else None,
                [each.healthy_in_alarm or 0 for each in tallies] if found.healthy_samples else None,
                [each.caught / each.faults for each in tallies] if found.faults else None,
            )
            parts.append(_picture(figure, "False events and caught faults at each score"))
    if found.warnings:
        parts += [
            _element("h2", "Warnings"),
            "<ul>",
            *(_element("li", each) for each in found.warnings),
            "</ul>",
        ]
    parts += [_element("h2", "The profile, as calibration reported it"), _facts(report_lines(profile))]
    parts += _recordings(found, trials, hidden)
    parts += [_element("footer", f"edge-lrcd {__version__}"), "</html>\n"]
    write_atomically(path, "\n".join(parts))

"""What the report says of regimes and work cycles, and what the user should be warned of."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from edge_lrcd import Profile
from edge_lrcd._names import listed, shown
from edge_lrcd._told import told_column, told_texts
from host_tools._durations import span

from ..healthy import Healthy
from ..noise_view import NoiseView
from ..sensitivity import sensitivity
from .division import FEWEST_ROWS, Division
from .lookalikes import lookalikes
from .stays import Stay, switches
from .tables import name_of

MOST_NAMED = 3
MINOR_SHARE = 0.2  # a regime that runs once, for less of the recording than this, may well be a fault


def regime_notes(
    profile: Profile, values: Healthy, division: Division, noises: list[NoiseView]
) -> dict[str, Any]:
    if not profile.views:
        return {}
    notes, total = [], sum(map(len, division.stays))
    for number, (regime, noise) in enumerate(zip(profile.views.regimes, noises, strict=True)):
        stays = division.of(number)
        changes = sensitivity(profile._noise_view(number), noise.guards, noise.whitened)
        notes.append(
            {
                "name": regime.name,
                "share": sum(map(len, stays)) / total,
                "samples": sum(map(len, stays)),
                "stays": len(stays),
                "sensitivity": [each | {"delay": each["delay"] + regime.narrow_grace} for each in changes],
            }
        )
    passing = [] if values.told is not None else lookalikes(profile, values, division, noises)
    return {
        "regimes": notes,
        "switches": len(switches(division.stays, values)),
        "lookalikes": [
            {"regime": profile.regimes[quiet], "passes_for": profile.regimes[loud], "times": times}
            for quiet, loud, times in passing
        ],
    }


def _rows(healthy: Healthy, stays: list[Stay]) -> str:
    def one(stay: Stay) -> str:
        (part, first), (other, last) = healthy.locate(stay.start), healthy.locate(stay.stop - 1)
        rows = f"{first} to {last}" if part == other else f"from {first} on"
        return rows + f" of recording {part + 1}" * (len(healthy.parts) > 1)

    more = f" and {len(stays) - MOST_NAMED} more stretches" * (len(stays) > MOST_NAMED)
    return f"rows {', '.join(map(one, stays[:MOST_NAMED]))}{more}"


def _unfitted(healthy: Healthy, division: Division) -> Iterator[str]:
    if not (stays := sorted(division.unfitted, key=lambda stay: stay.start)):
        return
    if division.told:
        names = [name_of(division, healthy, number) for number in sorted({stay.regime for stay in stays})]
        yield (
            f"regime {listed(names)} is too short to fit ({_rows(healthy, stays)}). It was left out, "
            "and will be an event. Record it for longer."
        )
    else:
        yield (
            f"{_rows(healthy, stays)} hold a fault, or a regime that is too short to fit. They were left "
            f"out, and such running will be an event. If it is healthy, record {FEWEST_ROWS} rows or more."
        )


def _seen_once(profile: Profile, healthy: Healthy, division: Division) -> Iterator[str]:
    """A stretch in the middle of a recording that is never repeated."""
    between = switches(division.stays, healthy)
    for number, note in enumerate(profile.notes["regimes"]):
        (stay, *others), neighbours = division.of(number), set()
        for before, after in between:
            neighbours |= {before.regime, after.regime} if stay in (before, after) else set()
        if not others and len(neighbours) == 2 and note["share"] < MINOR_SHARE:
            yield (
                f"regime {shown(note['name'])} runs only once, in {_rows(healthy, [stay])}. If that is "
                "a fault, leave it out with --rows, or it will never be an event."
            )


def regime_warnings(profile: Profile, healthy: Healthy, division: Division) -> Iterator[str]:
    yield from _unfitted(healthy, division)
    if division.count == 1:
        return
    if not division.told:
        yield from _seen_once(profile, healthy, division)
    if passing := profile.notes["lookalikes"]:
        cases = [
            f"regime {shown(each['regime'])} with {each['times']:.2g} times its noise "
            f"passes for {shown(each['passes_for'])}"
            for each in sorted(passing, key=lambda each: each["times"])[:MOST_NAMED]
        ]
        yield (
            f"a fault may pass for another regime: {'; '.join(cases)}. To catch it, tell the detector which "
            "regime should run, with --regime-column or set_regime."
        )
    deaf = [note["name"] for note in profile.notes["regimes"] if not note["sensitivity"]]
    if deaf and any(window.max_threshold for window in profile.windows):
        yield f"in regime {listed(deaf)}, no added noise is reliably caught. Record it for longer."


def _regime_line(note: dict[str, Any], rate_hz: float | None) -> str:
    share = f"{note['share']:.0%}" if note["share"] >= 0.01 else "under 1%"
    text = f"{share} of the time, in {note['stays']:,} stretch{'es' * (note['stays'] > 1)}"
    for change in note["sensitivity"][:1]:
        size = f"{(1 + change['strength']) ** 0.5:.2g} times (θ = {change['strength']:g})"
        text += f"; catches noise up {size} in about {span(change['delay'], rate_hz)}"
    return text


def regime_lines(profile: Profile) -> list[tuple[str, str]]:
    notes, rate_hz, lines = profile.notes, profile.rate_hz, []
    regimes, column = notes.get("regimes", []), told_column(profile)
    if profile.views and (len(regimes) > 1 or (regimes and column)):
        how = f"told by {column}" if column else "quietest first; a switch to any of them is no event"
        lines.append(("Regimes", f"{len(regimes)}, {how}"))
        for note, regime in zip(regimes, profile.views.regimes, strict=False):
            number = f" (a node is given {regime.value:g})" if regime.name in told_texts(profile) else ""
            lines.append(("", f"{note['name']}{number}: {_regime_line(note, rate_hz)}"))
        if len(regimes) > 1:
            seen = f"{notes['switches']:,} recorded" if notes["switches"] else "none recorded"
            pause = span(profile.views.recovery, rate_hz)
            lines.append(("Switches", f"{seen}; for {pause} after each, only large faults are caught"))
    if cycle := notes.get("cycle"):
        figures = {"mean": cycle["cycle"], "swing": cycle["swing"]}
        watched = [f"the {figure} of {', '.join(names)}" for figure, names in figures.items() if names]
        text = f"watching {' and '.join(watched)}" if watched else "not watched, as every channel drifts"
        lines.append(("Work cycle", f"{span(cycle['period'], rate_hz)}; {text}"))
    return lines

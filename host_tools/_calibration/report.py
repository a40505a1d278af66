"""A profile's story in a few lines."""

from __future__ import annotations

import math
from typing import Any

from edge_lrcd import Profile
from edge_lrcd._learning import is_blank
from edge_lrcd._told import told_column
from edge_lrcd._wording import worded
from host_tools._durations import span
from host_tools._recording import printable

from .regimes.findings import regime_lines
from .vibration import vibration_lines

# With no false alarm in n samples, the run length is above n / 3 with 95% confidence.
RULE_OF_THREE = 3


def falls_short(profile: Profile) -> bool:
    """Whether false alarms are expected clearly oftener than asked."""
    return bool(profile.notes.get("expected_arl", math.inf) < (profile.arl or 0) / 2)


def _promised(profile: Profile) -> float:
    return float(profile.notes["expected_arl"] if falls_short(profile) else profile.arl or 0)


def _confirmed(profile: Profile) -> float:
    """The longest run length that the recording itself can vouch for."""
    return float(min(profile.notes["used_samples"] / RULE_OF_THREE, _promised(profile)))


def summary(profile: Profile) -> dict[str, Any]:
    windows = [
        {"length": each.length, "max_threshold": each.max_threshold, "min_threshold": each.min_threshold}
        for each in profile.windows
    ]
    facts = {
        "channels": list(profile.channels),
        "arl": profile.arl,
        "rate_hz": profile.rate_hz,
        "false_alarm_every_s": profile.arl / profile.rate_hz if profile.arl and profile.rate_hz else None,
        "windows": windows,
        "hold": profile.hold,
        "node_ram_bytes": profile.node_ram_bytes,
        **profile.notes,
    }
    return {**facts, "confirmed_arl": _confirmed(profile)} if profile.notes else facts


def _sizes(sizes: dict[str, float | None]) -> str:
    caught = [f"{name} by {size:g}" for name, size in sizes.items() if size]
    missed = [name for name, size in sizes.items() if not size]
    return "; ".join(filter(None, [", ".join(caught), f"not seen in {', '.join(missed)}" * bool(missed)]))


def _probes(tried: dict[str, Any]) -> list[tuple[str, str]]:
    if not tried:
        return []
    loud = (
        f"{tried['loud']:.2g} times the healthy spread, added to every channel" if tried["loud"] else "MISSED"
    )
    lines = [
        ("Faults tried", f"at {tried['places']} places in the recording. The smallest caught at all of them:")
    ]
    kinds = {"step": "  step", "short": "  short jump", "slow": "  slow drift"}
    return [
        *lines,
        ("  noise", loud),
        *((label, _sizes(tried[kind])) for kind, label in kinds.items() if tried[kind]),
    ]


def _evidence(profile: Profile) -> list[tuple[str, str]]:
    notes, rate_hz = profile.notes, profile.rate_hz
    factor = _promised(profile) / _confirmed(profile)
    evidence = "the recording is long enough to confirm that"
    if factor > 1:
        evidence = (
            f"the recording can confirm one in {span(_confirmed(profile), rate_hz)}; "
            f"the remaining factor of {factor:,.{factor < 10:d}f} is extrapolated"
        )
    lines = [("", evidence)]
    labels = ["Smallest change", "A larger one"] * (len(profile.regimes) == 1)
    for label, change in zip(labels, notes["sensitivity"], strict=False):
        strength = change["strength"]
        size = f"noise up {(1 + strength) ** 0.5:.2g} times in one direction (θ = {strength:g})"
        lines.append((label, f"{size}, caught in about {span(change['delay'], rate_hz)}"))
    if notes["frozen_after"]:
        soonest, latest = min(notes["frozen_after"].values()), max(notes["frozen_after"].values())
        latest += max(regime.narrow_grace for regime in profile.views.regimes) if profile.views else 0
        within = f"{soonest:,} to " * (soonest < latest) + span(latest, rate_hz)
        covered = {*notes["frozen_after"], *notes["dropped"], told_column(profile)}
        if resting := [name for name in profile.channels if name not in covered]:
            within += f"; not in {', '.join(resting)}, which may rest for too long"
        lines.append(("Stuck channel", f"caught within {within}"))
    return lines + _probes(notes.get("probes", {}))


def report_lines(profile: Profile) -> list[tuple[str, str]]:
    """Each with its heading."""
    notes = profile.notes
    lines = []
    if is_blank(profile):
        lines.append(("Channels", ", ".join(profile.channels)))
        lines.append(("Blank", "in alarm until it has learnt a machine, which may raise these thresholds"))
    elif profile.conditioning and "used_samples" not in notes:
        lines.append(("Channels", ", ".join(profile.channels)))
    elif profile.conditioning:
        used = f", {notes['used_samples']:,} used" if notes["used_samples"] < 0.99 * notes["samples"] else ""
        several = f" in {notes['recordings']} recordings" if notes["recordings"] > 1 else ""
        lines.append(("Healthy data", span(notes["samples"], profile.rate_hz) + several + used))
        lines.append(
            (
                "Channels",
                ", ".join(
                    name for name in profile.channels if name not in {*notes["dropped"], told_column(profile)}
                ),
            )
        )
        lines += [("Dropped", f"{name}: {reason}; not watched") for name, reason in notes["dropped"].items()]
        steps = [f"filter of order {notes['order']}" if notes["order"] else "no filter", "whitening"]
        steps += [f"clipping at {notes['clip']:.1f}"] if notes["clip"] else []
        steps += [f"drift followed over {notes['drift']:,} samples"] if notes["drift"] else []
        if counters := notes.get("counters"):
            lines.append(
                ("Counters", f"{', '.join(counters)}: watched by the rise from one sample to the next")
            )
        lines.append(("Conditioning", ", ".join(steps)))
    else:
        lines.append(("Channels", f"{len(profile.channels)}, taken as white noise of variance 1"))
    lines += regime_lines(profile)
    if len(profile.regimes) > 1:
        lengths = ", ".join(str(window.length) for window in profile.windows)
        lines.append(("Windows", f"{lengths}, with thresholds for each regime"))
    for window in profile.windows if len(profile.regimes) == 1 else ():
        sides = {"max": window.max_threshold, "min": window.min_threshold}
        thresholds = ", ".join(f"{side} {value:.4g}" for side, value in sides.items() if value)
        lines.append((f"Window {window.length}", f"threshold {thresholds}"))
    if profile.arl:
        rate = f"one in {span(profile.arl, profile.rate_hz)}"
        if falls_short(profile):
            rate += f" asked for, but one in {span(_promised(profile), profile.rate_hz)} expected"
        lines.append(("False alarms", rate))
    if "used_samples" in notes:
        lines += _evidence(profile)
    lines += vibration_lines(profile)
    lines.append(("RAM on the node", f"{profile.node_ram_bytes:,} bytes"))
    lines += [("Given up" * (not number), text) for number, text in enumerate(notes.get("given_up", []))]
    return lines


def report(profile: Profile) -> str:
    return "\n".join(f"{label:<17}{printable(text)}" for label, text in report_lines(profile))


def calibration_report(profile: Profile) -> str:
    """What `edge-lrcd calibrate` prints: the settings, what the profile can catch, its RAM and warnings."""
    warnings = [f"warning: {worded(printable(text))}" for text in profile.notes.get("warnings", [])]
    return "\n".join([report(profile), *warnings])

"""A profile at the prompt and in a notebook."""

from __future__ import annotations

from html import escape
from typing import TYPE_CHECKING

from ._names import listed, printable

if TYPE_CHECKING:
    from ._profile import Profile

_MOST_NAMES = 6


def profile_line(profile: Profile) -> str:
    parts = [
        listed(profile.channels, _MOST_NAMES) + (f" at {profile.rate_hz:g} Hz" if profile.rate_hz else ""),
        f"window{'s' * (len(profile.windows) > 1)} {', '.join(str(each.length) for each in profile.windows)}",
    ]
    parts += [f"{len(profile.regimes)} regimes"] * (len(profile.regimes) > 1)
    parts += [f"a false alarm in {profile.arl:.3g} samples"] if profile.arl else []
    return f"<Profile: {'; '.join(parts)}; {profile.node_ram_bytes:,} bytes of RAM>"


def _rows(profile: Profile) -> dict[str, str]:
    views, rows = profile.views, {"Channels": ", ".join(profile.channels)}
    if profile.rate_hz:
        rows["Rate"] = f"{profile.rate_hz:g} Hz"
    if profile.arl:
        days = f" ({profile.arl / profile.rate_hz / 86400:.3g} days)" if profile.rate_hz else ""
        rows["False alarms asked for"] = f"one in {profile.arl:,.0f} samples{days}"
    names = ["noise", *(gauge.mode for gauge in (views.gauges if views else ()))]
    rows["Views"] = ", ".join(dict.fromkeys(names + ["tone"] * bool(views and views.has_tones)))
    if len(profile.regimes) > 1:
        rows["Regimes"] = ", ".join(profile.regimes)
    whose = " in the first regime" * (len(profile.regimes) > 1)
    for window in profile.windows:
        sides = {"max": window.max_threshold, "min": window.min_threshold}
        thresholds = ", ".join(f"{side} {value:.4g}" for side, value in sides.items() if value)
        rows[f"Window {window.length}"] = f"threshold {thresholds}{whose}"
    return rows | {"RAM on the node": f"{profile.node_ram_bytes:,} bytes"}


def profile_table(profile: Profile) -> str:
    left = 'style="text-align: left"'
    rows = "".join(
        f"<tr><th {left}>{heading}</th><td {left}>{escape(printable(text))}</td></tr>"
        for heading, text in _rows(profile).items()
    )
    # These classes keep a notebook from reading the dollar signs in a name as mathematics.
    return f'<table class="tex2jax_ignore mathjax_ignore">{rows}</table>'

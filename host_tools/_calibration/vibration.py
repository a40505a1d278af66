"""What the report says of tones and of ignored levels."""

from __future__ import annotations

import re
import shlex
from typing import Any

import numpy as np

from edge_lrcd import Detector, Profile
from edge_lrcd._limits import TONE_BANDS, views_ram_bytes
from edge_lrcd._views import Tone
from host_tools._durations import span
from host_tools._spectrum import powers, stretches

from .bands import BLOCK, FLAT, is_waveform
from .healthy import Healthy
from .tones import FEWEST_BLOCKS

# A filter that takes out a peak this many times over the spectrum's median has met a hum or a resonance.
PEAK = 8
VIBRATION_NAME = re.compile(r"^[ag]?_?[xyz](\b|_)|acc(el|_?[xyz]|\b)|vib|gyr|mic(ro)?(phone)?\b|audio", re.I)
# Of a tone's power, the share that its band keeps on average, after what its neighbours take.
HEARD_SHARE = 0.75


def _hums(taps: tuple[int, ...]) -> bool:
    """Whether the filter takes out a peak that is quicker than a block."""
    gain = np.abs(np.fft.rfft([4096, *np.negative(taps)], 16 * BLOCK)) ** 2
    deepest = gain.argmin()
    return bool(deepest >= 16 and PEAK * gain[deepest] < np.median(gain))


def _faintest(tone: Tone) -> float:
    """The power, over that of the noise, at which a tone lifts a usual band to the threshold."""
    whole = HEARD_SHARE * (TONE_BANDS / 2 - 1) * FLAT * np.median(tone.weight) / FLAT
    return float(tone.threshold / max(whole - tone.threshold, 1))


def _spectra(profile: Profile, readings: np.ndarray, heard: list[str]) -> dict[str, dict[str, list[float]]]:
    """The healthy amplitudes of these channels in each regime, for `detect --plot`."""
    chosen = readings[:, [profile.channels.index(name) for name in heard]]
    complete = ~np.isnan(chosen).any(axis=1)  # bursts are joined, as they are in the plot
    found, regimes = powers(chosen[complete]), stretches(Detector(profile).run(readings).regime[complete])
    return {
        regime: {
            name: [float(f"{power**0.5:.3g}") for power in own]
            for name, own in zip(heard, found[within].mean(axis=0).T, strict=True)
        }
        for regime in profile.regimes
        if (within := (regimes == regime).all(axis=1)).any()
    }


def vibration_notes(profile: Profile, healthy: Healthy) -> dict[str, Any]:
    assert profile.views and profile.conditioning
    views, kept = profile.views, profile.conditioning.kept
    names, readings = [profile.channels[position] for position in kept], healthy.excerpt()[0]
    tones = [
        [
            regime.tones[channel]
            for regime in views.regimes
            if regime.tones and regime.tones[channel].threshold
        ]
        for channel in range(len(kept))
    ]
    filters = [(regime.conditioning or profile.conditioning).taps for regime in views.regimes]
    heard = {name: max(map(_faintest, own)) for name, own in zip(names, tones, strict=True) if own}
    return {
        "tones": heard,
        "spectra": _spectra(profile, readings, list(heard)) if heard else {},
        "ignore_level": [name for name, role in zip(names, views.roles, strict=True) if role.ignore_level],
        "vibrating": [
            name
            for name, position, *taps in zip(names, kept, *filters, strict=True)
            if (VIBRATION_NAME.search(name) or any(map(_hums, taps))) and is_waveform(readings[:, position])
        ],
    }


def _tone_line(profile: Profile) -> str:
    assert profile.views
    heard, count = profile.notes["tones"], len(profile.views.roles)
    if not profile.views.has_tones:
        if any("tone" in text for text in profile.notes.get("given_up", [])):
            return "off, to save RAM"
        if profile.notes["used_samples"] < FEWEST_BLOCKS * BLOCK:
            return f"off: that takes {span((FEWEST_BLOCKS + 1) * BLOCK, profile.rate_hz)} of healthy data"
        watches_growth = any(window.max_threshold for window in profile.windows)
        return "off: the recording has no steady spectrum" if watches_growth else "off, as the max side is"
    where = "every channel" if len(heard) == count else ", ".join(heard)
    cost = views_ram_bytes(count, 0, True) - views_ram_bytes(count, 0, False)
    return (
        f"heard on {where}, from about {max(heard.values()):.0%} of its noise power; "
        f"this takes {cost:,} bytes of the RAM"
    )


def vibration_lines(profile: Profile) -> list[tuple[str, str]]:
    notes = profile.notes
    if not profile.views or "tones" not in notes:
        return []
    lines = [("New tones", _tone_line(profile))]
    if notes["ignore_level"]:
        lines.append(("Level ignored", ", ".join(notes["ignore_level"])))
    elif names := notes["vibrating"]:
        listed = "" if len(names) == len(profile.views.roles) else " " + shlex.quote(",".join(names))
        advice = f"if tilt or warming should be no event, add --ignore-level{listed}"
        lines.append(("Vibration", f"seen in {', '.join(names)}; {advice}"))
    return lines

"""The steps of a calibration, in order."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from edge_lrcd import InputError, Profile
from edge_lrcd._limits import MAX_CHANNELS
from edge_lrcd._views import Views
from host_tools import _sizes

from . import budget, findings
from .cycles import fit_cycle_gauges
from .gauges import fit_gauges
from .healthy import Healthy
from .ignoring import ignored_channels, with_ignored
from .inputs import Inputs, read_inputs
from .noise_view import NoiseView
from .probes import probe
from .regimes.division import Division, divide
from .regimes.findings import regime_notes, regime_warnings
from .regimes.sharing import fit_noise_views
from .regimes.switching import with_waits
from .regimes.tables import regime_tables
from .rehearsal import rehearse
from .sensitivity import sensitivity
from .settings import Settings, run_length
from .table import with_table
from .vibration import vibration_notes

FEWEST_ROWS = 50  # one of the shortest window for each fold
# Shares of the asked false-alarm rate. A gauge's tail is so steep that a small share costs it little.
NOISE_SHARE, GAUGE_SHARE, TONE_SHARE = 0.8, 0.05, 0.15
# A change that the longest window catches is over its threshold half the time, and so at some moment in
# 4 windows of 5. This many windows pass without that once in 3,000.
PATIENCE = 5
STEPS = 4

Progress = Callable[[str], None]


@dataclass
class Calibration:
    """A profile, with the evidence behind it."""

    profile: Profile
    inputs: Inputs
    division: Division
    noises: list[NoiseView]  # of each regime
    spread: np.ndarray  # of each kept channel
    cycle: dict[str, Any]

    @property
    def noise(self) -> NoiseView:
        """That of the regime which ran longest."""
        return max(self.noises, key=lambda each: each.used_samples)


def _check_size(healthy: Healthy, order: int | None) -> None:
    rows, count = len(healthy), len(healthy.channels)
    hint = " If each line of the file is a channel, add --transpose." if count > rows else ""
    if count > MAX_CHANNELS:
        raise InputError(f"{count} channels are more than {MAX_CHANNELS}. Choose some with --columns.{hint}")
    needed = max(FEWEST_ROWS, count * 3 // 2, 10 * (order or 0))
    if rows < needed:
        raise InputError(f"{rows} rows are too few to calibrate on. Record {needed} at the very least.{hint}")


def _notes(healthy: Healthy, inputs: Inputs, noise: NoiseView, settings: Settings) -> dict[str, Any]:
    kept = [healthy.channels[position] for position in noise.conditioning.kept]
    return {
        "samples": len(healthy),
        "recordings": len(healthy.parts),
        "used_samples": noise.used_samples,
        "dropped": {
            name: why for name, why in noise.dropped.items() if healthy.channels.index(name) != healthy.told
        },
        "counters": [healthy.channels[position] for position in inputs.counters],
        "order": noise.conditioning.order,
        "wandering": [name for name, trust in zip(kept, noise.structure.trust, strict=True) if trust < 0.5],
        "clip": noise.guards.clip,
        "glitch": noise.guards.glitch,
        "drift": settings.drift,
        "frozen_after": {
            name: run for name, run in zip(kept, noise.conditioning.frozen_after, strict=True) if run
        },
        "expected_arl": noise.expected_arl,
    }


def _fit(
    healthy: Healthy, settings: Settings, arl: float, rate_hz: float | None, step: Progress
) -> Calibration:
    step("finding regimes")
    inputs = read_inputs(healthy, settings)
    division, period = divide(healthy, inputs.values, settings)

    step("fitting the noise")
    noise_share = 1 if settings.side == "min" else NOISE_SHARE
    division, noises = fit_noise_views(inputs.values, division, settings, arl / noise_share)
    first, noise = noises[0], max(noises, key=lambda each: each.used_samples)

    step("fitting levels and tones")
    ignored = ignored_channels(healthy, settings)
    gauges, spread = fit_gauges(inputs.values, noises, arl / GAUGE_SHARE, bool(settings.drift), ignored)
    cyclic, cycle = fit_cycle_gauges(inputs.values, first, period, bool(settings.period), ignored)
    tone_arl = None if settings.side == "min" else arl / TONE_SHARE
    views = Views(
        inputs.roles(first.conditioning),
        gauges=() if settings.side == "min" else gauges + cyclic,
        regimes=regime_tables(inputs.values, division, noises, tone_arl),
        missing=settings.missing,
        regime_input=healthy.told,
        patience=PATIENCE * first.windows[-1].length,
    )
    profile = Profile(
        healthy.channels,
        first.windows,
        conditioning=first.conditioning,
        centred=True,
        hold=max(each.hold for each in noises),
        rate_hz=rate_hz,
        arl=noise.expected_arl if settings.fixed else arl,
        views=with_ignored(views, first.conditioning, ignored),
    )
    profile = with_waits(profile, inputs.values, division, settings.ramp)
    profile = with_table(profile, (profile.arl or arl) / noise_share, arl / TONE_SHARE)
    return Calibration(profile, inputs, division, noises, spread, cycle)


def _within_ram(
    fit: Calibration, settings: Settings, refit: Callable[[Settings], Calibration]
) -> Calibration:
    if settings.ram is None or _sizes.fits(fit.profile, settings.ram):
        return fit
    whole, ram = fit.profile, settings.ram
    found_regimes = len(whole.regimes) > 1 and settings.regimes == "auto" and not settings.regime_column
    if found_regimes and ram <= _sizes.SMALLEST_BOARDS_BYTES:
        fit = refit(settings := replace(settings, regimes=1))
    plan = budget.best_plan(fit.profile, settings, ram)
    if smaller := budget.refitting(plan, budget.Plan.of(fit.profile), settings):
        fit = refit(smaller)
    profile = budget.trimmed(fit.profile, plan)
    has_cycle = profile.views and any(gauge.block > 1 for gauge in profile.views.gauges)
    notes = {"given_up": budget.given_up(whole, profile)}
    return replace(fit, profile=replace(profile, notes=notes), cycle=fit.cycle if has_cycle else {})


def _judged(fit: Calibration, healthy: Healthy, settings: Settings, arl: float) -> Calibration:
    """With notes on what the profile can see, and warnings."""
    profile, noise = fit.profile, fit.noise
    rehearsal = rehearse(profile, healthy)
    notes = _notes(healthy, fit.inputs, noise, settings) | profile.notes
    notes |= {"cycle": fit.cycle, "spread": fit.spread.tolist()}
    notes |= vibration_notes(profile, healthy) if profile.views else {}
    notes["probes"] = probe(profile, healthy, rehearsal, fit.spread)
    notes["sensitivity"] = sensitivity(
        profile._noise_view(fit.noises.index(noise)), noise.guards, noise.whitened
    )
    if fit.division.count > 1 or fit.division.unfitted or fit.division.told:
        notes |= regime_notes(profile, fit.inputs.values, fit.division, fit.noises)
        notes["used_samples"] = sum(each.used_samples for each in fit.noises)
    notes["warnings"] = findings.warnings(
        replace(profile, notes=notes), healthy, fit.inputs, noise, settings, arl, rehearsal.event_starts
    )
    notes["warnings"] += regime_warnings(replace(profile, notes=notes), healthy, fit.division)
    return replace(fit, profile=replace(profile, notes=notes))


def fit_profile(healthy: Healthy, settings: Settings, step: Progress = lambda _: None) -> Calibration:
    """`step` is told what comes next."""
    rate_hz = settings.rate_hz or healthy.rate_hz()
    arl = run_length(settings.arl, settings.false_alarm_every, rate_hz)
    _check_size(healthy, settings.order)
    fit = _fit(healthy, settings, arl, rate_hz, step)
    fit = _within_ram(fit, settings, lambda smaller: _fit(healthy, smaller, arl, rate_hz, step))
    step("trying faults")
    return _judged(fit, healthy, settings, arl)

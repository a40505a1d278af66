"""Readings that are more than a plain value: codes for a failure, angles and counters."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import numpy as np

from edge_lrcd import Conditioning
from edge_lrcd._limits import MAX_PERIOD
from edge_lrcd._names import shown
from edge_lrcd._views import Role

from . import channels
from .healthy import Healthy
from .settings import Settings

# Noise rises or falls by turns, so it makes this many rises with no fall once in 2^50 tries.
FEWEST_RISES = 50
# A coarse thermometer may also rise for a whole recording, but by few of its steps.
FEWEST_STEPS = 500
COUNTER_NAME = re.compile(r"count|total|cumul|energy|wh\b|odometer|pulses|rain", re.IGNORECASE)
# A counter may wrap or be reset. The core skips such a lone jump if it comes less than once in 128 samples.
RESETS_A_RISE = 1 / 256
# An angle within this share of a turn from its mean stays far from the opposite side, where it would jump.
STEADY_TURN = 1 / 8
# Above this correlation from one sample to the next, a recording seldom shows how far an angle can go.
SLOW_ANGLE = 0.98
TRUSTED_DIGITS = 12  # of a double's 16, after the sums and conversions of a logger
TURNS = (360.0, 2 * np.pi)
ANGLE_NAME = re.compile(r"direction|heading|azimuth|compass|yaw|angle", re.IGNORECASE)


@dataclass
class Inputs:
    """The recording as the core's input stage passes it on, still in the user's units."""

    values: Healthy
    periods: dict[int, float]  # of the angles, by position
    differenced: set[int]
    warnings: list[str]

    @property
    def counters(self) -> list[int]:
        return sorted(self.differenced - self.periods.keys())

    def roles(self, conditioning: Conditioning) -> tuple[Role, ...]:
        roles = []
        for position, scale in zip(conditioning.kept, conditioning.scale, strict=True):
            period = np.ldexp(self.periods[position], scale) if position in self.periods else 0
            while period > MAX_PERIOD:  # a part of a turn wraps wherever the turn does
                period /= 2
            differenced = position in self.differenced
            roles.append(Role(round(period) or MAX_PERIOD * differenced, differenced))
        return tuple(roles)


def wrapped(values: np.ndarray, period: float) -> np.ndarray:
    return (values + period / 2) % period - period / 2


def _is_counter(name: str, values: np.ndarray) -> bool:
    steps = np.diff(values)
    rises, falls = np.count_nonzero(steps > 0), -steps[steps < 0]
    if rises < FEWEST_RISES or len(falls) > RESETS_A_RISE * rises:
        return False
    if steps[steps > 0].sum() < FEWEST_STEPS * steps[steps > 0].min() and not COUNTER_NAME.search(name):
        return False
    return bool(np.all(falls > FEWEST_RISES * np.median(steps[steps > 0])))


def _steady_mean(values: np.ndarray, period: float) -> float | None:
    """The mean of an angle that keeps to one place; None for one that may turn all the way round."""
    values = values[~np.isnan(values)]
    if len(values) < channels.STRETCHES:
        return 0.0
    mean = float(np.angle(np.exp(2j * np.pi * values / period).mean()) / (2 * np.pi) * period)
    about = wrapped(values - mean, period)
    slow = about[1:] @ about[:-1] > SLOW_ANGLE * (about @ about)
    return None if slow or channels.drifts(about) or np.abs(about).max() > STEADY_TURN * period else mean


def wraps_at(values: np.ndarray) -> float | None:
    """The turn, if these readings lie within one and jump from one end of it to the other."""
    steps = np.abs(np.diff(values[np.isfinite(values)]))
    for turn in TURNS:
        inside = len(steps) and np.nanmax(np.abs(values)) <= turn and steps.max() <= turn
        if inside and steps.max() > 0.9 * turn and np.median(steps) < turn / 16:
            return turn
    return None


def angle_advice(name: str, turn: float) -> str:
    return f"calibrate with --angle {shown(name if turn == TURNS[0] else f'{name}:{turn:.7g}')}"


def _angle_warnings(names: list[str], excerpt: np.ndarray, known: dict[int, float]) -> list[str]:
    found = []
    for position, (name, values) in enumerate(zip(names, excerpt.T, strict=True)):
        largest = np.abs(values[~np.isnan(values)]).max(initial=0)
        named = ANGLE_NAME.search(name) and largest <= TURNS[0]
        turn = wraps_at(values) or (TURNS[int(largest <= TURNS[1])] if named else None)
        if turn and position not in known:
            found.append(
                f"{shown(name)} looks like an angle, which raises a false alarm each time it wraps round. "
                f"If it is one, {angle_advice(name, turn)}."
            )
    return found


def _without_codes(healthy: Healthy, codes: tuple[float, ...]) -> Healthy:
    if not codes:
        return healthy
    with np.errstate(over="ignore"):
        failed = np.array(codes, np.float32)
        parts = [np.where(np.isin(part.astype(np.float32), failed), np.nan, part) for part in healthy.parts]
    return replace(healthy, parts=parts)


def read_inputs(healthy: Healthy, settings: Settings) -> Inputs:
    healthy = _without_codes(healthy, settings.missing)
    excerpt = healthy.excerpt()[0]
    periods = {healthy.position(name, "--angle"): period for name, period in settings.angle.items()}
    means = {position: _steady_mean(excerpt[:, position], period) for position, period in periods.items()}
    differenced = {position for position, mean in means.items() if mean is None}
    differenced |= {
        at
        for at, name in enumerate(healthy.channels)
        if at not in periods and _is_counter(name, excerpt[:, at])
    }
    warnings = _angle_warnings(healthy.channels, excerpt, periods)
    if not periods and not differenced:
        return Inputs(healthy, periods, differenced, warnings)

    samples = healthy.rows(0, len(healthy), spacer=0)[0]
    for position in differenced:
        # Equal steps between large readings differ by their rounding, which is not the channel's noise.
        decimals = TRUSTED_DIGITS - int(
            np.ceil(np.log10(np.nanmax(np.abs(samples[:, position]), initial=1e-280)))
        )
        samples[:, position] = np.diff(samples[:, position], prepend=np.nan).round(decimals)
        samples[healthy.joins, position] = np.nan
    for position, period in periods.items():
        mean = means[position] or 0
        samples[:, position] = mean + wrapped(samples[:, position] - mean, period)
    values = replace(healthy, parts=np.split(samples, healthy.starts[1:-1]))
    return Inputs(values, periods, differenced, warnings)

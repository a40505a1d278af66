"""Sets how long the node waits round a switch, by running it through recorded switches and simulated ones."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import permutations

import numpy as np

from edge_lrcd import Profile
from edge_lrcd._detector import inspected
from edge_lrcd._views import Regime, Role

from ..healthy import Healthy
from .blocks import BLOCK
from .clusters import SHORTEST_STAY
from .division import Division
from .stays import Stay, only, switches

UNSEEN_RAMP = 256  # samples that a switch may last, if none was recorded
UNDER_WAY = 0.75  # of the rows between two stays; the rest are their margins
OUTLYING = 3  # a switch that takes this many times as long as most was more than a switch
TRIALS = 600
TRIAL_VALUES = 2_500_000
LINGER = 256  # samples of each regime that follow a simulated switch, after its recovery
# The longest of the waits that were seen is passed by one switch in as many. The waits' tail falls off fast.
GRACE_MARGIN, NARROW_MARGIN = 2, 1.25
# Switches may add this share to the false alarms, if they come as often as recorded, or once in a usual stay.
SWITCH_SHARE, USUAL_STAY = 0.6, 4000
FEW_NARROW = 4
LONGEST_WAIT = 2**16 - 2
LEAST_SETTLE, AMPLE_VISIT = 32, 256


@dataclass
class _Run:
    """Samples to run through, and the first and last row of each switch among them."""

    samples: np.ndarray
    switches: list[tuple[int, int]]


def longest_ramp(division: Division, healthy: Healthy, given: int | None) -> int:
    recorded = switches(division.stays, healthy)
    lengths = np.array([after.start - before.stop for before, after in recorded] or [0])
    seen = {stay.regime for pair in recorded for stay in pair}
    ramp = UNDER_WAY * min(lengths.max(), OUTLYING * np.quantile(lengths, 0.75))
    unseen = UNSEEN_RAMP * (len(seen) < division.count and given is None)
    return int(min(max(ramp, unseen, given or 0), LONGEST_WAIT // 2))


class Pool:
    """One regime's samples, to draw stretches from."""

    def __init__(self, values: Healthy, stays: list[Stay], generator: np.random.Generator) -> None:
        self._samples, self._generator = only(values, stays).excerpt()[0], generator

    def draw(self, count: int) -> np.ndarray:
        start = self._generator.integers(max(len(self._samples) - count, 1))
        spaced = np.vstack([self._samples[start : start + count], np.full_like(self._samples[:1], np.nan)])
        return spaced[np.arange(count) % len(spaced)]


def _tour(count: int, trials: int, generator: np.random.Generator) -> Iterator[int]:
    """Regimes in an order that takes each switch as often as any other."""
    taken, regime = np.where(np.eye(count), np.inf, 0), 0
    for _ in range(trials):
        following = int(np.argmin(taken[regime] + generator.random(count)))
        taken[regime, following] += 1
        yield (regime := following)


def _crossfade(leaving: np.ndarray, entering: np.ndarray, length: int, swell: bool) -> np.ndarray:
    """Two unrelated noises partly cancel. With `swell` they are evened out, as if one grew into the other."""
    weights = np.linspace(0, 1, length + 2)[1:-1, None]
    mixed = leaving[:length] * (1 - weights) + entering[:length] * weights
    if not swell or not length:
        return np.asarray(mixed)
    first, second = (np.ma.masked_invalid(each) for each in (leaving, entering))
    level = first.mean(axis=0) * (1 - weights) + second.mean(axis=0) * weights
    fading, rising = first.std(axis=0) * (1 - weights), second.std(axis=0) * weights
    return np.ma.filled(
        level + (mixed - level) * ((fading + rising) / np.ma.hypot(fading, rising)).filled(1), np.nan
    )


def _simulated(values: Healthy, division: Division, ramp: int, stay: int) -> _Run:
    """Crossfades between recorded stretches, from sudden ones to the longest."""
    generator = np.random.default_rng(0)
    pools = [Pool(values, division.of(regime), generator) for regime in range(division.count)]
    affordable = TRIAL_VALUES // len(values.channels) // (stay + ramp)
    trials = max(min(TRIALS, affordable), len(list(permutations(pools, 2))))
    pieces, marks, end, leaving = [], [], 0, pools[0].draw(ramp)
    for regime in _tour(division.count, trials, generator):
        length = int(np.clip(generator.uniform(-0.5, 1.5), 0, 1) * ramp)
        entering = pools[regime].draw(length + stay + ramp)
        swell = generator.random() < 0.5
        pieces += [_crossfade(leaving, entering, length, swell), entering[length : length + stay]]
        marks.append((end, end + length))
        end, leaving = end + length + stay, entering[length + stay :]
    return _Run(np.concatenate(pieces), marks)


def _recorded(values: Healthy, division: Division, stay: int) -> _Run:
    pairs = switches(division.stays, values)
    pieces, marks, end = [np.zeros((0, len(values.channels)))], [], 0
    for before, after in pairs[:: len(pairs) // TRIALS + 1]:
        start, stop = max(before.stop - stay, before.start), min(after.start + stay, after.stop)
        samples = values.rows(start, stop)[0]
        samples[0] = np.nan
        pieces.append(samples)
        marks += [(end, end), (end + before.stop - start, end + after.start - start)]
        end += len(samples)
    return _Run(np.concatenate(pieces), marks)


def _waits(profile: Profile, run: _Run) -> Iterator[tuple[int, int, int]]:
    """For each trip that a switch explained: the regime, the wait, and its highest narrow tally."""
    seen = inspected(profile, run.samples)
    doubt, starts = seen["doubt"], np.array([start for start, _ in run.switches])
    for last in np.flatnonzero(np.diff(doubt) < 0):
        wait = int(doubt[last])
        first = last - max(wait - 2, 0)
        # A trip that is still there at the next switch was a false alarm, which no wait would have saved.
        switch = np.searchsorted(starts, first, side="right")
        if switch == len(starts) or last < starts[switch] - 1:
            yield (
                int(seen["regime"][last]),
                wait,
                int(seen["narrow"][first : last + 1].max()),
            )


def for_values(profile: Profile) -> Profile:
    """One that takes the values as the input stage would pass them on, and follows the regime."""
    assert profile.views
    plain = tuple(Role(ignore_level=role.ignore_level) for role in profile.views.roles)
    return replace(profile, views=replace(profile.views, roles=plain, missing=(), regime_input=None))


def _for_trials(profile: Profile, recovery: int) -> Profile:
    """One that waits for ever, and so raises no event."""
    views = for_values(profile).views
    assert views
    patient = tuple(replace(each, grace=LONGEST_WAIT, narrow_grace=LONGEST_WAIT) for each in views.regimes)
    views = replace(views, gauges=(), regimes=patient, recovery=recovery, settle=0, restless=2**32 - 1)
    return replace(profile, views=views)


def _beyond_simulation(simulated: np.ndarray, recorded: np.ndarray) -> int:
    """A narrow wait for every regime, if a real switch needed far more than any crossfade. The few that were
    recorded must then stand for all."""
    unlike = [
        tally
        for regime, _, tally in recorded
        if tally > GRACE_MARGIN * simulated[simulated[:, 0] == regime, 2].max(initial=FEW_NARROW)
    ]
    return int(GRACE_MARGIN * max(unlike, default=0))


def _with_graces(regime: Regime, waits: np.ndarray, ramp: int, spared: float, least: int) -> Regime:
    """A narrow trip is most likely a fault, so its wait may fail the `spared` share of switches."""
    narrow, failing = np.sort(np.append(waits[:, 1], 0))[::-1], round(min(spared, 0.5) * len(waits))
    # As many fresh switches would pass the k-th longest of these k times.
    narrow_grace = narrow[failing - 1] if failing else math.ceil(NARROW_MARGIN * narrow[0])
    grace = max(GRACE_MARGIN * waits[:, 0].max(initial=0), min(ramp, UNSEEN_RAMP), regime.grace)
    return replace(
        regime,
        grace=min(grace, LONGEST_WAIT),
        narrow_grace=min(max(narrow_grace, least, regime.narrow_grace), LONGEST_WAIT),
    )


def with_waits(profile: Profile, values: Healthy, division: Division, given_ramp: int | None) -> Profile:
    """Waits that the profile has already are never shortened."""
    views = profile.views
    assert views and profile.conditioning
    if division.count == 1:
        return profile
    ramp = longest_ramp(division, values, given_ramp)
    recovery = max(views.recovery, ramp + profile.conditioning.order)
    trial, stay = _for_trials(profile, recovery), recovery + LINGER
    runs = _simulated(values, division, ramp, stay), _recorded(values, division, stay)
    simulated, recorded = (np.array(list(_waits(trial, run)), int).reshape(-1, 3) for run in runs)
    waits, least = np.concatenate([simulated, recorded]), _beyond_simulation(simulated, recorded)
    spared = SWITCH_SHARE * min(len(values) / len(division.stays), USUAL_STAY) / (profile.arl or np.inf)
    regimes = tuple(
        _with_graces(regime, waits[waits[:, 0] == number, 1:], ramp, spared, least)
        for number, regime in enumerate(views.regimes)
    )
    # A visit to another regime that is over before the machine has settled there is an event.
    visit = min(map(len, division.stays[1:-1]), default=2 * AMPLE_VISIT) + 2 * BLOCK
    settle = max(min(visit // 2, AMPLE_VISIT) - recovery, LEAST_SETTLE if visit >= SHORTEST_STAY else 1)
    # One switch may pass through every regime on its way, but is over within its ramp.
    restless = 2 * (ramp + max(each.grace for each in regimes) + recovery)
    views = replace(views, regimes=regimes, recovery=recovery, settle=settle, restless=restless)
    return replace(profile, views=views)

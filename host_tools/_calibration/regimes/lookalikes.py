"""Tries the faults that might pass for a switch: one regime, shaken until it is as loud as another."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from edge_lrcd import Detector, Profile

from ..healthy import Healthy
from ..noise_view import NoiseView
from .division import Division
from .switching import Pool, for_values

WINDOWS_WAITED = 3


def lookalikes(
    profile: Profile, values: Healthy, division: Division, noises: list[NoiseView]
) -> Iterator[tuple[int, int, float]]:
    """Each regime that raises no event when its noise grows so many times, and the one that it passes for."""
    views, kept = profile.views, list(noises[0].conditioning.kept)
    assert views
    plain, generator = for_values(profile), np.random.default_rng(0)
    pools = [Pool(values, division.of(number), generator) for number in range(division.count)]
    lasting = (
        views.recovery
        + max(each.grace for each in views.regimes)
        + WINDOWS_WAITED * profile.windows[-1].length
    )
    for quiet, loud in combinations(range(division.count), 2):
        own, other = noises[quiet].model, noises[loud].model
        times = float(np.exp(np.mean(np.log(other.spread / own.spread))))
        samples = pools[quiet].draw(2 * lasting)
        about = samples[lasting:, kept] - np.nanmean(samples[lasting:, kept], axis=0)
        noise = generator.normal(size=about.shape) * np.sqrt(np.maximum(other.spread**2 - own.spread**2, 0))
        for fault in ((times - 1) * about, noise):
            faulty = samples.copy()
            faulty[lasting:, kept] += fault
            result = Detector(plain).run(faulty)
            if not result.alarm[lasting:].any() and result.regime[-1] == profile.regimes[loud]:
                yield quiet, loud, times
                break

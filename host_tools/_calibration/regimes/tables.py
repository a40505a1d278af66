"""The regimes as a profile holds them."""

from __future__ import annotations

import numpy as np

from edge_lrcd._views import Regime

from ..healthy import Healthy
from ..noise_view import NoiseView
from ..tones import fit_tones
from .division import Division
from .stays import only

BIT = 256  # the unit of a regime's volume
FREEDOM, CORE = 8, 512  # as in lrcd_regime.c
TIGHTEST = 7 / 8
ROUNDS = 20


def name_of(division: Division, healthy: Healthy, regime: int) -> str:
    if regime not in division.told:
        return str(regime + 1)
    return healthy.told_texts.get(division.told[regime], repr(division.told[regime]).removesuffix(".0"))


def _volume(noise: NoiseView) -> int:
    """Of its innovations, in counts: what a loud regime pays for finding few samples surprising."""
    return round(BIT * np.sum(np.array(noise.conditioning.scale) - np.log2(np.diag(noise.model.whitening))))


def _tightness(whitened: np.ndarray) -> int:
    """Fits the scale of Student's law. Bursts swell a variance, and would make the regime seem louder than
    most of its samples are."""
    energies, count, variance = np.sum(whitened**2, axis=1), whitened.shape[1], 1.0
    for _ in range(ROUNDS):
        variance = max(
            np.mean(energies * (FREEDOM + count) / (FREEDOM + energies / variance)) / count, 1 - TIGHTEST
        )
    return round(CORE * max(1 - variance, 0))


def regime_tables(
    values: Healthy, division: Division, noises: list[NoiseView], tone_arl: float | None
) -> tuple[Regime, ...]:
    """With no `tone_arl`, there is no tone view."""
    return tuple(
        Regime(
            name_of(division, values, number),
            windows=tuple(noise.windows) if number else None,
            conditioning=noise.conditioning if number else None,
            tones=fit_tones(noise.conditioning, only(values, division.cores(number)), tone_arl)
            if tone_arl
            else (),
            value=division.told.get(number),
            volume=_volume(noise),
            tightness=_tightness(noise.whitened) * (len(noises) > 1),
        )
        for number, noise in enumerate(noises)
    )

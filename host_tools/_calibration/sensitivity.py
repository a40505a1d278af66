"""The smallest change that the thresholds catch, found by adding changes to the whitened recording."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from edge_lrcd import Detector, Profile

from .held_out import Guards
from .model import Model

TRIALS = 20  # enough to tell CAUGHT from a half
CAUGHT = 0.9
STRENGTHS = [0.25, 0.5, 0.75, 1, 1.5, 2, 3, 4, 6, 8, 10, 15, 20, 30, 50, 100, 200, 500]


def _delay(detector: Detector, pool: np.ndarray, longest: int, strength: float) -> float | None:
    """The median delay, if nearly all changes of this strength are caught within three windows."""
    generator = np.random.default_rng(0)
    delays, missed = [], 0
    for _ in range(TRIALS):
        samples = pool[generator.integers(len(pool), size=4 * longest)]
        direction = generator.normal(size=pool.shape[1])
        direction *= strength**0.5 / np.linalg.norm(direction)
        samples[longest:] += np.outer(generator.normal(size=3 * longest), direction)
        detector.reset()
        over = detector.run(samples).over[longest:]
        missed += not over.any()
        if missed > round(TRIALS * (1 - CAUGHT)):
            return None
        delays.append(float(over.argmax() + 1) if over.any() else np.inf)
    return float(np.median(delays))


def sensitivity(profile: Profile, guards: Guards, pool: np.ndarray) -> list[dict[str, float]]:
    """Strength and delay for the smallest change caught, and for one several times as strong."""
    if not any(window.max_threshold for window in profile.windows):
        return []
    channels = pool.shape[1]
    identity = Model(np.zeros(channels), np.ones(channels), np.zeros((channels, 0)), np.eye(channels))
    guarding = Guards(list(range(channels)), guards.clip, guards.glitch, [0] * channels).around(identity)
    detector = Detector(replace(profile, channels=[str(i) for i in range(channels)], conditioning=guarding))
    found: list[dict[str, float]] = []
    for strength in STRENGTHS:
        if len(found) == 2 or (found and strength < max(4 * found[0]["strength"], 10)):
            continue
        delay = _delay(detector, pool, profile.windows[-1].length, strength)
        if delay:
            found.append({"strength": strength, "delay": round(delay)})
    return found

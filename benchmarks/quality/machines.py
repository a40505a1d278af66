"""Simulated machines that switch between regimes, or repeat a work cycle."""

from __future__ import annotations

import numpy as np
from scipy.signal import lfilter

KINDS = ("louder", "mixed", "humming")
STAY = (1500, 4500)  # samples, the shortest and the longest


class Machine:
    """Each regime is `ratio` times as loud as the one before. In a "louder" machine that is the only
    difference. A "mixed" one also changes its levels, memory and cross-talk, and a "humming" one its speed.
    """

    def __init__(
        self, kind: str, regimes: int, channels: int = 4, ramp: int = 100, ratio: float = 2.5, seed: int = 0
    ) -> None:
        self.kind, self.regimes, self.channels, self.ramp = kind, regimes, channels, ramp
        self.random = random = np.random.default_rng([seed, regimes, channels, *kind.encode()])
        own = np.arange(regimes) * (kind == "mixed")
        self.sizes = ratio ** np.arange(regimes)
        self.mixing = (np.eye(channels) + 0.3 * random.normal(size=(regimes, channels, channels)))[own]
        self.memory = random.uniform(0, 0.9, regimes)[own]
        self.levels = (100 + 3 * self.sizes[:, None] * random.normal(size=(regimes, channels)))[own]
        self.speeds = 0.4 + 0.35 * np.arange(regimes)
        self.hum = 3 * np.exp(2j * np.pi * random.random(channels)) * (kind == "humming")

    def schedule(self, count: int) -> np.ndarray:
        """The regime of each sample. Every regime has its turn before any has another."""
        stays = count // STAY[0] + 1
        order = np.concatenate([self.random.permutation(self.regimes) for _ in range(stays)])
        order = order[np.append(True, np.diff(order) != 0)][:stays]
        return np.repeat(order, self.random.integers(*STAY, len(order)))[:count]

    def _ramped(self, values: np.ndarray) -> np.ndarray:
        padded = np.concatenate([np.repeat(values[:1], self.ramp, axis=0), values])
        total = np.cumsum(padded, axis=0)
        return np.asarray((total[self.ramp :] - total[: -self.ramp]) / self.ramp)

    def draw(self, regimes: np.ndarray, strength: float = 0, onset: int = 0) -> np.ndarray:
        """From `onset` on, the innovations have `strength` more variance in one random direction."""
        shocks = self.random.normal(size=(len(regimes), self.channels))
        direction = self.random.normal(size=self.channels)
        direction *= strength**0.5 / np.linalg.norm(direction)
        shocks[onset:] += np.outer(self.random.normal(size=len(regimes) - onset), direction)
        samples = self._ramped(self.levels[regimes])
        for regime in np.unique(regimes):
            noise = lfilter([1], [1, -self.memory[regime]], shocks, axis=0) @ self.mixing[regime]
            samples += self._ramped(self.sizes[regime] * (regimes == regime))[:, None] * noise
        turned = np.exp(1j * np.cumsum(self._ramped(self.speeds[regimes])))
        return np.asarray(samples + np.outer(self._ramped(self.sizes[regimes]) * turned, self.hum).real)


def press(
    count: int, period: int, seed: int = 0, phase: int = 0, stroke: float = 1, load: float = 0
) -> np.ndarray:
    """Force, travel and a temperature that drifts. `stroke` scales the travel, and `load` adds to the force
    while the press is closed."""
    random = np.random.default_rng(seed)
    turn = (np.arange(count) + phase) / period % 1
    force = (20 + load) * (turn < 0.3)
    travel = 10 * stroke * np.sin(2 * np.pi * turn)
    warmth = 40 + 0.02 * np.cumsum(random.normal(size=count))
    return np.column_stack([force, travel, warmth]) + random.normal(size=(count, 3)) * [1, 1, 0.1]

"""Simulated sensors that break the paper's assumptions, one way each."""

from __future__ import annotations

import numpy as np
from scipy.signal import lfilter

KINDS = ("ar 0.95", "ar 0.99", "ar 0.5 to 0.99", "resonance", "student-t", "hum", "harmonics", "adc")
_POLES = {"ar 0.95": [1, -0.95], "ar 0.99": [1, -0.99], "resonance": [1, -2 * 0.97 * np.cos(0.6), 0.97**2]}
_SETTLING = 1000


class Sensor:
    """Mixed channels with large offsets. The seed fixes the sensor; each draw is fresh data from it."""

    def __init__(self, kind: str, channels: int = 6, seed: int = 0) -> None:
        self.kind = kind
        self.channels = channels
        self.random = np.random.default_rng([seed, channels, *kind.encode()])
        self.mixing = np.eye(channels) + 0.4 * self.random.normal(size=(channels, channels))
        self.offset = self.random.uniform(-1e4, 1e4, channels)
        self.hum = self.random.uniform(2, 5, channels)
        self.phases = self.random.uniform(0, 2 * np.pi, channels)
        if kind == "adc":
            self.mixing /= np.linalg.norm(self.mixing, axis=0)

    def _coloured(self, noise: np.ndarray) -> np.ndarray:
        if self.kind != "ar 0.5 to 0.99":
            return lfilter([1], _POLES.get(self.kind, [1]), noise, axis=0)
        # Sources of different speeds, once mixed, are more than a filter on each channel can undo.
        poles = 1 - np.geomspace(0.5, 0.01, self.channels)
        return np.column_stack(
            [lfilter([1], [1, -pole], each) for pole, each in zip(poles, noise.T, strict=True)]
        )

    def _angle(self, count: int, frequency: float) -> np.ndarray:
        return 2 * np.pi * (frequency * np.arange(count)[:, None] + self.random.random())

    def draw(
        self, count: int, strength: float = 0, onset: int = 0, gain: np.ndarray | float = 1
    ) -> np.ndarray:
        """From `onset` on, the innovations have `strength` more variance in one random direction."""
        shape = (count + _SETTLING, self.channels)
        heavy = self.kind == "student-t"
        noise = self.random.standard_t(5, shape) * 0.6**0.5 if heavy else self.random.normal(size=shape)
        noise[_SETTLING:] *= gain
        if strength:
            direction = self.random.normal(size=self.channels)
            direction *= strength**0.5 / np.linalg.norm(direction)
            noise[_SETTLING + onset :] += np.outer(self.random.normal(size=count - onset), direction)
        samples = self._coloured(noise)[_SETTLING:] @ self.mixing
        if self.kind == "hum":
            samples += self.hum * np.sin(self._angle(count, 0.0503) + self.phases)
        if self.kind == "harmonics":
            angle = self._angle(count, 0.0251)
            samples += 6 * self.hum * sum(np.sin(n * angle + n**2) / n for n in (1, 2, 3, 5))
        samples += self.offset
        return np.round(samples) if self.kind == "adc" else samples

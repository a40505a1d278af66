"""A small swarm that turns from random motion to a flock or a torus. It is not the authors' data."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edge_lrcd import Profile
from host_tools._thresholds import calibrate_white

AGENTS = 24
CHANGE = 3000
WINDOW = 200
ARL = 1e6
PATTERNS = ("flock", "torus")

_SPEED = 2**0.5  # as fast as in random motion, so that only the order changes
_NEIGHBOURS = 6
_RADIUS = 40.0
_RESPONSE = 0.15
_JITTER = 0.12

Points = NDArray[np.complex128]  # the plane, as x + iy


@dataclass(frozen=True)
class Swarm:
    positions: Points  # (steps, agents)
    velocities: Points

    @property
    def samples(self) -> NDArray[np.float64]:
        """Both components of every agent's velocity: the detector's channels."""
        return self.velocities.view(np.float64)


def _flock(position: Points, velocity: Points) -> Points:
    """Head as the nearest agents do, and towards the group."""
    nearest = np.argsort(np.abs(position[:, None] - position), axis=1)[:, 1 : _NEIGHBOURS + 1]
    return velocity[nearest].mean(axis=1) + 0.1 * (position.mean() - position) / _RADIUS


def _torus(position: Points, velocity: Points) -> Points:
    """Circle the group's centre the way that most do, at a comfortable distance, and avoid crowding."""
    offset = position - position.mean()
    outward = offset / np.abs(offset)
    sense = np.sign(np.sum((velocity / outward).imag))
    apart = position[:, None] - position
    push = np.sum(apart / (np.abs(apart) ** 2 + 1), axis=1)
    return outward * (1j * sense + 2 * (1 - np.abs(offset) / _RADIUS)) + push


def simulate(pattern: str, seed: int, steps: int = 2 * CHANGE) -> Swarm:
    """Agents take independent N(0, I) steps until CHANGE, and from then on steer by the pattern's rule."""
    steer = {"flock": _flock, "torus": _torus}[pattern]
    rng = np.random.default_rng([seed, PATTERNS.index(pattern)])
    velocities = rng.standard_normal((steps, 2 * AGENTS)).view(np.complex128)
    positions = np.cumsum(velocities, axis=0)
    for step in range(CHANGE, steps):
        position, velocity = positions[step - 1], velocities[step - 1]
        heading = steer(position, velocity)
        wanted = _SPEED * heading / np.abs(heading)
        velocities[step] = velocity + _RESPONSE * (wanted - velocity) + _JITTER * velocities[step]
        positions[step] = position + velocities[step]
    return Swarm(positions, velocities)


def profile() -> Profile:
    """The paper's T2 on the swarm's velocities."""
    return calibrate_white(2 * AGENTS, arl=ARL, windows=[WINDOW], side="min")

"""What a profile holds to be healthy, back in the units of the readings."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from edge_lrcd import Profile
from edge_lrcd._conditioning import square
from edge_lrcd._limits import LEVEL_ONE
from edge_lrcd._views import Role
from host_tools._calibration.inputs import wrapped

_WEIGHT_ONE = 4096
_FINEST_SPECTRUM = 2 * _WEIGHT_ONE  # the taps can place a hum no more exactly


@dataclass
class Normal:
    """Each array has an entry for every kept channel."""

    kept: list[int]
    names: list[str]
    roles: tuple[Role, ...]
    level: np.ndarray
    holds_level: np.ndarray  # False where the level may wander
    noise: np.ndarray  # the standard deviation of what the filter cannot predict
    taps: np.ndarray
    turn: np.ndarray  # of an angle, or the jump at which a counter wraps; otherwise 0
    relation: tuple[np.ndarray, np.ndarray] | None = (
        None  # a level gauge's centre, and weights that give 1 at its release
    )

    @classmethod
    def of(cls, profile: Profile, regime: str) -> Normal:
        number = profile.regimes.index(regime) if regime in profile.regimes else 0
        views, names = profile.views, list(profile.channels)
        own = (views.regimes[number].conditioning if views else None) or profile.conditioning
        if own is None:
            ones, roles = np.ones(len(names)), (Role(),) * len(names)
            return cls(
                list(range(len(names))),
                names,
                roles,
                0 * ones,
                ones > 0,
                ones,
                np.zeros((len(names), 0)),
                0 * ones,
            )
        names, scale = [names[position] for position in own.kept], np.array(own.scale)
        roles = views.roles if views else (Role(),) * len(names)
        whitening = np.ldexp(square(own.whitening), own.gain + scale) / LEVEL_ONE
        wandering = profile.notes.get("wandering")
        wanders = [isinstance(wandering, list) and name in wandering for name in names]
        normal = cls(
            list(own.kept),
            names,
            roles,
            level=np.ldexp(np.array(own.offset, float), -scale),
            holds_level=~np.array(wanders) & (np.array(own.drift) == 0),
            noise=np.linalg.norm(np.linalg.inv(whitening), axis=1),
            taps=np.array(own.taps, float).reshape(len(names), own.order) / _WEIGHT_ONE,
            turn=np.ldexp(np.array([role.period for role in roles], float), -scale),
        )
        for gauge in views.gauges if views and profile.conditioning else ():
            if gauge.mode == "level" and profile.conditioning:
                centre = np.ldexp(np.add(gauge.centre, profile.conditioning.offset, dtype=float), -scale)
                weights = np.ldexp(square(gauge.weights), scale - gauge.shift) / _WEIGHT_ONE
                normal.relation = centre, weights / gauge.release**0.5
        return normal

    def watched(self, samples: np.ndarray) -> np.ndarray:
        """The kept channels as the detector takes them: angles near their level, and counters as steps."""
        values = samples[:, self.kept]
        for channel in np.flatnonzero(self.turn):
            column, turn, level = values[:, channel], self.turn[channel], self.level[channel]
            if self.roles[channel].differenced:
                column = np.diff(column, prepend=np.nan)
            values[:, channel] = level + wrapped(column - level, turn)
        return values

    def scatter(self, channel: int, longest: int) -> np.ndarray:
        """A bound on the variance of a sum of 0 to `longest` healthy readings, over that of the noise.

        Half a turn of a hum has a large sum, and is no change of level. The bound grows with every reading.
        """
        size = 1 << max(2 * longest, _FINEST_SPECTRUM).bit_length()
        gains = np.abs(np.fft.rfft(np.append(1, -self.taps[channel]), size))
        covariances = np.fft.irfft(np.maximum(gains, 1 / _WEIGHT_ONE) ** -2.0)[:longest]
        variances = np.append(0, np.cumsum(2 * np.cumsum(covariances) - covariances[0]))
        return np.asarray(np.maximum.accumulate(variances) + covariances[0] * np.arange(longest + 1))

    def unpredicted(self, values: np.ndarray) -> np.ndarray:
        """The filter's innovations, with NaN where it has no history."""
        order = self.taps.shape[1]
        about = np.vstack([np.full((order, len(self.kept)), np.nan), values - self.level])
        return about[order:] - sum(
            self.taps[:, lag] * about[order - 1 - lag : -1 - lag] for lag in range(order)
        )

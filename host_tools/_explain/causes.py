"""An event as one line of text."""

from __future__ import annotations

import numpy as np

from edge_lrcd import Event, Profile
from edge_lrcd._views import UNKNOWN_REGIME
from host_tools._recording import printable

from .evidence import Evidence
from .normal import Normal

SHORTEST = 4  # rows that a change is measured over
LOUDER = 1.2  # less than this in any one channel, and the change lies between the channels
CLEAR = 3.0  # standard errors


def _strongest(values: np.ndarray, shortest: int = SHORTEST, scatter: np.ndarray | None = None) -> slice:
    """The stretch whose mean stands out from 0 most surely.

    `scatter[n]` is the variance of a healthy sum of n values, in any unit. Without it, they are independent.
    """
    sums = np.concatenate([[0], np.cumsum(np.nan_to_num(values))])
    counts = np.concatenate([[0], np.cumsum(~np.isnan(values))])
    best = 0.0, slice(0, len(values))
    for length in np.unique(np.geomspace(min(shortest, len(values)), len(values), 40).astype(int)):
        total, count = sums[length:] - sums[:-length], np.maximum(counts[length:] - counts[:-length], 1)
        sureness = total**2 / (count if scatter is None else scatter[count])
        at = int(np.argmax(sureness))
        if sureness[at] > best[0]:
            best = sureness[at], slice(at, at + length)
    return best[1]


def _level(values: np.ndarray) -> np.ndarray:
    """A tapered mean of each column, which neither a hum nor a stretch that is a little too long can bias."""
    weights = np.hanning(len(values) + 2)[1:-1] ** 2
    return np.asarray(weights @ np.nan_to_num(values) / (weights @ ~np.isnan(values)))


def _mean(values: np.ndarray) -> np.ndarray:
    """Of each column; NaN for one that is empty."""
    count = np.count_nonzero(~np.isnan(values), axis=0)
    return np.asarray(np.nansum(values, axis=0) / np.where(count, count, np.nan))


def _figure(value: float, digits: int = 2) -> str:
    return f"{float(f'{value:.{digits}g}'):g}"


def _moves(normal: Normal, evidence: Evidence, channels: list[int]) -> str | None:
    before, during = normal.watched(evidence.before), normal.watched(evidence.during)
    earlier = _level(before)
    reference = np.where(normal.holds_level | np.isnan(earlier), normal.level, earlier)
    scatter = normal.scatter(channels[0], len(during))
    stretch = _strongest(during[:, channels[0]] - reference[channels[0]], scatter=scatter)
    moved = _level(during[stretch]) - reference
    if np.isnan(moved[channels]).any():
        return None
    if normal.relation and not normal.holds_level[channels[0]] and len(normal.kept) > 1:
        centre, weights = normal.relation
        own, already = weights[:, channels[0]], weights @ (earlier - centre)
        if already @ already > 0.5 and own.any():  # it crept up to the threshold
            offs = (during - centre) @ weights.T @ own / (own @ own)
            off = float(_level(offs[_strongest(offs)]))
            return (
                f"{printable(normal.names[channels[0]])} has drifted to {_figure(abs(off))} "
                f"{'above' if off > 0 else 'below'} what the other channels imply"
            )
    floor = CLEAR * normal.noise / (stretch.stop - stretch.start) ** 0.5
    return ", ".join(
        f"{'the rate of ' * normal.roles[channel].differenced}{printable(normal.names[channel])} "
        f"moved by {_figure(moved[channel])}"
        for channel in channels
        if channel == channels[0] or abs(moved[channel]) > floor[channel]
    )


def _growth(normal: Normal, evidence: Evidence, channels: list[int], window: int) -> str | None:
    sizes = np.abs(normal.unpredicted(normal.watched(evidence.during))) / normal.noise
    stretch = _strongest(sizes[:, channels[0]] - (2 / np.pi) ** 0.5, max(window // 2, 2 * SHORTEST))
    factors = np.sqrt(_mean(sizes[stretch] ** 2))
    grown = [
        f"{printable(normal.names[channel])} grew from {_figure(normal.noise[channel])} "
        f"to {_figure(normal.noise[channel] * factors[channel])}"
        for channel in channels
        if factors[channel] > LOUDER
    ]
    return f"the noise of {', and of '.join(grown)}" if grown else None


def _measured(event: Event, profile: Profile, evidence: Evidence) -> str | None:
    normal = Normal.of(profile, event.regime)
    channels = [normal.names.index(name) for name in event.channels if name in normal.names]
    if not channels or len(evidence.during) < SHORTEST:
        return None
    with np.errstate(all="ignore"):
        if event.kind == "level":
            return _moves(normal, evidence, channels)
        return _growth(normal, evidence, channels, event.window or 0)


def _cause(event: Event, profile: Profile | None, evidence: Evidence | None) -> str:
    """What happened. With the samples round the event, sizes are in the units of the readings."""
    names = ", ".join(map(printable, event.channels)) or "the machine"
    if (
        profile
        and evidence
        and event.kind in ("level", "noise")
        and (text := _measured(event, profile, evidence))
    ):
        return text
    if event.kind == "level":
        return f"{names} moved from the healthy level"
    if event.kind == "noise":
        size = f" by {event.value**0.5:.2g} times or more" if event.window else " far past the healthy range"
        return f"the noise in {names} grew{size}"
    if event.kind == "tone":
        unit = "Hz" if (profile.rate_hz if profile else event.start_time is not None) else "cycles a sample"
        return (
            f"a new tone{f' at {_figure(event.frequency, 3)} {unit}' if event.frequency else ''} in {names}"
        )
    if event.kind == "collapse":
        what = f"the noise of {names}" if len(event.channels) < 2 else f"the noise between {names}"
        return f"{what} fell {'to nothing' if event.value > 1e6 else f'{_figure(event.value**0.5)} times'}"
    if event.kind == "stuck":
        return f"{names} froze at one value"
    if event.kind == "invalid":
        return f"{event.value:.0f} samples without a number"
    if event.regime == UNKNOWN_REGIME:
        return "the machine is said to be in a regime that was never recorded"
    return f"{names} left the range that the profile can hold"


def _moment(sample: int, time: float | None) -> str:
    return f"{sample}" if time is None else f"{sample} ({time:.2f} s)"


def describe(
    event: Event, profile: Profile | None = None, evidence: Evidence | None = None, *, regimes: bool = False
) -> str:
    """`regimes` says that there are several, where there is no profile to tell."""
    span = _moment(event.start, event.start_time)
    span += " onward" if event.end is None else f" to {_moment(event.end, event.end_time)}"
    has_regimes = len(profile.regimes) > 1 if profile else regimes or event.regime != "1"
    parts = [f"samples {span}, {event.kind}: {_cause(event, profile, evidence)}"]
    parts += [f"regime {printable(event.regime)}"] * has_regimes
    parts += [f"channels {', '.join(map(printable, event.channels))}"] * bool(event.channels)
    return "; ".join(parts)

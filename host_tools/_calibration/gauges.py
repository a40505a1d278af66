"""Chooses the gauges, which see what the noise view's filter and clipping hide, and sets their thresholds."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from edge_lrcd import Conditioning
from edge_lrcd._limits import MAX_COUNT
from edge_lrcd._views import Gauge

from .deviations import MEDIAN, Stream, running_median
from .envelopes import BLOCKS, Envelope, fit_envelope
from .healthy import BLOCK_VALUES, Healthy
from .noise_view import NoiseView

# The faults that no profile should miss, in standard deviations of the healthy readings: noise on every
# channel, and a step in one.
LOUD, STEP = 10, 30
# Student's t with 5 degrees, the heaviest tail that we simulate, passes an energy e at a rate of e^-2.5. The
# median of five needs three such samples.
TAIL_INDEX, MAJORITY = 2.5, 3
LEAST_MARGIN = 2.0  # squares the chance of a Gaussian peak, from once in a recording
# A relation that wanders gains energy in proportion to time, so this lasts for 16 recordings.
WANDERING_MARGIN = 16.0
SLOW_SPAN, QUICK_SPAN = 1024, 16  # the quick mean adds 3% of noise, the slow one none
SHARPER = 2.0  # a quick gauge is worth its cost if it sees a step this many times smaller
# A running mean starts again on release, so it can wait for half the radius. A fixed centre must let go of a
# machine that has drifted meanwhile.
RELEASES = {"level": 0.4, "cycle": 0.4, "swing": 0.4, "step": 0.25, "difference": 0.25}
# A regime's own noise fills the envelope, so a jump between regimes may use only a third of it.
JUMP_ROOM = 3

ENERGY_ONE = 2**16  # the threshold on the node: 8 bits of precision and 4 of headroom in each direction
LARGEST_WEIGHT, LARGEST_ROW, LARGEST_SHIFT = 2**15 - 1, 2**18, 24


@dataclass
class Draft:
    """A gauge in floats and the user's units."""

    mode: str
    span: int | None
    columns: np.ndarray  # among the kept channels
    envelope: Envelope
    threshold: float = 0

    def step_sizes(self) -> np.ndarray:
        """The step in each of its channels that reaches the threshold."""
        return np.asarray(
            np.sqrt(self.threshold / np.maximum(np.sum(self.envelope.weights**2, axis=0), 1e-300))
        )

    def loud_energy(self, spread: np.ndarray) -> float:
        """A loud fault's mean energy, which the median of five all but surely passes in 100 samples."""
        return float(np.sum((LOUD * spread[self.columns] * self.envelope.weights) ** 2))


def quantised(
    mode: str,
    centre: np.ndarray,
    weights: np.ndarray,
    conditioning: Conditioning,
    release: float,
    **timing: int,
) -> Gauge:
    """A gauge that trips where `weights` times the deviation has length 1. Both are in the user's units,
    with a column for each kept channel, and `centre` is in counts."""
    scale, count = np.array(conditioning.scale), len(conditioning.scale)
    square = np.vstack([np.ldexp(weights, -scale), np.zeros((count, count))])
    lower = np.linalg.qr(square[:, ::-1])[1][::-1, ::-1] * 4096 * ENERGY_ONE**0.5
    room = min(LARGEST_WEIGHT / np.abs(lower).max(), (LARGEST_ROW - count) / np.abs(lower).sum(axis=1).max())
    shift = int(np.clip(np.floor(np.log2(room)), 0, LARGEST_SHIFT))
    gain = min(room, 2**shift)  # under 1 for a radius of few counts, which then gets a lower threshold
    threshold = max(round(ENERGY_ONE * (gain / 2**shift) ** 2), 16)
    rows = tuple(tuple(row[: i + 1]) for i, row in enumerate(np.rint(lower * gain)))
    centres = tuple(np.clip(np.rint(centre), -MAX_COUNT, MAX_COUNT))
    return Gauge(mode, centres, rows, shift, threshold, round(release * threshold), **timing)


def as_gauge(draft: Draft, conditioning: Conditioning, block: int = 1) -> Gauge:
    count = len(conditioning.kept)
    centre, weights = np.zeros(count), np.zeros((len(draft.envelope.weights), count))
    centre[draft.columns] = draft.envelope.centre
    weights[:, draft.columns] = draft.envelope.weights / np.sqrt(draft.threshold)
    centre = np.ldexp(centre, conditioning.scale)
    if draft.mode in ("level", "cycle"):  # the others measure a distance, which has no offset
        centre -= np.array(conditioning.offset)
    follow = (draft.span or 1).bit_length() - 1
    return quantised(
        draft.mode, centre, weights, conditioning, RELEASES[draft.mode], follow=follow, block=block
    )


class _Drafter:
    def __init__(self, healthy: Healthy, noises: Sequence[NoiseView], arl: float) -> None:
        self._healthy, self._conditioning = healthy, noises[0].conditioning
        self._steps = np.maximum(
            noises[0].structure.steps, np.ldexp(1.0, -np.array(self._conditioning.scale))
        )
        samples, numbers = healthy.excerpt()
        self.stream = self._stream(samples, numbers)
        self.spread = self.stream.spread()
        levels = np.array([noise.model.offset for noise in noises])
        self._jumps = JUMP_ROOM * (levels[:, None] - levels).reshape(-1, levels.shape[1])
        self._beyond = max(arl / len(healthy), 1)
        self._is_excerpt = bool(np.any(np.diff(numbers) > 1))

    def _stream(self, samples: np.ndarray, numbers: np.ndarray) -> Stream:
        offset, unscale = np.array(self._conditioning.offset, float), -np.array(self._conditioning.scale)
        low, high = (np.ldexp(offset + end, unscale) for end in (-MAX_COUNT, MAX_COUNT))
        return Stream.of(
            np.clip(samples[:, list(self._conditioning.kept)], low, high), numbers, self._healthy.joins
        )

    def _highest_elsewhere(self, draft: Draft) -> float:
        highest, size = 0.0, BLOCK_VALUES // len(self._healthy.channels)
        for start in range(0, len(self._healthy), size):
            stream = self._stream(*self._healthy.rows(start, min(start + size, len(self._healthy))))
            if len(stream.values) >= MEDIAN:
                deviations = stream.deviations(draft.span, self._steps)[:, draft.columns]
                highest = max(highest, running_median(draft.envelope.energies(deviations)).max())
        return highest

    def knock(self, noise: NoiseView, draft: Draft) -> float:
        """The energy of the worst single knock to expect, where the machine rings on for long enough that
        the median sees it."""
        model, order = noise.model, noise.model.taps.shape[1]
        innovations = model.innovations(self.stream.values)
        innovations[np.minimum(self.stream.breaks[:, None] + np.arange(order), len(innovations) - 1)] = np.nan
        worst = np.nan_to_num(np.sum((innovations @ model.whitening.T) ** 2, axis=1)).max()
        first, second = np.pad(model.taps, [(0, 0), (0, 2)])[:, :2].T
        left = np.minimum(np.abs(first), np.abs(first**2 + second))  # of a knock, one and two samples on
        response = draft.envelope.weights @ (left[:, None] * np.linalg.inv(model.whitening))[draft.columns]
        return float(worst * self._beyond ** (1 / TAIL_INDEX) * np.linalg.norm(response, 2) ** 2)

    def draft(self, mode: str, span: int | None, columns: np.ndarray, wandering: bool = False) -> Draft:
        deviations = self.stream.deviations(span, self._steps)[:, columns]
        known = self._jumps[: len(self._jumps) * (mode == "step"), columns]
        envelope = fit_envelope(
            deviations,
            self._steps[columns],
            known,
            fixed=mode == "level",
            wandering=wandering,
            lasting=wandering * self._beyond / WANDERING_MARGIN,
        )
        draft = Draft(mode, span, columns, envelope)
        if self._is_excerpt:
            envelope.usual = max(envelope.usual, self._highest_elsewhere(draft))
        margin = max(
            self._beyond ** (1 / (MAJORITY * TAIL_INDEX)), LEAST_MARGIN, WANDERING_MARGIN * wandering
        )
        draft.threshold = margin * max(envelope.unseen, envelope.usual)
        return draft


def _sees_levels(noise: NoiseView, draft: Draft) -> bool:
    """Whether the noise view is in alarm wherever the level is as far off as this gauge allows."""
    lowest = min((window.max_threshold for window in noise.windows if window.max_threshold), default=np.inf)
    if noise.structure.trust[draft.columns].min() < 1:
        return False
    response = (noise.model.whitening * (1 - noise.model.taps.sum(axis=1)))[:, draft.columns]
    weakest = np.linalg.svd(response @ np.linalg.inv(draft.envelope.weights), compute_uv=False)[-1]
    return bool(1 + weakest**2 * draft.threshold > lowest)


def _for_levels(
    drafter: _Drafter, noises: Sequence[NoiseView], columns: np.ndarray, drift: bool
) -> list[Draft]:
    if not drift:
        level = drafter.draft("level", None, columns)
        if all(_sees_levels(noise, level) for noise in noises):
            room = min(
                max(drafter.knock(noise, level) for noise in noises),
                level.loud_energy(drafter.spread) / LEAST_MARGIN,
            )
            level.threshold = max(level.threshold, room)
            return [level]
    longest = 2 ** int(np.log2(np.clip(len(drafter.stream.values) / BLOCKS, QUICK_SPAN, SLOW_SPAN)))
    drafts = [drafter.draft("step", longest, columns)]
    if longest > QUICK_SPAN:
        quick = drafter.draft("step", QUICK_SPAN, columns)
        drafts += [quick] * bool(np.any(SHARPER * quick.step_sizes() < drafts[0].step_sizes()))
    if not drift:
        relation = drafter.draft("level", None, columns, wandering=True)
        drafts += [relation] * bool(len(relation.envelope.weights))
    return drafts


def _keep_within_reach(drafts: list[Draft], energies: list[float]) -> None:
    """Gives up some margin, if that lets one of the gauges catch a fault of these energies."""
    draft, energy = max(zip(drafts, energies, strict=True), key=lambda pair: pair[1] / pair[0].threshold)
    if LEAST_MARGIN * draft.envelope.usual < energy < draft.threshold:
        draft.threshold = energy


def fit_gauges(
    healthy: Healthy,
    noises: Sequence[NoiseView],
    arl: float,
    drift: bool = False,
    ignored: Collection[int] = (),
) -> tuple[tuple[Gauge, ...], np.ndarray]:
    """The gauges that all regimes share, most needed first, and the spread of each kept channel.

    `healthy` is the whole recording, and `noises` has the noise view of each regime. With `drift`, no level
    is held to a fixed centre. `ignored` are the positions of channels whose level may do anything.
    """
    conditioning = noises[0].conditioning
    drafter = _Drafter(healthy, noises, arl)
    spread = drafter.spread
    columns = np.flatnonzero([position not in ignored for position in conditioning.kept])
    drafts = _for_levels(drafter, noises, columns, drift) if len(columns) else []
    sharp = [draft for draft in drafts if draft.mode == "step"] or drafts[:]
    for place, channel in enumerate(columns):
        # The noise may be against the step, by the usual radius.
        radii = [STEP * spread[channel] * np.linalg.norm(each.envelope.weights[:, place]) for each in sharp]
        radii = [max(radius - each.envelope.usual**0.5, 0) for radius, each in zip(radii, sharp, strict=True)]
        _keep_within_reach(sharp, [radius**2 for radius in radii])
    if len(columns) < len(conditioning.kept):
        drafts.insert(0, drafter.draft("difference", 1, np.arange(len(conditioning.kept))))
        sharp.append(drafts[0])
    _keep_within_reach(sharp, [draft.loud_energy(spread) for draft in sharp])
    return tuple(as_gauge(draft, conditioning) for draft in drafts), spread

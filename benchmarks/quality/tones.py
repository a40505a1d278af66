"""New tones, tilt and wandering hums, with band energies as the baseline."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.signal import lfilter
from scipy.stats import f as fisher

from edge_lrcd import Detector, Profile
from host_tools import calibrate, read_recording

Rows = Iterator[tuple[list[str], bool]]
Alarms = Callable[[np.ndarray], np.ndarray]

CALIBRATION_ROWS = 20_000
ONSET, WITHIN = 500, 2000
TRIALS = 300
PITCH_TOLERANCE = 0.02


class BandEnergies:
    """The Mahalanobis distance of the log energies in 8 bands of each channel, over blocks of 200 samples.

    Its threshold is Hotelling's for one false alarm in a million samples, or the healthy highest.
    """

    BLOCK, BANDS, ARL = 200, 8, 1e6

    def __init__(self, healthy: np.ndarray) -> None:
        features = self._features(healthy)
        blocks, size = features.shape
        self._mean, self._precision = features.mean(axis=0), np.linalg.inv(np.cov(features.T))
        scale = size * (blocks**2 - 1) / (blocks * (blocks - size))
        expected = scale * fisher.isf(self.BLOCK / self.ARL, size, blocks - size)
        self._threshold = max(expected, self._distances(healthy).max())

    def _features(self, samples: np.ndarray) -> np.ndarray:
        blocks = samples[: len(samples) // self.BLOCK * self.BLOCK].reshape(-1, self.BLOCK, samples.shape[1])
        power = np.abs(np.fft.rfft(blocks, axis=1)[:, 1:]) ** 2
        return np.log(np.hstack([band.sum(axis=1) for band in np.array_split(power, self.BANDS, axis=1)]))

    def _distances(self, samples: np.ndarray) -> np.ndarray:
        deviations = self._features(samples) - self._mean
        return np.asarray(np.sum(deviations @ self._precision * deviations, axis=1))

    def __call__(self, samples: np.ndarray) -> np.ndarray:
        """A block's verdict stands until the next block ends."""
        verdicts = np.append(False, self._distances(samples) > self._threshold)
        return np.repeat(verdicts, self.BLOCK)[: len(samples)]


def alarms_of(profile: Profile) -> Alarms:
    return lambda samples: Detector(profile).run(samples).alarm


def tilted(samples: np.ndarray, degrees: float) -> np.ndarray:
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return samples @ np.array([[cos, 0, -sin], [0, 1, 0], [sin, 0, cos]])


def with_tone(samples: np.ndarray, power: float, pitch: float, phase: float = 0) -> np.ndarray:
    """The first channel gains a tone at ONSET."""
    changed = samples.copy()
    changed[ONSET:, 0] += (2 * power) ** 0.5 * np.sin(
        2 * np.pi * pitch * np.arange(len(samples) - ONSET) + phase
    )
    return changed


def motor(rng: np.random.Generator, rows: int) -> np.ndarray:
    """An accelerometer, in g, on a motor that hums at a quarter of the sample rate."""
    phase = 2 * np.pi * 0.243 * np.arange(rows)[:, None] + [0, np.pi / 2, 1]
    return np.asarray([0.05, 0.03, 0.02] * np.sin(phase) + 0.015 * rng.normal(size=(rows, 3)) + [0, 0, 1])


def wandering_hum(rng: np.random.Generator, rows: int, pitch: float, amplitude: float) -> np.ndarray:
    """Three channels of unit noise, and a hum whose pitch roams within 1%, over about 1,000 samples."""
    roaming = lfilter([0.045], [1, -0.999], rng.normal(size=rows), zi=[rng.normal()])[0]
    phase = 2 * np.pi * np.cumsum(pitch * (1 + 0.01 * np.tanh(roaming)))
    return np.asarray(amplitude * np.sin(phase[:, None] + np.arange(3)) + rng.normal(size=(rows, 3)))


@dataclass
class Fan:
    """One speed of the ceiling fan. The weighted run has the means of the healthy one."""

    calibration: np.ndarray
    healthy: np.ndarray
    weighted: np.ndarray

    @classmethod
    def read(cls, folder: Path, prefix: str = "") -> Fan:
        healthy, weighted = (
            read_recording(folder / "fan" / f"{prefix}{name}.csv").samples for name in ("healthy", "weighted")
        )
        first, second = np.array_split(healthy, 2)
        return cls(first, second, weighted - weighted.mean(axis=0) + healthy.mean(axis=0))


def tone_trials(channels: int, power: float, trials: int) -> Iterator[tuple[float, np.ndarray]]:
    """White noise that gains a tone, and its pitch."""
    rng = np.random.default_rng([channels, trials])
    for pitch, phase in rng.uniform(0, [0.5, 2 * np.pi], (trials, 2)):
        yield pitch, with_tone(rng.normal(size=(ONSET + WITHIN, channels)), power, pitch, phase)


def is_caught(alarm: np.ndarray) -> bool:
    return bool(alarm[ONSET:].any() and not alarm[ONSET - 1])


def pitch_errors(profile: Profile, power: float, trials: int) -> list[float]:
    return [
        abs(event.frequency - pitch)
        for pitch, samples in tone_trials(len(profile.channels), power, trials)
        for event in Detector(profile).run(samples).events
        if event.frequency and event.start >= ONSET
    ]


def fan_rows(folder: Path) -> Rows:
    yield ["Ceiling fan, share in alarm", "Default", "`--ignore-level`", "Band energies"], True
    for speed, prefix in (("Medium", ""), ("High", "high-")):
        fan = Fan.read(folder, prefix)
        profiles = [calibrate(fan.calibration, ignore_level=ignore) for ignore in (False, True)]
        detectors: list[Alarms] = [*map(alarms_of, profiles), BandEnergies(fan.calibration)]
        for name, samples, lowest, highest in (
            ("healthy", fan.healthy, [0, 0], [0.01, 0.01]),
            ("healthy, tilted by 3°", tilted(fan.healthy, 3), [0, 0], [1, 0.01]),
            ("weighted, with equal means", fan.weighted, [0.95 * (not prefix)] * 2, [1, 1]),
        ):
            shares = np.array([detector(samples).mean() for detector in detectors])
            within = bool(np.all((lowest <= shares[:2]) & (shares[:2] <= highest)))
            yield [f"{speed} speed, {name}", *(f"{share:.1%}" for share in shares)], within


def white_rows() -> Rows:
    yield ["Channels", "Tone's power", "Caught", "Band energies", "Worst error of frequency"], True
    for channels in (1, 3):
        healthy = np.random.default_rng(channels).normal(size=(CALIBRATION_ROWS, channels))
        profile, baseline = calibrate(healthy), BandEnergies(healthy)
        for power, least in ((4, 0.95), (0.25, 0.8), (0.1, 0)):
            runs = [samples for _, samples in tone_trials(channels, power, TRIALS)]
            ours, theirs = (
                np.mean([is_caught(each(run)) for run in runs]) for each in (alarms_of(profile), baseline)
            )
            worst = max(pitch_errors(profile, power, TRIALS))
            cells = [f"{channels}", f"{power:g}", f"{ours:.0%}", f"{theirs:.0%}", f"{worst:.1%}"]
            yield cells, bool(ours >= least and (worst <= PITCH_TOLERANCE or not least))


def motor_rows() -> Rows:
    yield ["Simulated motor, events", "Default", "`--ignore-level`"], True
    rng = np.random.default_rng(0)
    healthy, later = motor(rng, CALIBRATION_ROWS), motor(rng, 60_000)
    profiles = [calibrate(healthy, ignore_level=ignore) for ignore in (False, True)]
    after = np.arange(len(later))[:, None] >= len(later) // 2
    for name, samples, wanted in (
        ("Tilted by 2° from the start", tilted(later, 2), 0),
        ("Turned on its side half way", np.where(after, tilted(later, 90), later), 0),
        ("Warming by 30 mg", later + np.linspace(0, [0.01, 0.01, 0.03], len(later)), 0),
        ("One axis stuck", np.where(after & [False, True, False], 0.0, later), 1),
        (
            "Noise of 10 times its spread",
            later + after * 10 * later.std(axis=0) * rng.normal(size=later.shape),
            1,
        ),
    ):
        kinds = [[event.kind for event in Detector(profile).run(samples).events] for profile in profiles]
        cells = [f"{len(each)}: {', '.join(sorted(set(each)))}" if each else "none" for each in kinds]
        yield [name, *cells], len(kinds[1]) == wanted


def hum_rows() -> Rows:
    yield ["Pitch", "Amplitude", "False events / asked", "Of kind `tone`", "A new tone caught"], True
    arl, due = 100_000, 40
    for pitch in (0.06, 0.243, 0.37):
        for amplitude in (1, 4, 20):
            rng = np.random.default_rng(amplitude)
            profile = calibrate(wandering_hum(rng, CALIBRATION_ROWS, pitch, amplitude), arl=arl)
            events = Detector(profile).run(wandering_hum(rng, due * arl, pitch, amplitude)).events
            runs = (
                with_tone(wandering_hum(rng, ONSET + WITHIN, pitch, amplitude), 0.25, new)
                for new in rng.uniform(0, 0.5, 100)
            )
            caught = np.mean([is_caught(alarms_of(profile)(run)) for run in runs])
            ratios = len(events) / due, sum(event.kind == "tone" for event in events) / due
            cells = [f"{pitch:g}", f"{amplitude}", *(f"{ratio:.2f}" for ratio in ratios), f"{caught:.0%}"]
            yield cells, ratios[0] <= 3

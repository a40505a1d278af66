"""A machine with two regimes, and profiles for it that use every part of version 2, made by hand."""

from dataclasses import replace

import numpy as np
from scipy.signal import lfilter

from edge_lrcd import Conditioning, Profile, Window
from edge_lrcd._views import Gauge, Regime, Role, Tone, Views

CHANNELS = ["x", "y", "heading", "turns", "relay"]
MEANS = np.array([[1.0, -2.0], [3.0, -2.0]])
SIGMAS = (0.1, 0.5)
MEMORY = (0.5, -0.3)
TURNS_A_SAMPLE = 5.0
FAILED = -999.0


def running(rng, regimes):
    """One row for each entry of `regimes`. The heading sits at north, and the turns only add up."""
    regimes = np.asarray(regimes)
    each = [
        mean + sigma * lfilter([1], [1, -memory], rng.normal(size=(len(regimes), 2)), axis=0)
        for mean, sigma, memory in zip(MEANS, SIGMAS, MEMORY, strict=True)
    ]
    heading = 2 * rng.normal(size=len(regimes)) % 360
    turns = np.cumsum(TURNS_A_SAMPLE + rng.normal(size=len(regimes)))
    return np.column_stack([np.where(regimes[:, None], each[1], each[0]), heading, turns, regimes])


def _conditioning(regime, kept, drift):
    sigma = np.array([SIGMAS[regime]] * 2 + [2.0, 1.0])[kept]
    scale = np.array([11, 11, 7, 8])[kept]
    taps = np.array([[MEMORY[regime], 0]] * 2 + [[0, 0]] * 2)[kept]
    weights = np.diag(2.0 ** (24 - 3 - scale) / sigma).round()
    return Conditioning(
        kept=tuple(kept),
        scale=tuple(scale),
        offset=tuple(np.array([*MEANS[regime], 0, TURNS_A_SAMPLE])[kept] * 2**scale),
        drift=drift,
        frozen_after=(16 + 4 * regime,) * len(kept),
        taps=tuple(map(tuple, (4096 * taps).round())),
        whitening=tuple(tuple(row[: i + 1]) for i, row in enumerate(weights)),
        gain=3,
        clip=5.0,
        glitch=6.0,
    )


def _gauge(mode, radii, centre=0, **options):
    """Trips at these distances, in counts; 0 leaves a channel out."""
    weights = np.diag([round(256 * 4096 * 16 / radius) if radius else 0 for radius in radii])
    rows = tuple(tuple(row[: i + 1]) for i, row in enumerate(weights))
    return Gauge(mode, (centre,) * len(radii), rows, 4, 2**16, 2**14, **options)


def _tones(regime, count):
    shifts = [2 + 2 * regime] * 2 + [2, 2]
    return tuple(Tone((256,) * 17, (256,) * 17, 150, shift, 255) for shift in shifts[:count])


def machine_profile(regimes=2, roles=True, told=False, ignore_level=False, tones=True, cycles=True):
    kept = [0, 1, 2, 3] if roles else [0, 1]
    drift = (8 * ignore_level, 0, 0, 0)[: len(kept)]
    windows = [Window(10, 9.0), Window(60, 3.0, 4.5)]

    def radii(x, y):
        return [x, y, 3000, 3000][: len(kept)]

    gauges = [
        _gauge("difference", radii(16000, 16000)),
        _gauge("step", radii(0 if ignore_level else 14000, 8000), follow=6),
        _gauge("level", radii(0 if ignore_level else 60000, 60000)),
    ]
    if cycles:
        gauges += [
            _gauge("cycle", radii(0, 1500), block=150),
            _gauge("swing", radii(0, 2500), centre=300, block=20),
        ]
    first = Regime("idle", tones=_tones(0, len(kept)) * tones, value=0.0, grace=40, narrow_grace=30)
    second = replace(
        first,
        name="run",
        windows=(Window(10, 9.0), Window(60, 3.2)),
        conditioning=_conditioning(1, kept, drift),
        tones=_tones(1, len(kept)) * tones,
        value=1.0,
        tightness=100,
        volume=round(256 * 2 * np.log2(SIGMAS[1] / SIGMAS[0])),
    )
    every_role = (Role(ignore_level=ignore_level), Role(), Role(360 * 2**7), Role(2**29, differenced=True))
    waits = regimes > 1 or ignore_level
    views = Views(
        roles=every_role[: len(kept)],
        gauges=tuple(gauges),
        regimes=(first, second)[:regimes],
        missing=(FAILED,) if roles else (),
        regime_input=4 if told else None,
        patience=180,
        recovery=40 * waits,
        settle=60,
        restless=600,
    )
    conditioning = _conditioning(0, kept, drift)
    return Profile(CHANNELS, windows, conditioning=conditioning, centred=True, rate_hz=100.0, views=views)


def machine_profiles():
    """Between them, they take every path of the layer."""
    yield machine_profile()
    yield machine_profile(told=True, cycles=False)
    yield machine_profile(regimes=1, roles=False, ignore_level=True)
    yield machine_profile(regimes=1, roles=False, tones=False, cycles=False)


def troubled_machine(rng):
    """Switches, and one fault of each kind. Returns float32 values, and the rows that follow a gap."""
    regimes = np.zeros(9000, int)
    regimes[500:1100] = regimes[6200:6215] = regimes[8500:] = 1
    regimes[6700:7500] = np.arange(800) // 25 % 2
    samples = running(rng, regimes)
    samples[1400:1500, :2] += 10 * rng.normal(size=(100, 2))
    samples[1800:2700, 1] += 9
    samples[3100:3800, 0] += 0.09 * np.sin(2 * np.pi * 0.31 * np.arange(700))
    samples[4400:4500, 0] = samples[4400, 0]
    samples[4800:4802, 1] = samples[4900:5000, 3] = FAILED
    samples[5050, 2] = np.nan
    samples[5300:5400, 0] = 1e9
    samples[5700:, 0] += 0.3
    samples[7900:8000, 4] = 7
    return samples.astype(np.float32), [300, 301, 1450, 2000, 4200, 4208, 4216, 8700]

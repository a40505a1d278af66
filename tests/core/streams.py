"""Profiles, streams and the LAPACK reference that the core's tests share."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import lfilter

from edge_lrcd import Conditioning, Profile, Window


def names(count):
    return [f"ch{i}" for i in range(count)]


def white(p, *windows, **options):
    return Profile(names(p), [Window(*window) for window in windows], **options)


def lapack(samples, length, centred=False):
    """The largest and smallest eigenvalue of each window, NaN until it is full."""
    view = sliding_window_view(samples, length, axis=0)
    plain = np.linalg.eigvalsh(view @ view.transpose(0, 2, 1) / length)
    smallest = plain[:, 0]
    if centred:
        about_mean = view - view.mean(axis=2, keepdims=True)
        smallest = np.linalg.eigvalsh(about_mean @ about_mean.transpose(0, 2, 1) / length)[:, 0]
    filling = np.full(length - 1, np.nan)
    return np.r_[filling, plain[:, -1]], np.r_[filling, smallest]


def lapack_decision(samples, profile, tolerance=0.005):
    """`over` by LAPACK, and where a statistic is too near its threshold to insist."""
    ratios = []
    for window in profile.windows:
        largest, smallest = lapack(samples, window.length, profile.centred)
        if window.max_threshold:
            ratios.append(largest / window.max_threshold)
        if window.min_threshold:
            ratios.append(1 / (np.maximum(smallest, 1e-30) * window.min_threshold))
    furthest = np.nan_to_num(ratios).max(axis=0)
    return furthest >= 1, abs(furthest - 1) <= tolerance


def unit(rng, p):
    direction = rng.standard_normal(p)
    return direction / np.linalg.norm(direction)


def eventful(rng, p, part):
    """Healthy, weak spike, strong spike on one axis, partial collapse, rank one, and healthy between."""
    parts = list(rng.standard_normal((9, part, p)))
    parts[1] += rng.standard_normal((part, 1)) * unit(rng, p)
    parts[3][:, -1] *= np.sqrt(101)
    flat = unit(rng, p)
    parts[5] -= 0.9 * np.outer(parts[5] @ flat, flat)
    parts[7] = rng.standard_normal((part, 1)) * unit(rng, p)
    return np.concatenate(parts)


OFFSETS = np.array([101325.0, -3.0, 0.0, 512.0])
MIXING = np.array([[2.0, 0, 0, 0], [0.006, 0.01, 0, 0], [-0.3, 0.2, 0.5, 0], [1.0, -2.0, 1.5, 3.0]])
MEMORY = 0.8


def sensor(rng, count):
    """Four mixed AR(1) channels with offsets, and an unused column in third place."""
    noise = lfilter([1], [1, -MEMORY], rng.standard_normal((count, 4)) @ MIXING.T, axis=0)
    return np.insert(OFFSETS + noise, 2, 7.0, axis=1)


def sensor_profile(**changes):
    """The true model of `sensor`, with a second, idle tap."""
    options = {
        "kept": [0, 1, 3, 4],
        "clip": 4.5,
        "glitch": 6.0,
        "glitch_gap": 12,
        "frozen_after": 40,
    } | changes
    spread = np.linalg.norm(MIXING, axis=1) / np.sqrt(1 - MEMORY**2)
    whitening = np.tril(np.linalg.inv(MIXING))
    return Profile(
        ["pressure", "current", "spare", "x", "adc"],
        [Window(12, 5.5), Window(100, 2.2, 2.9)],
        conditioning=Conditioning.quantise(OFFSETS, spread, [[MEMORY, 0]] * 4, whitening, **options),
        centred=True,
        rate_hz=50.0,
    )


def troubled_sensor(rng):
    """`sensor` with every kind of trouble, well apart."""
    samples = sensor(rng, 6000)
    samples[400, 0] = 1e10
    samples[700:705, 1] = np.nan
    samples[900, 3] = np.inf
    samples[1200:1500, 3:] += rng.standard_normal((300, 1)) * [2.0, 12.0]
    samples[2200:2500, 1] = samples[2200, 1]
    samples[3200:3400, 4] = np.nan
    samples[4000:4200] = 0
    samples[5000:5200, 0] = 1e12 * rng.standard_normal(200)
    return samples

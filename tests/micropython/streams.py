"""Profiles, and streams that put them through their paces. Samples are singles, which a board can hold."""

import numpy as np

from edge_lrcd import Conditioning, Profile, Window

WHITE = Profile(list("abcd"), [Window(48, max_threshold=2.6, min_threshold=4.5)], hold=20, invalid_after=16)


def singles(samples):
    with np.errstate(over="ignore"):
        return np.asarray(samples, np.float32).astype(float)


def noise(count, channels=4, seed=0):
    return singles(np.random.default_rng(seed).normal(size=(count, channels)))


def conditioned_case(seed, count=450, channels=None):
    """A random profile that uses every stage, and a stream from the sensor that it was made for."""
    random = np.random.default_rng(seed)
    p = channels or int(random.integers(1, 6))
    order = int(random.choice([0, 1, 3, 8]))
    unit = 10.0 ** random.uniform(-4, 5, p)
    offset = unit * random.choice([0, 3, -2000], p)
    mixing = (np.tril(random.normal(size=(p, p)), -1) * min(0.6, 2 / p) + np.eye(p)) * unit[:, None]
    taps = random.uniform(-0.9, 0.9, (p, order)) / max(order, 1)
    signal = random.normal(size=(count, p)) @ mixing.T
    for t in range(order, count):
        signal[t] += (taps * signal[t - order : t][::-1].T).sum(axis=1)
    guarded = seed % 3 > 0
    kept = random.permutation(p + 1)[:p]
    conditioning = Conditioning.quantise(
        offset,
        2 * unit,
        taps,
        np.tril(np.linalg.inv(mixing)),
        kept=kept.tolist(),
        clip=p**0.5 + 2.5 if guarded else None,
        glitch=p**0.5 + 5 if guarded else None,
        glitch_gap=10,
        drift=random.choice([0, 6, 12], p),
        frozen_after=random.choice([0, 12, 2**32 - 1], p),
    )
    windows = [Window(5, max_threshold=p + 6), Window(2 * p + 27, max_threshold=3.6, min_threshold=12)]
    names = [f"sensor {i}" for i in range(p + 1)]
    profile = Profile(
        names, windows, conditioning=conditioning, centred=seed % 4 > 0, hold=6, invalid_after=8
    )
    samples = random.normal(size=(count, p + 1))
    samples[:, kept] = disturbed(signal, random) + offset
    return profile, singles(samples)


def disturbed(signal, random):
    """Every kind of trouble, in a random order, each on a random channel."""
    signal = signal.copy()
    kinds = random.permutation(["louder", "huge", "stuck", "spike", "gap", "quiet", "shifted", "glitch"])
    length = len(signal) // (len(kinds) + 1)
    for number, kind in enumerate(kinds, 1):
        span = signal[number * length : number * length + length * 2 // 3, random.integers(signal.shape[1])]
        size = np.abs(span).max()
        if kind in ("louder", "huge", "quiet"):
            span *= {"louder": 3, "huge": 10 ** random.uniform(1, 6), "quiet": 0.05}[kind]
        elif kind == "stuck":
            span[:] = span[0]
        elif kind == "gap":
            span[: random.choice([1, 3, 20])] = random.choice([np.nan, np.inf, -np.inf])
        elif kind == "shifted":
            span -= 4 * size
        else:
            span[0] = 1e10 * size if kind == "spike" else -8 * size
    return signal

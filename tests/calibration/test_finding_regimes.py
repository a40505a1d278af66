"""Which recordings are divided into regimes, and which have a work cycle."""

import numpy as np
import pytest
from scipy.signal import lfilter

from benchmarks.quality.machines import KINDS, Machine, press
from benchmarks.quality.streams import KINDS as STEADY
from benchmarks.quality.streams import Sensor
from edge_lrcd import InputError
from host_tools._calibration.healthy import gather
from host_tools._calibration.regimes.division import divide
from host_tools._calibration.settings import Settings

ROWS = 30_000
TIME = np.arange(ROWS)[:, None]
TURNS = TIME // 2000 % 3


def divided(samples, **options):
    healthy = gather(samples, None)
    return divide(healthy, healthy, Settings(**options))


def white(seed, channels=3):
    return np.random.default_rng(seed).normal(size=(ROWS, channels))


@pytest.mark.parametrize("count", [2, 3, 6, 8])
@pytest.mark.parametrize("kind", KINDS)
def test_each_stay_lies_in_one_regime_and_holds_no_ramp(kind, count):
    machine = Machine(kind, count, ramp=150, ratio=2)
    schedule = machine.schedule(50_000)
    division, period = divided(machine.draw(schedule))
    assert (division.count, period, division.unfitted) == (count, None, [])
    assert len({(stay.regime, schedule[stay.start]) for stay in division.stays}) == count
    for stay in (stay for regime in range(count) for stay in division.cores(regime)):
        assert np.ptp(schedule[max(stay.start - 125, 0) : stay.stop - 25]) == 0
    assert sum(map(len, division.stays)) > 0.8 * len(schedule)


SUBTLE = {
    "levels": lambda noise: noise + 8 * TURNS * [1, 0, 0],
    "one channel": lambda noise: noise * 1.6 ** (TURNS * [0, 1, 0]),
    "speeds": lambda noise: 0.3 * noise + np.sin(np.cumsum(0.5 + 0.4 * TURNS))[:, None] * [1, 0.5, 0.2],
    "cross-talk": lambda noise: noise + 2 * (TURNS - 1) * noise[:, :1] * [0, 1, 0],
    "still when off": lambda noise: (noise + 5) * TURNS**2,
}


@pytest.mark.parametrize("name", SUBTLE)
def test_regimes_may_differ_in_one_way_only(name):
    assert divided(SUBTLE[name](white(0)))[0].count == 3


def bursts(seed, length):
    return np.convolve(np.random.default_rng(seed).random(ROWS) < 1 / 1000, np.ones(length))[:ROWS, None] > 0


UNDIVIDED = {
    "a random walk": lambda seed: white(seed) + 0.1 * np.cumsum(white(seed + 9), axis=0),
    "warming": lambda seed: white(seed) + 50 * np.exp(-TIME / 5000),
    "days and nights": lambda seed: white(seed) + 30 * np.sin(TIME / 800),
    "noise that grows": lambda seed: white(seed) * (1 + 2 * TIME / ROWS),
    "noise that wanders": lambda seed: (
        white(seed) * np.exp(0.02 * lfilter([1], [1, -0.999], white(seed + 9, 1), axis=0))
    ),
    "bursts": lambda seed: white(seed) * (1 + 4 * bursts(seed, 50)),
    "heavy tails": lambda seed: np.random.default_rng(seed).standard_t(2.5, (ROWS, 3)),
    "a long outage": lambda seed: np.where(abs(TIME - 9000) < 3000, np.nan, white(seed)),
    "a level that moved once": lambda seed: white(seed) + 20 * (TIME > 12_000),
    "noise that rose a little, once": lambda seed: white(seed) * (1 + (TIME > 12_000) * [0.4, 0, 0]),
    "a coarse channel that drifts": lambda seed: np.round(0.1 * white(seed) + 2 * np.sin(TIME / 2000)),
}


@pytest.mark.parametrize("name", UNDIVIDED)
def test_drift_and_bursts_are_no_regimes(name):
    for seed in range(3):
        division, _ = divided(UNDIVIDED[name](seed))
        assert [len(stay) for stay in division.stays] == [ROWS]


@pytest.mark.parametrize("kind", STEADY)
def test_a_steady_sensor_has_one_regime(kind):
    division, period = divided(Sensor(kind).draw(ROWS))
    assert [len(stay) for stay in division.stays] == [ROWS]
    assert period == (40 if kind == "harmonics" else None)


@pytest.mark.parametrize("period", [30, 77, 200, 400, 1000])
def test_a_work_cycle_is_found_and_not_divided(period):
    division, found = divided(press(20_000, period), **{"period": period} if period > 500 else {})
    assert (division.count, found) == (1, period)


def test_a_cycle_of_loudness_alone_is_found():
    division, period = divided(white(0) * (1 + 5 * (TIME % 400 < 180)))
    assert (division.count, period) == (1, 400)


def test_the_number_of_regimes_may_be_given():
    samples = white(0) * 3.0**TURNS
    assert [divided(samples, regimes=count)[0].count for count in (1, 2, "3", 4)] == [1, 2, 3, 4]
    with pytest.raises(InputError, match="cannot be cut into 8 regimes"):
        divided(samples[:2500], regimes=8)


@pytest.mark.parametrize("regimes", [0, 9, 2.5, "many", True])
def test_another_number_is_refused(regimes):
    with pytest.raises(InputError, match="Give auto, or a whole number from 1 to 8"):
        Settings(regimes=regimes)

"""Learnings that take every path between them, for comparing one learner with another."""

import warnings
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from benchmarks.quality.learning import Member
from edge_lrcd import Detector, Profile, _image
from host_tools import calibrate, calibrate_blank
from tests.core.machines import FAILED, machine_profile, running

COUNT = 2400
FAST_SENSOR = """
import random
RATE_HZ = 1000
def read():
    return [500 + sum(random.random() for _ in range(4)) for _ in range(2)]
"""


class Lesson(NamedTuple):
    profile: Profile
    samples: np.ndarray  # float32 values: some before the learning, and some after
    add: bool = False
    gaps: tuple = ()
    before: int = 0
    count: int = COUNT


def _floats(samples):
    return samples.astype(np.float32).astype(float)


def _drawn(kind, channels=3, seed=1, count=COUNT):
    sensor = Member(kind, channels, seed)
    sensor.offset /= 100
    samples = sensor.draw(count + 400)
    samples[-100:] += 5 * samples.std(axis=0) * sensor.random.normal(size=(100, channels))
    return _floats(samples)


def _machine(regime):
    samples = running(np.random.default_rng(3), np.full(COUNT + 500, regime))
    samples[700, 1] = FAILED
    return _floats(samples)


def _spoilt(change):
    samples = _drawn("ar 0.95")
    change(samples)
    return _floats(samples)


@cache
def blank(channels=3, **options):
    return calibrate_blank(channels, arl=2e4, **options)


@cache
def like(kind="hum"):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return calibrate(Member(kind, 3, 0).draw(8000), arl=2e4)


def _troubled(samples):
    samples[[20, 500, 1500], 0] += 1e4
    samples[[3, 900, 1900], 1] = np.nan


LESSONS = {
    "adapt": lambda: Lesson(like(), _drawn("hum"), before=40),
    "adapt version 1": lambda: Lesson(replace(like(), views=None), _drawn("hum")),
    "blank": lambda: Lesson(blank(), _drawn("student-t"), before=5),
    "blank with glitches and gaps": lambda: Lesson(blank(), _spoilt(_troubled), gaps=(10, 400, 1400, 2000)),
    "blank on integers": lambda: Lesson(blank(1, order=0), np.round(_drawn("adc", 1))),
    "blank that ignores a level": lambda: Lesson(
        blank(2, ignore_level="ch1", order=4), _drawn("resonance", 2)
    ),
    "add": lambda: Lesson(like(), _floats(_drawn("ar 0.99") / 50 + like_mean()), add=True),
    "adapt with roles": lambda: Lesson(machine_profile(regimes=1), _machine(1), count=2500),
    "add a third with roles": lambda: Lesson(machine_profile(cycles=False), _machine(1), add=True),
    "forget regimes": lambda: Lesson(machine_profile(cycles=False), _machine(0)),
    "dead": lambda: Lesson(blank(), _spoilt(lambda samples: samples[600:, 1].fill(samples[600, 1]))),
    "changed": lambda: Lesson(like("ar 0.95"), _spoilt(lambda samples: samples[1700:, 2].__iadd__(60))),
}
REFUSED = ("dead", "changed")


def like_mean():
    fit = like().conditioning
    return np.ldexp(np.array(fit.offset, float), -np.array(fit.scale))


def on_the_host(lesson):
    """The flags of each sample, the image afterwards, and the refusal."""
    detector = Detector(lesson.profile)
    first = detector.run(lesson.samples[: lesson.before])
    detector.learn(lesson.count, lesson.add)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        rest = detector.run(
            lesson.samples[lesson.before :], gaps=[row - lesson.before for row in lesson.gaps]
        )
    return [*first._flags.tolist(), *rest._flags.tolist()], _image.encode(detector.profile), detector.refusal

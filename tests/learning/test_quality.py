"""A learnt profile is as quiet as was asked, and still sees faults."""

import numpy as np

from benchmarks import learning_cost
from benchmarks.quality import learning
from edge_lrcd import Detector
from host_tools import calibrate_blank, read_recording

from .lessons import LESSONS


def test_a_remounted_fan_is_quiet_and_its_weight_is_caught(data_dir):
    for way, rest, weighted in learning.fan(data_dir, mountings=3):
        assert rest <= 0.01 and weighted >= 0.95, way


def test_a_fan_that_adds_a_speed_tells_the_two_apart(data_dir):
    names = ("healthy", "high-healthy", "weighted", "high-weighted")
    medium, high, *weighted = (read_recording(data_dir / f"fan/{name}.csv").samples for name in names)
    both = learning.learnt(learning.learnt(calibrate_blank(3), medium[:12_000]), high[:12_000], add=True)
    assert all(Detector(both).run(run[12_000:]).alarm.mean() <= 0.01 for run in (medium, high))
    assert all(Detector(both).run(run).alarm.mean() >= 0.95 for run in weighted)


def test_a_fleet_keeps_its_false_alarm_rate_and_catches_faults():
    for way, scores in learning.fleet("ar 0.95", sensors=20, events=40).items():
        rates, delays, loud = np.transpose(scores)
        assert rates.min() > 1 / 3 and rates.max() < 3, way
        assert delays.max() <= 150 and loud.min() == 1, way


def test_what_learning_adds_to_a_cortex_m4f():
    lesson = LESSONS["blank"]()  # the way that takes most code
    cost = learning_cost.cost(lesson.profile, lesson.samples[: lesson.count])
    assert cost.code_bytes <= 6 * 1024 and cost.ram_bytes <= 2 * 1024
    assert cost.worst < 12_000

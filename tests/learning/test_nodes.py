"""Emulated nodes learn what the host learns, and keep it."""

import pytest

from host_tools import replay

from .lessons import COUNT, LESSONS


@pytest.mark.parametrize(
    ("emulator", "name"),
    [
        ("cortex-m4", "blank with glitches and gaps"),
        ("cortex-m4", "add a third with roles"),
        ("cortex-m4", "changed"),
        ("cortex-m0", "adapt"),
        ("riscv32", "forget regimes"),
        ("arduino-mega", "blank on integers"),
        ("micropython", "add"),
    ],
)
def test_replay_finds_that_a_node_learns_as_the_host_does(emulator, name):
    lesson = LESSONS[name]()
    options = {"learn": lesson.count, "add": lesson.add, "gaps": lesson.gaps}
    report = replay(lesson.profile, lesson.samples, emulate=emulator, **options)
    assert report, str(report)
    assert report.learnt_from == (0 if name == "changed" else COUNT)
    assert ("machine changed" in " ".join(report.warnings)) == (name == "changed")

"""Emulated nodes learn what the host learns, and keep it."""

import json

import pytest
from node.rigs import need_emulator

from edge_lrcd import InputError, Profile, _image
from edge_lrcd._learning import LEARNING
from host_tools import calibrate_blank, replay
from host_tools._micropython.emulator import emulated_board
from host_tools._node import learning
from host_tools._node.client import connect
from host_tools._node.emulator import emulated
from tests.learning.lessons import COUNT, FAST_SENSOR, LESSONS, blank


@pytest.mark.parametrize(
    ("emulator", "name"),
    [
        ("cortex-m4", "add a third with roles"),
        ("cortex-m4", "changed"),
        ("cortex-m0", "blank with glitches and gaps"),
        ("arduino-mega", "blank on integers"),
        ("micropython", "add"),
    ],
)
def test_replay_finds_that_a_node_learns_as_the_host_does(emulator, name):
    lesson = LESSONS[name]()
    options = {"learn": lesson.count, "add": lesson.add, "gaps": lesson.gaps}
    report = replay(lesson.profile, lesson.samples, emulate=need_emulator(emulator), **options)
    assert report, str(report)
    assert report.learnt_from == (0 if name == "changed" else COUNT)
    assert ("machine changed" in " ".join(report.warnings)) == (name == "changed")


def test_replay_notices_a_node_that_learns_otherwise(monkeypatch):
    lesson, start = LESSONS["blank on integers"](), learning.start
    monkeypatch.setattr(
        learning, "start", lambda node, count, *rest, **more: start(node, count - 40, *rest, **more)
    )
    report = replay(lesson.profile, lesson.samples[:COUNT], emulate="micropython", learn=COUNT, stride=0)
    assert not report and report.difference == "the node has learnt another profile than the host"
    with pytest.raises(InputError, match="too few"):
        replay(lesson.profile, lesson.samples, emulate="micropython", learn=100)


def _learn_and_reset(cli, board, folder):
    """The node has a blank profile. Returns the learnt one."""
    few = cli("learn", "--port", board.port, "--samples", 100)
    assert few.status == 1 and "too few" in few.err and "old profile is kept" in few.err
    done = cli("learn", "--port", board.port, "--samples", 1700, "-o", folder / "learnt.json", "--json")
    assert done.status == 0 and json.loads(done.out)["stored"], done.err
    learnt = Profile.load(folder / "learnt.json")
    assert learnt.views.table.origin == "learnt from nothing"
    board.reset()
    with connect(board.port) as node:
        assert node.identity.runs(learnt)
        assert learning.start(node, 10**6, False, True).status == LEARNING
        assert "stopped" in learning.reason(node, learning.stop(node))
        assert learning.running_image(node) == _image.encode(learnt)
    return learnt


def test_a_c_node_learns_from_its_sensor_and_keeps_it_over_a_reset(cli, tmp_path):
    with emulated(need_emulator("cortex-m0")) as board:
        with connect(board.port) as node:
            node.load(blank(node.identity.sensor_count, order=2, windows=50), store=True)
        _learn_and_reset(cli, board, tmp_path)


def test_a_micropython_node_keeps_it_through_a_power_cut_until_the_next_flash(cli, tmp_path):
    (tmp_path / "sensor.py").write_text(FAST_SENSOR)
    first = calibrate_blank(2, order=2, windows=50, rate_hz=1000)
    first.save(tmp_path / "blank.json")
    with emulated_board(sensor=tmp_path / "sensor.py") as board:

        def runs(profile):
            board.reset()
            with connect(board.port) as node:
                return node.identity.runs(profile)

        assert cli("flash", tmp_path / "blank.json", "--port", board.port).status == 0
        old = _learn_and_reset(cli, board, tmp_path)
        added = cli("learn", "--port", board.port, "--duration", "1.7s", "--add", "-o", tmp_path / "two.json")
        assert added.status == 0 and "as regime 2" in added.out, added.err
        assert runs(Profile.load(tmp_path / "two.json"))
        (newest,) = board.root.glob("*/lrcd/learnt0")
        whole = newest.read_bytes()
        for cut in (0, len(whole) - 1):
            newest.write_bytes(whole[:cut])
            assert runs(old)
        assert cli("flash", tmp_path / "blank.json", "--port", board.port).status == 0
        assert runs(first)

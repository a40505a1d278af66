"""Profiles with views and regimes on the nodes, and the node program of the first release."""

import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from core.machines import CHANNELS, machine_profile, troubled_machine
from node.cable import by_frame, cable
from node.rigs import WHITE, calibrated, eventful, need_emulator, save_csv

import host_tools
from edge_lrcd import Detector
from edge_lrcd._event import KINDS
from host_tools._node.client import connect
from host_tools._node.emulator import qemu_board
from host_tools._node.wire import REPLY, FrameReader, Mode, Request, encode_frame

RELEASED = Path(__file__).parent / "stored/microbit-protocol-1.bin"


def trouble():
    return troubled_machine(np.random.default_rng(1))


@pytest.mark.parametrize(("emulator", "told"), [("cortex-m4", False), ("riscv32", True)])
def test_every_kind_regime_and_score_is_the_hosts(emulator, told):
    profile, (samples, gaps) = machine_profile(told=told), trouble()
    report = host_tools.replay(profile, samples, gaps=gaps, emulate=need_emulator(emulator), timeout=30)
    assert report and report.gaps == len(gaps) and report.scores_compared > 200, str(report)
    assert report.events == Detector(profile).run(samples, gaps=gaps).events
    assert len({event.kind for event in report.events}) >= len(KINDS) - 2


def test_a_regime_column_reaches_the_node_when_the_samples_go_as_counts(microbit):
    samples = trouble()[0][400:700].astype(float)
    samples[:, 3] += 1e5 + 1e-3  # more digits than a float holds
    samples[200:220, 4], samples[220:230, 4] = 7, np.nan
    report = host_tools.replay(machine_profile(told=True), samples, port=microbit.port, load=True)
    assert report and report.sample_format == "counts", str(report)
    assert "unknown" in Detector(machine_profile(told=True)).run(samples).regime


@pytest.mark.parametrize(("place", "words"), [(6, "the regime is"), (7, "the score is")])
def test_a_wrong_regime_or_score_fails(microbit, place, words):
    def miscalculate(sent):
        ((kind, sequence, payload),) = FrameReader().feed(sent) or [(0, 0, b"")]
        payload = bytearray(payload)
        if kind == Request.REPLAY_2 + REPLY:
            payload[place] ^= 1
        return encode_frame(kind, sequence, bytes(payload))

    with cable(microbit.port, to_host=by_frame(miscalculate)) as port:
        report = host_tools.replay(machine_profile(), trouble()[0][:20], port=port, load=True, stride=1)
    assert not report and words in report.difference


def test_the_command_takes_gaps_from_the_clock_as_detect_does(cli, tmp_path):
    samples, times = trouble()[0][1200:1700].copy(), np.arange(500) / 100
    for row in (100, 150):
        times[row:] += 60
        samples[row:, 3] += 30_000  # the turns that went by unseen
    machine_profile().save(tmp_path / "p.json")
    recording = save_csv(tmp_path / "r.csv", np.c_[times, samples], ["time_s", *CHANNELS])
    common = [tmp_path / "p.json", recording, "--json"]
    result = json.loads(cli("replay", *common, "--emulate", need_emulator("cortex-m0")).out)
    assert result["matches_host"] and result["gaps"] == 2
    expected = Detector(machine_profile()).run(samples, gaps=[100, 150]).events
    assert [event["start"] for event in result["events"]] == [event.start for event in expected] != []


def test_a_released_node_serves_this_host_and_refuses_views_with_the_cure(cli, tmp_path):
    noise_view, samples = replace(calibrated(), views=None), 100 + 5 * eventful()
    machine_profile().save(tmp_path / "views.json")
    noise_view.save(tmp_path / "plain.json")
    with qemu_board(need_emulator("cortex-m0"), RELEASED.read_bytes()) as board:
        assert cli("flash", tmp_path / "plain.json", "--port", board.port).status == 0
        refused = cli("flash", tmp_path / "views.json", "--port", board.port)
        assert (
            refused.status == 2 and "earlier node program" in refused.err and "export --node" in refused.err
        )
        report = host_tools.replay(noise_view, samples, gaps=[9], port=board.port, stride=4)
        assert report and report.events and report.eigenvalues_compared and "gaps" in report.warnings[0]
        assert "ALARM" in cli("monitor", "--port", board.port, "--events", 1, "--duration", 20).out
        assert cli("record", "--port", board.port, "-o", tmp_path / "r.csv", "--samples", 5).status == 0


def test_a_host_of_protocol_1_gets_its_own_answers_from_this_node(microbit):
    samples = eventful().astype("<f4")
    with connect(microbit.port) as node:
        node.load(WHITE)
        assert node.ask(Request.IDENTIFY)[0] == 1 and len(node.ask(Request.STATUS)) == 46
        node.identity, records = replace(node.identity, protocol=1), []
        node.set_mode(Mode.REPLAY, stride=1)
        while len(records) < len(samples):
            records += node.replay(len(records), 0, samples[len(records) :])
    host = Detector(WHITE).run(samples, trace=True)
    assert [record.flags for record in records] == host._flags.tolist()
    assert records[-1].eigenvalues == (host.largest[-1, 0], host.smallest[-1, 0])


@pytest.mark.parametrize("emulator", ["riscv32", "arduino-mega"])
def test_a_default_profile_of_three_channels_matches(emulator):
    healthy = 100 + 5 * np.random.default_rng(5).standard_normal((12_000, 3))
    profile, samples = host_tools.calibrate(healthy), healthy[:300].copy()
    samples[250:270, 1] += 200
    report = host_tools.replay(profile, samples, gaps=[20], emulate=need_emulator(emulator), timeout=30)
    assert profile.views.has_tones and report and report.events, str(report)


def test_monitor_shows_kind_regime_and_score(microbit, cli):
    """The simulated ADC is far from both regimes."""
    profile = machine_profile(roles=False, cycles=False)
    with connect(microbit.port) as node:
        node.load(replace(profile, channels=CHANNELS[:3]))
    command = ["monitor", "--port", microbit.port, "--score-every", "1s", "--duration", 2.5]
    printed = cli(*command).out
    assert re.search(r"ALARM .*(noise|level|range): .*; regime (idle|run); .*; score now [1-9]", printed)
    assert re.search(r"sample \d+: regime (idle|run), score [1-9]", printed)
    lines = [json.loads(line) for line in cli(*command, "--json").out.splitlines()]
    assert all(line["regime"] in profile.regimes for line in lines) and lines[-1]["score"] >= 1
    assert {line.get("kind") for line in lines} in ({None, "level"}, {None, "range"})

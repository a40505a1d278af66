import json
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from node.cable import by_frame, cable
from node.rigs import WHITE, calibrated, eventful, need_emulator, save_csv, with_threshold

import host_tools
from edge_lrcd import Detector, InputError, Profile, Window
from host_tools._node.client import connect
from host_tools._node.wire import REPLY, FrameReader, Mode, Request, encode_frame


def skab(data_dir):
    run = host_tools.read_recording(data_dir / "skab/valve1/1.csv").samples
    return host_tools.calibrate(run[:400], arl=1e4), run


def fan(data_dir):
    healthy, weighted = (
        host_tools.read_recording(data_dir / f"fan/{name}.csv") for name in ("healthy", "weighted")
    )
    return host_tools.calibrate(healthy[:8000], arl=1e4), np.vstack([healthy[8000:8300], weighted[:400]])


def rank_collapse(_):
    samples = np.random.default_rng(3).standard_normal((400, 4))
    samples[150:280, 3] = samples[150:280, 0]
    return Profile(list("abcd"), [Window(40, max_threshold=4.0, min_threshold=8.0)]), samples


@pytest.mark.parametrize("emulator", ["cortex-m4", "cortex-m0", "riscv32", "micropython"])
@pytest.mark.parametrize("case", [skab, fan, rank_collapse])
def test_every_statistic_and_event_is_the_hosts(emulator, case, request):
    need_emulator(emulator)
    profile, samples = case(request.getfixturevalue("data_dir") if case is not rank_collapse else None)
    report = host_tools.replay(profile, samples, emulate=emulator, stride=1, timeout=30)
    assert report.matches_host, str(report)
    assert report.events and report.events == Detector(profile).run(samples).events
    assert report.eigenvalues_compared > len(samples) / 2
    assert len(report.cost) == len(samples) and report.cost.max() > 0


def test_an_altered_threshold_fails_at_the_first_sample_that_shows_it(board, cli, tmp_path):
    samples, altered = eventful(), with_threshold(WHITE, 1.5)
    ours, theirs = (Detector(profile).run(samples).over for profile in (WHITE, altered))
    with connect(board.port) as node:
        node.load(altered)
    WHITE.save(tmp_path / "p.json")
    arguments = ["replay", tmp_path / "p.json", save_csv(tmp_path / "r.csv", samples), "--port", board.port]

    outcome = cli(*arguments, "--junit", tmp_path / "j.xml")
    assert outcome.status == 1
    assert f"First difference at sample {np.argmax(ours != theirs)}:" in outcome.out
    assert "another profile" in ElementTree.parse(tmp_path / "j.xml").find(".//failure").text
    with connect(board.port) as node:
        assert node.identity.runs(altered) and node.status().mode == Mode.WATCH
    assert cli(*arguments, "--load").status == 0


def test_a_stale_profile_fails_even_where_no_sample_shows_it(microbit):
    with connect(microbit.port) as node:
        node.load(with_threshold(WHITE, 1.001))
    report = host_tools.replay(WHITE, eventful()[:40], port=microbit.port)
    assert not report and report.first_mismatch is None and not report.same_profile
    report = host_tools.replay(replace(WHITE, channels=["a", "b"]), eventful(40, 2), port=microbit.port)
    assert not report and "other channels" in str(report)


def test_a_node_without_a_profile_is_not_given_one_unasked(microbit):
    with pytest.raises(host_tools.NodeError, match=r"no profile.*load=True"):
        host_tools.replay(WHITE, eventful(), port=microbit.port)


@pytest.mark.parametrize(
    ("field", "words"),
    [("flags", "the node says"), ("eigenvalue", "smallest eigenvalue"), ("value", "event's value")],
)
def test_one_wrong_bit_under_a_sound_checksum_fails(microbit, field, words):
    def miscalculate(sent):
        ((kind, sequence, payload),) = FrameReader().feed(sent) or [(0, 0, b"")]
        payload = bytearray(payload)
        if kind == Request.REPLAY_2 + REPLY and field != "value":
            payload[1 if field == "flags" else -4] ^= 1
        if kind == Request.STATUS + REPLY and field == "value":
            payload[35] ^= 1
        return encode_frame(kind, sequence, bytes(payload))

    with cable(microbit.port, to_host=by_frame(miscalculate)) as port:
        report = host_tools.replay(WHITE, eventful(), port=port, load=True, stride=1)
    assert not report and report.same_profile and words in report.difference


def whole_numbers():
    return calibrated(), np.rint(100 + 5 * eventful())


def decimals():
    return calibrated(), 100 + 5 * eventful()


def finer_than_float32():
    healthy = np.random.default_rng(4).standard_normal((2000, 3))
    return host_tools.calibrate(1e9 + healthy, arl=1e4, windows=[16]), 1e9 + eventful()


@pytest.mark.parametrize(
    ("case", "sent_as"), [(whole_numbers, "int32"), (decimals, "float32"), (finer_than_float32, "counts")]
)
def test_samples_take_the_nodes_own_way_in_unless_that_loses_digits(emulator, case, sent_as):
    profile, samples = case()
    samples[30, 0], samples[31, 1], samples[40, 2] = np.nan, -np.inf, 2e9 if sent_as == "int32" else 1e300
    report = host_tools.replay(profile, samples, emulate=emulator)
    assert report and report.events and report.sample_format == sent_as, str(report)


def test_64_channels_and_four_windows(emulator):
    windows = [Window(length, max_threshold=30.0 / length**0.3) for length in (3, 5, 8, 12)]
    profile, samples = Profile([f"c{k}" for k in range(64)], windows), eventful(24, 64)
    if emulator in ("cortex-m0", "arduino-mega"):
        with pytest.raises(host_tools.NodeError, match="too little memory"):
            host_tools.replay(profile, samples, emulate=emulator)
    else:
        report = host_tools.replay(profile, samples, emulate=emulator, stride=24, timeout=30)
        assert report and report.events, str(report)


def test_instruction_counts_are_the_same_on_every_run():
    first, second = (
        host_tools.replay(WHITE, eventful(), emulate=need_emulator("cortex-m0")) for _ in range(2)
    )
    assert first.cost_unit == "instructions" and np.array_equal(first.cost, second.cost)


def test_the_command_numbers_events_as_detect_does(cli, tmp_path):
    WHITE.save(tmp_path / "p.json")
    recording = save_csv(tmp_path / "r.csv", eventful()[:, ::-1], ["C", "b", "a"])
    common = [tmp_path / "p.json", recording, "--rows", "10:", "--json"]
    outcome = cli("replay", *common, "--emulate", need_emulator("cortex-m0"), "--junit", tmp_path / "j.xml")
    result = json.loads(outcome.out)
    assert outcome.status == 0 and result["matches_host"] is True
    assert result["events"] and result["events"] == json.loads(cli("detect", *common).out)["events"]
    assert result["cost"]["worst"] > result["cost"]["mean"] > 0
    assert ElementTree.parse(tmp_path / "j.xml").getroot().attrib == {
        "tests": "1",
        "failures": "0",
        "errors": "0",
    }

    assert cli("replay", *common, "--port", tmp_path / "gone\x01", "--junit", tmp_path / "j.xml").status == 2
    assert ElementTree.parse(tmp_path / "j.xml").getroot().get("errors") == "1"


@pytest.mark.parametrize(
    ("samples", "options", "words"),
    [
        (eventful(), {}, "either a port or an emulator"),
        (eventful(), {"emulate": "z80"}, "cortex-m4"),
        (eventful(), {"port": "p", "stride": -1}, "stride"),
        (eventful(), {"port": "p", "timeout": float("nan")}, "time-out"),
        (np.empty((0, 3)), {"port": "p"}, "no samples"),
    ],
)
def test_bad_arguments_are_refused(samples, options, words):
    with pytest.raises(InputError, match=words):
        host_tools.replay(WHITE, samples, **options)

"""The link misbehaves: replay gives the right answer or a clear error, on every kind of node."""

import os
import random
import threading

import numpy as np
import pytest
import serial
from node.cable import Damage, by_frame, cable, delayed
from node.rigs import WHITE, eventful, with_threshold

import host_tools
from edge_lrcd import Detector
from host_tools import NodeError
from host_tools._node.client import connect
from host_tools._node.wire import FrameReader, Notice, encode_frame

SAMPLES = eventful()


def assert_right(port, samples=SAMPLES, **options):
    report = host_tools.replay(WHITE, samples, port=port, load=True, **options)
    assert report, str(report)
    assert report.events and report.events == Detector(WHITE).run(samples).events
    return report


def test_bytes_dropped_flipped_and_repeated_both_ways(board):
    up, down = Damage(400, seed=1), Damage(400, seed=2)
    with cable(board.port, up, down) as port:
        assert assert_right(port, timeout=15).retries
    assert up.done >= 5 and down.done >= 3


def test_damage_does_not_hide_an_altered_threshold(board):
    with connect(board.port) as node:
        node.load(with_threshold(WHITE, 1.5))
    with cable(board.port, Damage(400, seed=3), Damage(400, seed=4)) as port:
        report = host_tools.replay(WHITE, SAMPLES[:100], port=port, timeout=15)
    assert not report and report.first_mismatch is not None


def test_whole_frames_lost_and_repeated(board):
    def unreliable(seed):
        dice = random.Random(seed)
        return by_frame(lambda frame: frame * dice.choice([0, 1, 1, 1, 2, 3]))

    with cable(board.port, unreliable(1), unreliable(2)) as port:
        assert assert_right(port, timeout=15).retries


def test_boot_noise_and_printed_text(board):
    noise = [
        b"ets Jun  8 2016\r\nrst:0x1 ~}\xff\x00"
        + random.Random(0).randbytes(3000)
        + encode_frame(Notice.BOOT, 0)
    ]
    with cable(
        board.port, to_host=by_frame(lambda frame: (noise.pop() if noise else b"t=21.5\r\n") + frame)
    ) as port:
        assert_right(port)


def test_a_slow_node_is_not_buried_in_repeats(board):
    with cable(board.port, to_node=delayed(0.3)) as port:
        assert assert_right(port, SAMPLES[50:80], timeout=10).retries < 8


def test_samples_made_of_control_bytes(board):
    awkward = np.frombuffer(b"\x03\x04\r\n\x7e\x7d\x11\x13\x01\x02\x05", np.uint8)
    packed = SAMPLES.astype("<f4").view(np.uint8).reshape(-1, 4)
    packed[:, :2] = np.random.default_rng(0).choice(awkward, (len(packed), 2))
    assert assert_right(board.port, packed.view("<f4").reshape(SAMPLES.shape)).sample_format == "float32"


def once_under_way(action):
    """A progress callback that acts after the first batch."""
    pending = [action]
    return lambda _: pending and pending.pop()()


def test_a_node_that_resets_is_an_error(board):
    with pytest.raises(NodeError, match="has reset"):
        host_tools.replay(WHITE, SAMPLES, port=board.port, load=True, progress=once_under_way(board.reset))


def test_a_reset_is_noticed_even_if_the_node_comes_back_with_the_profile(microbit):
    with connect(microbit.port) as node:
        assert node.load(WHITE, store=True)
    with pytest.raises(NodeError, match="has reset"):
        host_tools.replay(WHITE, SAMPLES, port=microbit.port, progress=once_under_way(microbit.reset))


def test_a_node_that_falls_silent_is_an_error(board):
    cut = threading.Event()
    with connect(board.port) as node:
        node.load(WHITE)
    with (
        cable(board.port, to_host=lambda data: b"" if cut.is_set() else data) as port,
        pytest.raises(NodeError, match="stopped answering"),
    ):
        host_tools.replay(WHITE, SAMPLES, port=port, timeout=1.5, progress=once_under_way(cut.set))


def test_a_node_that_is_unplugged_is_an_error(microbit):
    with pytest.raises(NodeError, match="unplugged"):
        host_tools.replay(
            WHITE, SAMPLES, port=microbit.port, load=True, progress=once_under_way(microbit.process.kill)
        )


def test_a_port_that_only_echoes_is_no_node():
    with pytest.raises(NodeError, match=r"no node answered.*something else"):
        host_tools.replay(WHITE, SAMPLES, port="loop://", timeout=0.3)


def test_silent_busy_missing_and_mistaken_ports(tmp_path):
    def error(port):
        with pytest.raises(NodeError) as raised:
            host_tools.replay(WHITE, SAMPLES, port=str(port), timeout=0.3)
        return str(raised.value)

    near, far = os.openpty()
    with open(near), open(far):
        assert "it is silent" in error(os.ttyname(far))
        with serial.Serial(os.ttyname(far), exclusive=True):
            assert "another program" in error(os.ttyname(far))
    assert "no such port" in error(tmp_path / "ttyACM9")
    (tmp_path / "file").write_text("mine")
    assert "not a serial port" in error(tmp_path / "file")
    assert (tmp_path / "file").read_text() == "mine"


@pytest.mark.parametrize(
    ("reply", "words"), [(b"", "does not follow"), (b"\0\1", "does not follow"), (b"\0\3", "protocol 3")]
)
def test_a_node_of_another_protocol_is_named_as_such(microbit, reply, words):
    def rewrite(sent):
        return b"".join(encode_frame(kind, sequence, reply) for kind, sequence, _ in FrameReader().feed(sent))

    with cable(microbit.port, to_host=by_frame(rewrite)) as port, pytest.raises(NodeError, match=words):
        host_tools.replay(WHITE, SAMPLES, port=port)

"""Both node programs answer as docs/protocol.md says."""

import struct
import time
import zlib
from dataclasses import replace

import pytest
from node.rigs import WHITE, calibrated, eventful, with_threshold
from support import AWKWARD_NAMES

import host_tools
from edge_lrcd import Detector, Profile, Window
from edge_lrcd._image import encode
from host_tools._label import label
from host_tools._node.client import Refusal, connect
from host_tools._node.wire import Format, Mode, Request, Status


def refusal(action, *arguments):
    with pytest.raises(Refusal) as raised:
        action(*arguments)
    return raised.value.status


def resealed(image, at, byte):
    body = image[:at] + bytes([byte]) + image[at + 1 : -4]
    return body + struct.pack("<I", zlib.crc32(body))


def test_a_refused_profile_leaves_the_old_one_running_mid_event(board):
    samples, image = eventful().astype("<f4"), encode(calibrated())
    huge = Profile([f"c{k}" for k in range(64)], [Window(4096, max_threshold=2.0)])
    flags = []
    with connect(board.port, timeout=15) as node:
        node.load(WHITE)
        node.set_mode(Mode.REPLAY)

        def replay_to(end):
            while len(flags) < end:
                flags.extend(
                    record.flags
                    for record in node.replay(len(flags), Format.FLOAT32, samples[len(flags) : end])
                )

        replay_to(75)
        assert node.status().alarm
        assert refusal(node.load_image, image[:50] + b"\xaa" + image[51:], b"") == Status.CORRUPT
        assert refusal(node.load_image, image[:-7], b"") == Status.CORRUPT
        assert refusal(node.load_image, resealed(image, 10, 9), b"") == Status.CORRUPT
        assert refusal(node.load_image, resealed(image, 4, 3), b"") == Status.UNSUPPORTED
        assert refusal(node.ask, Request.LOAD_BEGIN, struct.pack("<II", 2**32 - 8, 16)) == Status.TOO_LARGE
        if node.identity.memory < huge.node_ram_bytes or node.identity.runtime == "micropython":
            assert refusal(node.load, huge) == Status.TOO_LARGE
        replay_to(len(samples))
        node.refresh()
        assert node.score() == Detector(WHITE).run(samples, score=True).score[-1]
        assert node.identity.runs(WHITE) and node.label().channels == ["a", "b", "c"]
    assert flags == Detector(WHITE).run(samples)._flags.tolist()


def test_requests_out_of_shape_or_order_are_refused(board):
    sample = bytes(12)
    with connect(board.port) as node:
        assert refusal(node.set_mode, Mode.REPLAY) == Status.NO_PROFILE
        assert refusal(node.ask, Request.LOAD_DATA, bytes(8)) == Status.STATE
        assert refusal(node.ask, Request.LOAD_COMMIT, bytes(5)) == Status.STATE
        assert node.link.request(0x3F) == bytes([Status.UNKNOWN])
        assert refusal(node.score) == Status.NO_PROFILE
        node.load(WHITE)
        assert refusal(node.ask, Request.REPLAY, bytes(5) + sample) == Status.STATE
        node.set_mode(Mode.REPLAY)
        assert refusal(node.ask, Request.REPLAY, b"\1\0\0\0\0" + sample) == Status.STATE
        assert refusal(node.ask, Request.REPLAY, b"\0\0\0\0\3" + sample) == Status.MALFORMED
        assert refusal(node.ask, Request.REPLAY, bytes(5) + sample[1:]) == Status.MALFORMED
        assert refusal(node.ask, Request.SET_MODE, b"\3\0\0\0\0") == Status.MALFORMED
        assert refusal(node.ask, Request.LOAD_BEGIN, b"\0") == Status.MALFORMED
        assert node.status().samples == 0


def test_a_node_whose_host_has_died_goes_back_to_its_sensor(board):
    with connect(board.port) as node:
        node.load(WHITE)
        node.set_mode(Mode.REPLAY, lease=30)
        assert node.status().mode == Mode.REPLAY
        node.set_mode(Mode.REPLAY, lease=0.05)
        assert any(time.sleep(0.3) or node.status().mode == Mode.WATCH for _ in range(30))


def test_awkward_names_come_back_from_the_node(board):
    names = [*AWKWARD_NAMES, "\x00\x03~}", "𝜆" * 200]
    profile = replace(WHITE, channels=names, windows=[Window(8, max_threshold=9.0)], rate_hz=12.5)
    with connect(board.port) as node:
        node.load(profile)
        assert node.label() == (names, 12.5, ("1",))


def test_only_a_stored_profile_outlasts_a_reset(microbit):
    def after_reset():
        microbit.reset()
        with connect(microbit.port) as node:
            return node.identity

    for factor in (1.1, 1.2, 1.3, 1.4):
        stored = with_threshold(WHITE, factor)
        with connect(microbit.port) as node:
            assert node.load(stored, store=True)
            assert not any([node.load(calibrated()), node.load(WHITE), node.load(calibrated())])
        assert after_reset().runs(stored)
    assert after_reset().label_crc == zlib.crc32(label(stored))
    assert host_tools.replay(stored, eventful(), port=microbit.port)

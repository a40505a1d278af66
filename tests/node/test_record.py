"""Readings that never came, from the node to the gaps that calibrate is given."""

import json
import struct

import numpy as np
import pytest
from node.cable import by_frame, cable
from node.rigs import need_emulator

import host_tools
from host_tools._micropython.emulator import emulated_board
from host_tools._node.wire import FrameReader, Notice, encode_frame

STALLING = """
import time
RATE_HZ = 100
taken = 0
def read():
    global taken
    taken += 1
    if taken % 20 == 0:
        time.sleep(0.2)
    return [(taken % 20) ** 2]
"""


def test_readings_that_a_node_skips_are_counted_and_become_gaps(cli, tmp_path):
    need_emulator("micropython")
    (tmp_path / "sensor.py").write_text(STALLING)
    with emulated_board(sensor=tmp_path / "sensor.py") as board:
        outcome = cli("record", "--port", board.port, "-o", tmp_path / "r.csv", "--samples", 45, "--json")
    told = json.loads(outcome.out)
    assert told["lost"] == told["skipped"] >= 2 * 18 and "fell behind its sensor" in outcome.err
    recording = host_tools.read_recording(tmp_path / "r.csv")
    after_stalls = np.flatnonzero(np.asarray(recording)[1:, 0] == 1) + 1
    assert len(after_stalls) >= 2 and set(after_stalls) <= set(recording.gaps)


def test_a_gap_of_unknown_length_is_measured_by_the_nodes_pace(microbit, cli, tmp_path):
    seen = []

    def restamp(frame):
        found = FrameReader().feed(frame)
        if not found or found[0].kind != Notice.SAMPLE:
            return frame
        seen.append(frame)
        head = struct.pack("<II", len(seen) - 1, 5000 * (len(seen) + 7 * (len(seen) > 10)))
        sample = encode_frame(Notice.SAMPLE, 0, head + found[0].payload[8:])
        return encode_frame(Notice.GAP, 0) * (len(seen) in (11, 21)) + sample

    with cable(microbit.port, to_host=by_frame(restamp)) as port:
        outcome = cli("record", "--port", port, "-o", tmp_path / "r.csv", "--samples", 30, "--json")
    assert json.loads(outcome.out)["lost"] == 7 + 1
    assert list(host_tools.read_recording(tmp_path / "r.csv").gaps) == [10, 20]


@pytest.mark.parametrize(("stride", "gaps"), [(1, [50]), (10, [])])
def test_one_lost_sample_is_a_gap_even_if_the_clock_is_too_uneven_to_show_it(stride, gaps, tmp_path):
    numbers = np.delete(np.arange(200), 50)
    noise = np.random.default_rng(0).uniform(-0.4, 0.4, (2, len(numbers)))
    rows = np.column_stack([stride * numbers, (1 + numbers + noise[0]) / 200, noise[1]])
    np.savetxt(tmp_path / "r.csv", rows, "%d,%.6f,%.3f", header="sample,time_s,x", comments="")
    assert list(host_tools.read_recording(tmp_path / "r.csv").gaps) == gaps

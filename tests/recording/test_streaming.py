"""Long files, pipes, and the agreement of the fast reader with the careful one."""

import io
import os
import random
import sys
import threading
import tracemalloc
from datetime import datetime, timedelta

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from recording.reference import INPUTS, NAMES, VALUES, body, lines

from host_tools import read_recording
from host_tools._recording import feeder, open_recording, source

ODD_LINES = ["", ",,,,", "# 1,2,3,4,5", "rebooting", "0.1,0.2", "when,a,b,state,c", "Total,1,2,3,4", '"']
ODD_CELLS = [
    "",
    "nan",
    "inf",
    "ERR",
    "N/A",
    "stuck",
    " 1.5 ",
    "+2",
    "1e400",
    '"3"',
    "1_0",
    "0x10",
    "−4",
    "1e",
    ".",
]


def untidy_log(seed, separator):
    chance = random.Random(seed)
    spelling = chance.choice(["%Y-%m-%d %H:%M:%S.%f", "%d/%m/%Y %I:%M:%S %p", "%H:%M:%S", None])
    rows = ["when,a,b,state,c"]
    for i in range(6000):
        moment = datetime(2026, 1, 31, 23, 50) + timedelta(seconds=i / 4 + 100 * (i > 4000))
        stamp = moment.strftime(spelling).replace(" 0", " ") if spelling else moment.isoformat()
        cells = [
            stamp,
            *(f"{chance.gauss(0, 9):.4f}" for _ in "ab"),
            chance.choice(["on", "on", "off"]),
            str(i % 17),
        ]
        if chance.random() < 0.002:
            cells[chance.randrange(5)] = chance.choice(ODD_CELLS)
        if chance.random() < 0.001:
            rows.append(chance.choice(ODD_LINES))
        rows.append(",".join(cells))
    text = "\n".join(rows).replace(",", separator) + "\n"
    return text.replace(".", ",") if separator == ";" else text


def outcome(path):
    with open_recording(path) as stream:
        samples = np.concatenate(list(stream.blocks()))
    return samples, (stream.channels, stream.rate_hz, stream.gaps, stream.report.skipped)


@pytest.mark.parametrize("seed", range(12))
def test_the_fast_reader_agrees_with_the_careful_one(saved, monkeypatch, seed):
    path = saved(untidy_log(seed, ",;\t"[seed % 3]))
    fast = outcome(path)
    monkeypatch.setattr(feeder, "suits_bulk", lambda layout: False)
    careful = outcome(path)
    assert_array_equal(fast[0], careful[0])
    assert fast[1] == careful[1]
    assert len(fast[0]) + sum(fast[1][3].values()) + 1 == path.read_text().count("\n")


def test_clean_text_never_reaches_the_careful_reader(read, monkeypatch):
    monkeypatch.setattr(feeder.RowReader, "read", None)
    values = np.tile(VALUES, (20, 1))
    for pattern in ("{x},{y},{z}", "  {x}   {y} {z}", "2026-03-04T10:00:00;{x};{y};{z};on;"):
        assert_array_equal(read(body(pattern, values)), values)


@pytest.mark.parametrize(
    "name", ["date-and-time.TXT", "excel-unicode.txt", "reboot-and-cut.csv", "serial-monitor.txt"]
)
@pytest.mark.parametrize("size", [1, 7, 64])
def test_where_the_reads_fall_does_not_matter(monkeypatch, name, size):
    expected = outcome(INPUTS / name)
    read_some = source.Source.read_some
    monkeypatch.setattr(source.Source, "read_some", lambda self: read_some(self, size))
    samples, facts = outcome(INPUTS / name)
    assert_array_equal(samples, expected[0])
    assert facts == expected[1]


def test_a_long_file_streams_in_blocks_of_bounded_memory(saved):
    def peak(repeats):
        path = saved(b"ax,ay,az\n" + body("{x},{y},{z}").encode() * repeats)
        tracemalloc.start()
        with open_recording(path, match=["az", "ax"]) as stream:
            for block in stream.blocks():
                assert block.flags.c_contiguous
                assert (block.dtype, block.shape[1]) == (np.float64, 2)
        assert stream.samples_read == 60 * repeats
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    assert peak(8000) + 2e6 > peak(32000)


def test_rows_across_blocks(read):
    values = np.tile(VALUES, (2500, 1))
    text = body("{x},{y},{z}") * 2500
    assert_array_equal(read(text, rows=(70_001, 140_003)), values[70_001:140_003])


@pytest.mark.parametrize("path", sorted(INPUTS.glob("[a-z]*")), ids=lambda path: path.name)
def test_standard_input(monkeypatch, path):
    reading, writing = os.pipe()
    os.write(writing, path.read_bytes())
    os.close(writing)
    with open(reading) as pipe:
        monkeypatch.setattr(sys, "stdin", pipe)
        assert_array_equal(read_recording("-"), VALUES)


def test_standard_input_without_a_descriptor(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.StringIO(body("{x},{y},{z}")))
    assert_array_equal(read_recording("-"), VALUES)


@pytest.mark.parametrize(
    ("header", "pattern", "at_first"),
    [
        ("Logger 2 ready\ntime_s,ax,ay,az\n", "{t},{x},{y},{z}", 1),
        ("", "time_s:{t} ax:{x} ay:{y} az:{z}", 1),
        ("", '{{"time_s": {t}, "ax": {x}, "ay": {y}, "az": {z}}}', 1),
        ("", "{ms},{x},{y},{z}", 16),
    ],
)
def test_rows_from_a_slow_pipe_come_as_they_are_written(monkeypatch, header, pattern, at_first):
    rows = lines(pattern)
    reading, writing = os.pipe()
    with open(reading) as pipe, open(writing, "wb", buffering=0) as writer:
        monkeypatch.setattr(sys, "stdin", pipe)
        # A reader that waits for more than was written meets the end of the pipe instead of hanging.
        watchdog = threading.Timer(60, writer.close)
        watchdog.start()
        try:
            writer.write((header + "".join(rows[:at_first])).encode())
            with open_recording("-", match=NAMES) as stream:
                blocks = stream.blocks()
                assert_array_equal(next(blocks), VALUES[:at_first])
                for index in range(at_first, 24):
                    writer.write(rows[index].encode())
                    assert_array_equal(next(blocks), VALUES[index : index + 1])
                assert stream.rate_hz == (50 if at_first == 1 else None)
        finally:
            watchdog.cancel()

"""Clocks, counters and labels; the rate and its gaps; matching columns to a profile."""

import csv
import io
from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from recording.reference import NAMES, VALUES, body, warned, with_column
from support import AWKWARD_NAMES

from edge_lrcd import InputError
from host_tools import read_recording
from host_tools._recording import csv_header

N = np.arange(60)
BARE = body("{x},{y},{z}")
NOISE = np.random.default_rng(0).normal(size=60)


def stamps(spelling, step=1.0, count=60):
    start = datetime(2026, 3, 31, 23, 59, 30)
    return [f'"{(start + timedelta(seconds=step * i)).strftime(spelling)}"' for i in range(count)]


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%dT%H:%M:%SZ",
        "%Y-%m-%d %H:%M:%S.%f+02:00",
        "%d.%m.%Y %H:%M:%S,%f",
        "%d/%m/%y %H:%M:%S",
        "%m/%d/%Y %I:%M:%S %p",
        "%d-%b-%Y %H:%M:%S",
        "%a %b %d %H:%M:%S %Y",
        "%B %d, %Y %H:%M:%S",
        "%Y/%m/%d (%A) %H:%M:%S",
        "%d.%m.%Y %H.%M.%S",
        "%Y%m%dT%H%M%S",
        "%Y%m%d%H%M%S",
        "%H:%M:%S",
        "%M:%S.0",
    ],
)
@pytest.mark.parametrize("count", [60, 2000])
def test_date_spellings_across_midnight(read, spelling, count):
    noise = np.random.default_rng(1).normal(size=count).tolist()
    recording = read(
        "time,a\n" + "".join(f"{t},{a}\n" for t, a in zip(stamps(spelling, 1, count), noise, strict=True))
    )
    assert (recording.channels, recording.rate_hz, recording.gaps) == (["a"], 1, [])


@pytest.mark.parametrize(
    ("name", "cells", "rate"),
    [
        ("Time (s)", N / 50, 50),
        ("TIME_MS", N * 20, 50),
        ("millis", 1500 + N * 20 + N % 2 * (N < 59), 50),
        ("micros", (2**32 - 500_000 + N * 20_000) % 2**32, 50),
        ("timestamp", N * 20, 50),
        ("timestamp", 1772668799 + N / 50, 50),
        ("stamp", 1772668799000 + N * 20, 50),
        ("when", 1772668799000 + N * 20, 50),
        ("Zeit [min]", N / 60, 1),
        ("Date", 46085.5 + N / 86400, 1),
        ("time", stamps("%H:%M:%S", 0.1), 10),
        ("time", N * 20, None),
        ("time", ["1.77267E+18"] * 60, None),
        ("time", ["########"] * 60, None),
        ("time", stamps("%m/%d/%Y %H:%M", 0.02), None),
        ("time", ["1.772.668.799.500"] * 60, None),
        ("sample", N, None),
        ("Unnamed: 0", N, None),
        ("seq", (N + 230) % 256, None),
        ("state", ["on"] * 60, None),
        ("output_Hz", 50 + NOISE, None),
        ("device_id", [7] * 60, None),
    ],
)
def test_what_is_not_a_channel(read, name, cells, rate):
    recording = read(with_column(name, cells))
    assert (recording.channels, recording.ignored, recording.gaps) == (NAMES, [name], [])
    assert recording.rate_hz == (rate and pytest.approx(rate, rel=1e-4))


@pytest.mark.parametrize("name", ["anomaly", "Label", "is_fault", "fault_type", "class", "changepoint"])
def test_labels_are_reported_and_can_be_asked_for(read, name):
    text = with_column(name, (N > 40) * 1.0)
    assert read(text).channels == NAMES
    assert warned(read(text), name, "labels")
    assert read(text, columns=[name]).samples.sum() == 19


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("temperature", 20 + N / 100),
        ("T", 20 + N // 7 / 10),
        ("T", 20 + NOISE),
        ("energy", np.cumsum(abs(NOISE))),
        ("setpoint", [1500] * 60),
        ("valve", (N > 30) * 1),
        ("time", 5 + NOISE),
        ("rise time (ms)", 5 + NOISE),
        ("cycle time", [12] * 60),
        ("count", (100 + 10 * NOISE).astype(int)),
        ("index", 1.3 + NOISE / 100),
        ("fault current", NOISE),
        ("target", 70 + NOISE),
        ("Id", NOISE),
        ("min", NOISE),
    ],
)
def test_a_real_channel_is_kept(read, name, cells):
    assert read(with_column(name, cells)).channels == [name, *NAMES]


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("revolutions", 100 + N),
        ("T", 20 + N / 100),
        ("time", [3] * 60),
        ("flow", [""] * 60),
        ("raw", [f"0x{n:04x}" for n in N * 77]),
    ],
)
def test_a_doubtful_column_is_not_lost_silently(read, name, cells):
    text = with_column(name, cells)
    assert warned(read(text), "ignored", name, "--columns")
    assert read(text, match=["ax", name]).channels == ["ax", name]


def test_a_column_that_wakes_late_is_pointed_out_and_can_be_read(read):
    text = "a,gps\n" + "1.5,no fix\n2.5,no fix\n" * 3000 + "1.5,48.1\n" * 5
    assert warned(read(text), "gps", "sample 6000")
    assert np.nansum(read(text, match=["gps"])) == pytest.approx(5 * 48.1)


def test_gaps_and_steps_backwards(read):
    times = np.round(N / 50 + 3 * (N >= 20) + 0.02 * (N >= 30) - 2 * (N >= 45), 2)
    recording = read(with_column("time_s", times))
    assert (recording.rate_hz, recording.gaps) == (50, [20, 30, 45])
    assert warned(recording, "jumps ahead 2 times", "sample 20", "3.02 s")
    assert warned(recording, "backwards", "sample 45")
    assert read(with_column("time_s", times), rows=(25, 40)).gaps == [5]


def test_a_row_without_a_time_is_kept_and_pointed_out(read):
    recording = read(with_column("time_s", [*N[:7] / 50, "01. Feb", *N[8:] / 50]))
    assert (len(recording), recording.gaps) == (60, [])
    assert warned(recording, "unreadable", "sample 7")


def test_newest_first(read):
    assert warned(read(with_column("time_s", N[::-1] / 50)), "backwards", "sort")


def test_a_rate_that_changes(read):
    times = np.cumsum([20] * 5000 + [10] * 5000)
    assert warned(read("ms,a\n" + "".join(f"{t},{t % 7}\n" for t in times)), "rate changes")


def test_matching_by_name(read):
    recording = read("extra, AZ ,time,Ax,ay (g)\n" + body("1,{z},{t},{x},{y}"), match=NAMES)
    assert recording.channels == NAMES
    assert_array_equal(recording, VALUES)
    assert warned(recording, "ay (g)", "units")


def test_matching_a_name_that_two_columns_share_is_stated(read):
    assert warned(read("x,y,x\n" + BARE, match=["x", "y"]), "share a name")


def test_exact_names_win_over_folded_ones(read):
    assert_array_equal(read("a,A,b\n" + BARE, match=["A", "a"]), VALUES[:, [1, 0]])


@pytest.mark.parametrize(
    ("header", "wanted", "message"),
    [
        ("ax,ay,gz\n", NAMES, "no column 'az'"),
        ("ax (g),b,c\n", ["ax (m/s2)"], "no column"),
        ("ch1,ch0,temp\n", ["ch0", "ch1", "ch2"], "no column 'ch2'"),
        ("ch1,ch2,ch3\n", ["ch0", "ch1", "ch2"], "no column 'ch0'"),
        ("T11,b,c\n", ["T1_1"], "no column 'T1_1'"),
        ("x,y,z\n", ["x", "X"], "no column 'X'"),
        ("Ax,aX,b\n", ["ax"], "could be any of"),
        ("", ["a", "b"], "3 channels.*profile has 2"),
        ("a,b,c\n", ["ch0", "ch1"], "3 channels.*profile has 2"),
    ],
)
def test_a_mismatch_is_named(read, header, wanted, message):
    with pytest.raises(InputError, match=message):
        read(header + BARE, match=wanted)


@pytest.mark.parametrize(
    ("header", "wanted"), [("", NAMES), ("", ["ch0", "ch1", "ch2"]), ("ax,ay,az\n", ["ch0", "ch1", "ch2"])]
)
def test_matching_by_position_is_stated(read, header, wanted):
    recording = read(header + BARE, match=wanted)
    assert_array_equal(recording, VALUES)
    assert warned(recording, "by position")


@pytest.mark.parametrize("pattern", ["{x},nan,{z}", "{x},{y},nan", "{x},,{z}", "{x},{i},{z}"])
def test_an_unnamed_channel_that_is_dead_throughout_keeps_its_place(read, pattern):
    assert_array_equal(read(body(pattern), match=["ch0", "ch1", "ch2"]).samples[:, 0], VALUES[:, 0])


def test_columns_map_other_names_onto_a_profile(read):
    assert_array_equal(read("a,b,c\n" + BARE, match=["p", "q"], columns="c,a"), VALUES[:, [2, 0]])


@pytest.mark.parametrize("columns", ["ay,az", "2,3", "2-3", "2:4", [2, 3], ["AY", "az"]])
def test_columns_by_name_or_number(read, columns):
    assert_array_equal(read(with_column("time_s", N), columns=columns), VALUES[:, 1:])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": "ax,gz"}, "no column 'gz'.*'ay'"),
        ({"columns": "9"}, "0 to 2"),
        ({"columns": "ax,AX"}, "twice"),
        ({"columns": []}, "at least one"),
        ({"rows": (60, None)}, "only 60 samples"),
        ({"rows": (5, 5)}, "A < B"),
        ({"rows": (-5, None)}, "A < B"),
        ({"encoding": "klingon"}, "unknown"),
        ({"encoding": "hex"}, "unknown"),
        ({"separator": "::"}, "one character"),
        ({"decimal": "x"}, "point or comma"),
    ],
)
def test_bad_options(read, options, message):
    with pytest.raises(InputError, match=message):
        read("ax,ay,az\n" + BARE, **options)


def check_round_trip(folder, names):
    samples = np.random.default_rng(2).normal(size=(20, len(names)))
    header = csv_header(names)
    path = folder / "names.csv"
    path.write_bytes((header + "".join(",".join(map(repr, row)) + "\n" for row in samples.tolist())).encode())
    recording = read_recording(path)
    assert recording.channels == names
    assert_array_equal(recording, samples)
    assert not any(cell.lstrip().startswith(tuple("=+-@")) for cell in next(csv.reader(io.StringIO(header))))


@pytest.mark.parametrize(
    "name",
    [
        *AWKWARD_NAMES,
        "@x",
        "-1",
        "12",
        "nan",
        "'q'",
        " a ",
        "a,b",
        "a;b",
        "#x",
        "a: 1",
        "ready now.",
        "a\n1,2",
    ],
)
def test_any_name_stays_text_and_reads_back(tmp_path, name):
    for names in ([name], [name, "b"], ["a", name]):
        check_round_trip(tmp_path, names)


@given(st.lists(st.text("ab1 ,;\t\n\"'=#-.:é(", min_size=1, max_size=6), min_size=1, max_size=4, unique=True))
def test_random_names_read_back(tmp_path_factory, names):
    check_round_trip(tmp_path_factory.mktemp("names"), names)

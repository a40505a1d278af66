"""A row or a line for each sensor and moment."""

import io
import json
import tracemalloc

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_array_equal
from recording.reference import NAMES, VALUES, body, warned

from host_tools import read_recording
from host_tools._recording import long_tables, open_recording, opening, source, spool
from host_tools._recording import text as text_module

AXES = ["x", "y", "z"]
INFLUX = (
    "#group,false,false,true,false,false,true,true,true\n"
    "#datatype,string,long,dateTime:RFC3339,dateTime:RFC3339,double,string,string,string\n"
    "#default,_result,,,,,,,\n,result,table,_start,_time,_value,_field,_measurement,host\n"
)


def spelled(pattern):
    """In the pattern, ? is the axis, V its value, ISO a time at 1 Hz and UNIX the same in seconds."""
    pattern = pattern.replace("ISO", "2031-03-04T08:00:{i:02}").replace("UNIX", "19312345{i:02}")
    return [pattern.replace("?", axis).replace("<V>", f"{{{axis}}}") for axis in AXES]


def in_turn(pattern):
    return body("\n".join(spelled(pattern)))


def in_blocks(pattern):
    return "".join(map(body, spelled(pattern)))


def newest_first(pattern):
    return "".join(reversed(body("\n".join(spelled(pattern)[::-1])).splitlines(keepends=True)))


@pytest.mark.parametrize("order", [in_turn, in_blocks, newest_first])
@pytest.mark.parametrize(
    ("header", "pattern"),
    [
        (INFLUX, ",,0,2031-03-04T00:00:00Z,ISOZ,<V>,a?,imu,pi"),
        ("entity_id,state,last_changed\n", "a?,<V>,ISO.000Z"),
        ("name,time,host,amps\n", "imu,UNIX000000000,a?,<V>"),
        ("TagName;DateTime;Value;Quality\n", "a?;ISO;<V>;192"),
        ("when,what,amount\n", "ISO,a?,<V>"),
        ("", "a? <V> UNIX"),
        ("", "imu,host=pi a?=<V> UNIX000000000"),
        ("", '{{"ts": UNIX, "sensor": "a?", "value": <V>}}'),
    ],
)
def test_a_row_for_each_sensor(read, header, pattern, order):
    recording = read(header + order(pattern))
    assert (recording.channels, recording.rate_hz, recording.gaps) == (NAMES, 1, [])
    is_a_guess = header.startswith(("name", "when")) or pattern.startswith("a? ")
    assert ["tell sensors apart" in message for message in recording.warnings] == [True] * is_a_guess
    assert_array_equal(recording, VALUES)


@pytest.mark.parametrize(
    ("text", "rate"),
    [
        (
            in_turn(
                "\x1b[0;36m[08:00:{i:02}][D][sensor:094]: 'a?': Sending state <V> g with 2 decimals\x1b[0m"
            ),
            1,
        ),
        (in_turn("[08:00:{i:02}.120][D][sensor:129]: 'a?' >> <V> m/s²"), 1),
        (in_turn("channel idx=0 a? shift=6 num_samples=1 value={ms}000000ns (<V>)"), 50),
        (in_turn("channel idx=0 a? =   <V>"), None),
        (in_turn("channel idx=0 a? shift=6 value=<V>"), None),
        (in_turn(">a?:{ms}:<V>§g"), 50),
        (in_turn(">a?:<V>"), None),
        (in_turn("a? <V>"), None),
        ("time_s,ax,ay,az\n" + body("{i}.0,{x},,\n{i}.2,,{y},{z}"), 1),
    ],
    ids=lambda value: str(value)[:40],
)
def test_a_line_for_each_reading(read, text, rate):
    recording = read(text)
    assert (recording.channels, recording.rate_hz, recording.gaps) == (NAMES, rate, [])
    assert_array_equal(recording, VALUES)


@pytest.mark.parametrize(
    "pattern",
    [
        "channel type=3(accel_xyz) index=0 shift=6 num_samples=1 value={ms}000000ns, ({x}, {y}, {z})",
        "channel idx=3 accel_xyz x = {x} y =  {y} z =   {z}",
    ],
)
def test_a_vector_in_zephyrs_shell(read, pattern):
    recording = read(body(f"uart:~$ sensor get imu\n{pattern}"))
    assert recording.channels == ["accel_x", "accel_y", "accel_z"]
    assert_array_equal(recording, VALUES)


def test_json_with_a_list_for_each_sensor(read):
    lists = {
        name: [{"ts": 1931234500 + at, "value": str(value)} for at, value in enumerate(column)]
        for name, column in zip(NAMES, VALUES.T, strict=True)
    }
    named_once = [[{"entity_id": name} | first, *rest] for name, (first, *rest) in lists.items()]
    for document in (lists, named_once):
        recording = read(json.dumps(document))
        assert (recording.channels, recording.rate_hz) == (NAMES, 1)
        assert_array_equal(recording, VALUES)


@pytest.mark.parametrize("library", [pd, pl])
def test_a_long_frame(library):
    frame = library.read_csv(io.StringIO("time_s,sensor,value\n" + in_blocks("{t},a?,<V>")))
    assert_array_equal(read_recording(frame, match=NAMES), VALUES)


def test_sensors_of_one_name_on_two_hosts_stay_apart(read):
    text = "time_s,field,site,value\n" + body("{i}.0,amps,north,{x}") + body("{i}.3,amps,south,{y}")
    recording = read(text + body("{i}.0,volts,north,{z}"))
    assert recording.channels == ["amps north", "amps south", "volts north"]
    assert_array_equal(recording, VALUES)


def test_a_lone_sensor_has_the_name_that_it_has_among_others(read):
    text = INFLUX + body(spelled(",,0,2031-03-04T00:00:00Z,ISOZ,<V>,a?,imu,pi")[0])
    assert read(text).channels == ["ax"]
    assert_array_equal(read(text, match=["_value"]), VALUES[:, :1])


def test_asking_for_the_value_column_of_several_sensors_is_pointed_out(read):
    assert warned(read("time_s,sensor,value\n" + in_blocks("{t},a?,<V>"), match=["value"]), "several sensors")


def test_a_machines_states_are_not_sensors(read):
    text = "time_s,mode,value\n" + body("{t},idle,{x}").replace("idle", "run", 30)
    assert read(text).channels == ["value"]


@pytest.mark.parametrize(
    ("name", "marks"),
    [("type", np.random.default_rng(0).choice(list("LMH"), 120)), ("id", np.repeat([1, 2], 60))],
)
def test_products_and_runs_are_not_sensors(read, name, marks):
    times = np.arange(120) % (60 if name == "id" else 120)
    frame = pd.DataFrame({"time_s": times, name: marks, "x": np.tile(VALUES[:, 0], 2)})
    assert_array_equal(read(frame.to_csv(index=False))[:, -1], frame["x"])


def test_readings_among_verbose_lines(read):
    chatter = "".join(f"\n[08:00:{{i:02}}][V][i2c:1{at}]: reg={at} len=2" for at in range(12))
    text = in_turn("[08:00:{i:02}][D][sensor:094]: 'a?': Sending state <V> g with 2 decimals" + chatter)
    assert_array_equal(read(text), VALUES)


@pytest.mark.parametrize("by_sensor", [False, True])
def test_a_slow_sensor_is_held_as_pandas_would_hold_it(read, by_sensor):
    fast = pd.DataFrame({"time_s": np.arange(60.0), "sensor": "fast", "value": VALUES[:, 0]})
    slow = pd.DataFrame({"time_s": np.arange(0.0, 60, 7), "sensor": "slow", "value": VALUES[:9, 1]})
    rows = pd.concat([fast, slow])
    text = (rows if by_sensor else rows.sort_values("time_s", kind="stable")).to_csv(index=False)
    recording = read(text)
    assert_array_equal(recording, rows.pivot(index="time_s", columns="sensor", values="value").ffill())
    assert warned(recording, "latest reading", "'slow' was repeated", "51 of 60")
    assert_array_equal(read(text, columns="slow"), VALUES[:9, 1:2])


def test_a_failed_reading_is_not_covered_by_the_one_before(read):
    text = "entity_id,state,time_s\n" + in_blocks("a?,<V>,{t}").replace("-0.585", "unavailable")
    assert np.argwhere(np.isnan(read(text).samples)).tolist() == [[1, 1]]


@pytest.mark.parametrize("clock", ["{t}", "{i:02}", None])
def test_sorting_does_not_depend_on_how_many_rows_it_holds(read, monkeypatch, clock):
    monkeypatch.setattr(long_tables, "_ROWS_AT_A_TIME", 13)
    monkeypatch.setattr(spool, "_MERGED_ROWS", 1)
    monkeypatch.setattr(spool, "_FEWEST_ROWS", 3)
    text = in_blocks(f"a?,<V>,{clock}" if clock else "a?,<V>")
    if clock == "{i:02}":  # ten readings to each tick
        text = "".join(line[:-1] + "\n" for line in text.splitlines())
    assert_array_equal(read(f"sensor,value{',time_s' * bool(clock)}\n{text}"), VALUES)


def test_sensors_that_follow_each_other_stream_in_bounded_memory(saved, monkeypatch):
    monkeypatch.setattr(long_tables, "_ROWS_AT_A_TIME", 4096)
    monkeypatch.setattr(spool, "_MERGED_ROWS", 4096)
    monkeypatch.setattr(opening, "_read_ahead", lambda batches, stack: batches)
    monkeypatch.setattr(source.Source.read_some, "__defaults__", (1 << 15,))
    monkeypatch.setattr(source, "CHUNK_BYTES", 1 << 15)
    monkeypatch.setattr(text_module, "CHUNK_BYTES", 1 << 15)

    def peak(count):
        lines = (f"{name},{at % 7}.5,{at}\n" for name in "ab" for at in range(count))
        path = saved("sensor,value,time_s\n" + "".join(lines))
        tracemalloc.start()
        with open_recording(path) as stream:
            total = sum(block.sum(axis=0) for block in stream.blocks())
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert (stream.channels, total.tolist()) == (["a", "b"], [3.5 * count] * 2)
        return most

    assert peak(28_000) < 1.3 * peak(7_000)

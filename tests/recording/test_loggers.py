"""Files laid out as particular loggers, instruments, libraries and sketches write them."""

import json
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from recording.reference import NAMES, VALUES, body, lines, warned

START = datetime(2026, 3, 4, 10, 0, 59, 500_000)
BARE = body("{x},{y},{z}")
TIMED = lines("{t},{x},{y},{z}")
UNNAMED = ["ch0", "ch1", "ch2"]
NESTED = ["acc.x", "acc.y", "gyro.x"]
FRAME = pd.DataFrame({"time_s": np.arange(60) / 50, **dict(zip(NAMES, VALUES.T, strict=True))})
RECORDS = FRAME.to_dict("records")
TOA5 = '"TOA5","Pump","CR1000","1031","CR1000.Std.32","CPU:pump.CR1","4062","Fast"\n'


def dated(stamp, pattern=",{x},{y},{z}"):
    """Lines at 50 Hz that cross a full minute. In `stamp`, d is the moment and ms its milliseconds."""
    moments = (START + timedelta(milliseconds=20 * i) for i in range(60))
    rows = zip(moments, lines(pattern), strict=True)
    return "".join(stamp.format(d=d, ms=d.microsecond // 1000) + row for d, row in rows)


def check(recording, names, rate):
    assert (recording.channels, recording.rate_hz, recording.gaps) == (names, rate, [])
    assert_array_equal(recording, VALUES)


@pytest.mark.parametrize("units", ['"m/s^2","Volts","Deg C"', '"g","g","g"', '"a","bc","def"', '"","",""'])
@pytest.mark.parametrize("processing", ['"Smp","Smp","Smp"', '"Min","Avg","Max"'])
def test_toa5(read, units, processing):
    header = f'"TIMESTAMP","RECORD","ax","ay","az"\n"TS","RN",{units}\n"","",{processing}\n'
    recording = read(TOA5 + header + dated('"{d}"', ",{i},{x},{y},{z}"))
    check(recording, NAMES, 50)
    assert recording.ignored == ["TIMESTAMP", "RECORD"]


@pytest.mark.parametrize(
    "header",
    [
        "Time,ax,ay,az\nseconds,mils,gallons,ips\n",
        "time,ax,ay,az\nElapsed time,Drive end,Fan end,Base plate\ns,g,g,g\n",
        "Name,ax,ay,az\nUnit,mils,ips,gE\nType,Analog,Digital,Calculated\n",
        "Device,left,right,top\nUnit,g,V,A\nTime,ax,ay,az\n",
        "Site,Plant North,Operator,Shift B\nTime,ax,ay,az\n",
        "Time,ax,ay,az\nGain,1,2,4\nOffset,0.5,0.5,0.1\n",
        ";Title, logger, X16, ADXL345\n;Deadband, 0, counts\n;Headers, time,ax,ay,az\n",
    ],
)
def test_names_among_several_header_rows(read, header):
    check(read(header + dated("{d}")), NAMES, 50)


def test_toa5_without_a_clock(read):
    check(read(TOA5 + '"ax","ay","az"\n"Deg_C","Deg_F","meters"\n"Smp","Avg","Max"\n' + BARE), NAMES, None)


def test_a_terminals_banner_is_no_header(read):
    check(read("--- Available filters: colorize, debug, direct\n--- Quit: Ctrl+C\n" + BARE), UNNAMED, None)


CLOCKS = {
    "Graphtec": "Date&Time,ms,ax,ay,az\nTime,ms,V,V,degC\n"
    + dated("{d:%Y/%m/%d %H:%M:%S},{ms}", ",{x},{y},+ {z}"),
    "date, time and milliseconds": "Date,Time,Millitm,ax,ay,az\n" + dated("{d:%m/%d/%Y,%H:%M:%S},{ms}"),
    "a column for each part": "Hour,Minute,Second,ms,ax,ay,az\n" + dated("{d:%H,%M,%S},{ms}"),
    "short names for the parts": "YY,MM,DD,hh,mm,ss,ms,ax,ay,az\n" + dated("{d:%y,%m,%d,%H,%M,%S},{ms}"),
    "ROS": "sec,nanosec,ax,ay,az\n"
    + "".join(f"{i // 50},{i % 50 * 20_000_000},{row}" for i, row in enumerate(lines("{x},{y},{z}"))),
    "Arduino log on an ESP32": body("[{ms:6}][I][main.cpp:42] loop(): ax={x} ay={y} az={z}"),
    "InfluxDB lines": body("imu,host=a ax={x},ay={y},az={z} 177261840{ms:04}000000"),
    "stated interval": "Sampling interval,20ms\nax,ay,az\n" + BARE,
}


@pytest.mark.parametrize("clock", CLOCKS)
def test_clocks(read, clock):
    check(read(CLOCKS[clock]), NAMES, 50)


@pytest.mark.parametrize("parts", ["year,month,day", "month,day,hour"])
def test_channels_named_like_parts_of_a_time(read, parts):
    assert read(f"{parts},min,max,mm\n" + body("3,4,{i},{x},{y},{z}")).channels == ["min", "max", "mm"]


def test_a_latency_after_whole_seconds_is_a_channel(read):
    assert read("time_s,ms\n" + "".join(f"{i},{20 + i * i % 7}\n" for i in range(60))).channels == ["ms"]


@pytest.mark.parametrize(
    "pattern",
    [
        "b'{x},{y},{z}\\r\\n'",
        '"{x},{y},{z}"',
        "/*{x},{y},{z}*/",
        "$IMU,{x},{y},{z}*4F",
        "${x} {y} {z};",
        "00> {x},{y},{z}",
        "['{x}', '{y}', '{z}']",
    ],
)
def test_what_is_put_around_a_line(read, pattern):
    check(read(body(pattern)), UNNAMED, None)


@pytest.mark.parametrize("pattern", ["b'{x}\\r\\n'", "00> {x}"])
def test_what_is_put_around_one_value(read, pattern):
    assert_array_equal(read(body(pattern)), VALUES[:, :1])


def test_a_spreadsheet_that_held_each_line_in_one_cell(read):
    check(read('"time_s,ax,ay,az"\n' + body('"{t},{x},{y},{z}"')), NAMES, 50)


@pytest.mark.parametrize(
    ("header", "beside"),
    [(",Serial Number", [",10034567"]), (",,,", [",,mean,0.118", ",,max,0.25", *[",,,"] * 58])],
)
def test_notes_beside_the_first_rows(read, header, beside):
    rows = (row[:-1] + note + "\n" for row, note in zip(TIMED, beside + [""] * 60, strict=False))
    recording = read(f"time_s,ax,ay,az{header}\n" + "".join(rows))
    check(recording, NAMES, 50)
    assert warned(recording, "hardly any values")


def test_statistics_under_the_table(read):
    check(read("time_s,ax,ay,az\n" + "".join(TIMED) + "Std Dev,0.05,0.09,0.03\nRMS,1,2,3\n"), NAMES, 50)


@pytest.mark.parametrize(
    ("pattern", "names"),
    [
        ('{{"acc": {{"x": {x}, "y": {y}}}, "gyro": {{"x": {z}}}}}', NESTED),
        ("{{'acc': {{'x': {x}, 'y': {y}}}, 'gyro': {{'x': {z}}}, 'ok': True}}", NESTED),
        ('tele/pump {{"acc":{{"x":{x},"y":{y}}},"gyro":{{"id":"A1","x":{z}}}}}', NESTED),
        ("{{ acc: ({x}, {y}), z: {z}, }}", ["acc_0", "acc_1", "z"]),
        ('{{"1st": {x}, "T \\u00b0C": {y}, "a:b": "{z}"}}', ["1st", "T °C", "a:b"]),
        ('a {{"v": {x}}}\nb {{"v": {y}}}\nc {{"v": {z}}}', ["a v", "b v", "c v"]),
        ("[pump] v={x}\n[fan] v={y}\n[motor] v={z}", ["pump v", "fan v", "motor v"]),
        ("Probe 1 -> T: {x}\nProbe 2 -> T: {y}\nProbe 3 -> T: {z}", ["Probe 1 T", "Probe 2 T", "Probe 3 T"]),
        ("Accel:\n X = {x}\n Y = {y}\nGyro:\n X = {z}\n", ["Accel X", "Accel Y", "Gyro X"]),
        ("[imu] ax={x} ay={y} az={z}", NAMES),
        ("Accel: {x} g, {y} g, {z} g", ["Accel", "Accel_1", "Accel_2"]),
        ("ax={x}&ay={y}&az={z}", NAMES),
    ],
)
def test_names_of_pairs(read, pattern, names):
    check(read(body(pattern)), names, None)


def test_json_lines_that_are_cut_or_lose_a_sensor(read):
    alive = lines('{{"acc": {{"x": {x}, "y": {y}}}, "gyro": {{"x": {z}}}}}')
    dead = lines('{{"acc": null, "gyro": {{"x": {z}}}}}')
    recording = read("".join([alive[0][:20] + "\n", *alive[:50], *dead[50:], alive[0][:-4]]))
    expected = VALUES.copy()
    expected[50:, :2] = np.nan
    assert_array_equal(recording, expected)
    assert warned(recording, "2 lines (cut short)")


def test_a_unit_that_changes_is_not_read_as_the_same(read):
    recording = read("".join([*lines("ax: {x} V, ay: {y} V")[:59], "ax: 105 mV, ay: 1 V\n"]))
    assert np.isnan(recording[59, 0])
    assert warned(recording, "105 mV")


DOCUMENTS = {
    **{f"pandas {way}": FRAME.to_json(orient=way) for way in ("columns", "index", "split", "table")},
    "records under a key": json.dumps({"device": "p3", "result": {"data": RECORDS}}),
    "lists beside settings": json.dumps({"gain": 2, "range": [-2, 2], **FRAME.to_dict("list")}),
    "one indented object after another": "\n".join(json.dumps(record, indent=2) for record in RECORDS),
}


@pytest.mark.parametrize("document", DOCUMENTS)
def test_json_documents(read, document):
    check(read(DOCUMENTS[document]), NAMES, 50)


def test_nested_records_are_named_as_json_lines_are(read):
    records = [{"acc": {"x": x, "y": y}, "gyro": {"x": z}} for x, y, z in VALUES.tolist()]
    check(read(json.dumps(records)), NESTED, None)


@pytest.mark.parametrize(
    ("pattern", "words"),
    [
        ("1,{x}\n2,{y}\n3,{z}", "'1' and '2' take turns"),
        ("{x}\n{y}\n{z}\n", "groups of 3"),
        ("Temp: {x}\nHumidity: {y}\nTemp: {z}", "two sensors print the same name"),
    ],
)
def test_sensors_that_share_a_column_are_pointed_out(read, pattern, words):
    assert warned(read(body(pattern)), words)


def test_readings_of_a_few_whole_numbers_do_not_take_turns(read):
    counts = np.random.default_rng(0).integers(510, 514, (200, 2))
    assert read("a,b\n" + "".join(f"{a},{b}\n" for a, b in counts)).warnings == []


def test_inspect_points_out_a_placeholder(cli, saved):
    outcome = cli("inspect", saved("ax,ay,az\n" + BARE + "0.1,-9999,9.8\n"))
    assert "'ay' has the value -9999" in outcome.err

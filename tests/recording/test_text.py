"""Delimited text and serial captures, however they are spelled."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from recording.reference import NAMES, VALUES, body, lines, warned

from edge_lrcd import InputError

HEADER = "time_s,ax,ay,az\n"
ROWS = lines("{t},{x},{y},{z}")
CLEAN = HEADER + "".join(ROWS)
BARE = body("{x},{y},{z}")


def with_line(line, at=30):
    return HEADER + "".join([*ROWS[:at], line, *ROWS[at:]])


SPELLINGS = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    **{
        f"line end {end!r}": CLEAN.replace("\n", end)
        for end in ("\r", "\r\n", "\r\r\n", "\n\n", ",\n", ";\n")
    },
    **{
        f"separator {mark!r}": CLEAN.replace(",", mark)
        for mark in (";", "\t", "|", " ", ", ", " ; ", "\t\t", " | ", ",\t")
    },
    **{f"decimal comma {mark!r}": CLEAN.replace(",", mark).replace(".", ",") for mark in ";\t |"},
    "quoted decimal comma": HEADER + body('"{t}","{x}","{y}","{z}"').replace(".", ","),
    "quoted": re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN),
    "no final line end": CLEAN[:-1],
    "typographic minus": CLEAN.replace("-", "−"),
    "minus in brackets": re.sub(r"-([\d.]+)", r"(\1)", CLEAN),
    "minus behind": re.sub(r"-([\d.]+)", r"\1-", CLEAN),
    "units in cells": HEADER + body("{t} s,{x} g,{y}g,{z} m/s²"),
    "titles": "Pump 3, bearing side\nExported 2026-03-04 10:00\n\n" + CLEAN,
    "settings": "Serial,1234\nGain,2\nOffset,0.5\nRange,16\nFilter,3\nBits,12\n\n" + CLEAN,
    "settings as wide": "Gain,1,2,4\nOffset,0.1,0.2,0.3\n" + CLEAN,
    "table of settings": "rate,gain,bits,range\n50,2,16,4\n\n" + CLEAN,
    "long preamble": "".join(f"setting {n}: {n}\n" for n in range(400)) + CLEAN,
    "comments": "# made by a logger, v2\n" + with_line("# 1,2,3,4\n// pause\n"),
    "header in a comment": "# " + CLEAN,
    "units row": with_line("s,g,g,m/s2\n", 0),
    "units row in brackets": with_line("[s],[g],[g],[-]\n", 0),
    "group row": ",Accelerometer,,\n" + CLEAN,
    "log line after the header": with_line("Starting, please wait, sensor found, all ready\n", 0),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "code fence": f"```csv\n{CLEAN}```\n",
    "markdown": "| time_s | ax | ay | az |\n|---|---|---|---|\n" + body("| {t} | {x} | {y} | {z} |"),
    "totals": CLEAN + "Total,7.123,-23.941,588.530\n",
    "empty rows": with_line(",,,\n   \n"),
    "log line": with_line("WARN: battery low, 3.3 V\n"),
    "boot noise": b"\xff\xfa\x81 ets Jul 29 2019 12:21:46\nrst:0x1 (POWERON_RESET),boot:0x13\n"
    + CLEAN.encode(),
    "card padding": CLEAN + "\0" * 3000,
    "DOS end": CLEAN + "\x1a",
    "line cut in the middle": with_line("0.60,0.1\n"),
    "two lines run together": with_line("0.60,0.10.62,0.1,0.2,9.8\n"),
    "last value cut": CLEAN + "1.20,0.100,-0.400,9.8",
    "last value gone": CLEAN + "1.20,0.100,-0.400,",
    "remark beside a sample": CLEAN.replace("9.804\n", "9.804,valve opened\n"),
    "formula beside a sample": CLEAN.replace("9.804\n", "9.804,,mean,0.2\n"),
    "remarks column": "time_s,ax,ay,az,note\n"
    + "".join(ROWS).replace("9.804\n", '9.804,"two\nlines, too"\n'),
    "pandas index": ",time_s,ax,ay,az\n" + body("{i},{t},{x},{y},{z}"),
    "R row names": '"time_s" "ax" "ay" "az"\n' + body('"{i}" {t} {x} {y} {z}'),
    "comma header over tabs": HEADER + body("{t}\t{x}\t{y}\t{z}"),
    "spaces with a log line": with_line("battery at 15 percent\n").replace(",", " "),
    "tuples": HEADER + body("({t}, {x}, {y}, {z})"),
    "lists": HEADER + body("[{t}, {x}, {y}, {z}]"),
    "printed arrays": HEADER + body("array('f', [{t}, {x}, {y}, {z}])"),
    "printed ulab arrays": HEADER + body("array([{t}, {x}, {y}, {z}], dtype=float32)"),
    "mixed separators": HEADER + body("{t}\t{x},{y},{z}"),
    "monitor": "10:00:00.000 -> ax,ay,az\n"
    + "".join(f"10:00:{i / 50:06.3f} -> {row}" for i, row in enumerate(lines("{x},{y},{z}"))),
    "terminal stamps": "".join(
        f"[2026-03-04 10:00:{i / 50:06.3f}] {row}" for i, row in enumerate(lines("ax={x} ay={y} az={z}"))
    ),
    "pairs": body("millis:{ms},ax:{x},ay:{y},az:{z}"),
    "pairs with units": body("Time: {ms} ms ax: {x} g ay: {y} g az: {z} m/s^2").replace("Time", "millis"),
    "pairs with bars": body("time_s = {t} | ax = {x} | ay = {y} | az = {z}"),
    "pairs with decimal commas": body("time_s: {t}; ax: {x}; ay: {y}; az: {z}").replace(".", ","),
    "pairs in colour": body("\x1b[0;32mtime_s:{t} ax:{x} ay:{y} az:{z}\x1b[0m"),
    "pair a line": "range: 4\n" + body(">time_s:{t}\n>ax:{x}\n>ay:{y}\n>az:{z}"),
    "pairs cut at both ends": "0, az:9.100\n"
    + body("time_s:{t}, ax:{x}, ay:{y}, az:{z}")
    + "time_s:1.20, ax:0.1",
    "pairs and a status line": body("time_s:{t} ax:{x} ay:{y} az:{z}").replace("0\n", "0\nbattery: 3.7\n"),
    "JSON lines": body('{{"time_s": {t}, "ax": {x}, "ay": {y}, "az": {z}, "state": "on"}}'),
    "ESP-IDF log": "I (0) boot: chip revision 3\n" + body("I ({ms}) imu: ax={x} ay={y} az={z}"),
    "Python log": "".join(
        f"2026-03-04 10:00:{i // 50:02},{i % 50 * 20:03} INFO {row}"
        for i, row in enumerate(lines("ax={x} ay={y} az={z}"))
    ),
    "pairs after a heading": body("Accel: time_s: {t} ax: {x} ay: {y} az: {z}"),
    "Fortran": HEADER + body("{t},{x}D+00,{y}D+00,{z}D+00").replace("0.033D+00", "3.3D-02"),
    "stated rate": "# Sample rate: 50 Hz\nax,ay,az\n" + BARE,
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_an_ordinary_file_reads_like_a_clean_one(read, spelling):
    recording = read(SPELLINGS[spelling])
    assert recording.channels == NAMES
    assert_array_equal(recording, VALUES)
    assert recording.rate_hz == 50


@pytest.mark.parametrize(
    ("text", "names"),
    [
        (BARE, ["ch0", "ch1", "ch2"]),
        ("Logger v2 ready\n" + BARE.replace(",", " "), ["ch0", "ch1", "ch2"]),
        ("33,-0.507,9.769\n" + BARE, ["ch0", "ch1", "ch2"]),
        ("MPU6050 connection successful\n" + body("a/g:\t{x}\t{y}\t{z}"), ["ch0", "ch1", "ch2"]),
        ("0,1,2\n" + BARE, ["0", "1", "2"]),
        (",0,1,2\n" + body("{i},{x},{y},{z}"), ["0", "1", "2"]),
        ("time,101,102,103\n" + "".join(ROWS), ["101", "102", "103"]),
        ("1X,2X,3X\n" + BARE, ["1X", "2X", "3X"]),
        ("error,g,V\n" + BARE, ["error", "g", "V"]),
        ("x,x,x\n" + BARE, ["x", "x_2", "x_3"]),
        (",Motor,,Pump\ntime,x,y,x\n" + "".join(ROWS), ["Motor x", "Motor y", "Pump x"]),
        ("time,Motor,,Pump\n,x,y,x\n" + "".join(ROWS), ["Motor x", "Motor y", "Pump x"]),
        ("a (g)  b (g)  c (m/s)\n" + BARE.replace(",", " "), ["a (g)", "b (g)", "c (m/s)"]),
        ("#,a,b,c\n" + body("{i},{x},{y},{z}"), ["a", "b", "c"]),
        (body("accel: {x}, {y}, {z}"), ["accel_0", "accel_1", "accel_2"]),
        (body("Accel X: {x}, Y: {y} m/s^2\nGyro Y: {z} rad/s\n"), ["Accel X", "Y", "Gyro Y"]),
    ],
)
def test_names(read, text, names):
    recording = read(text)
    assert recording.channels == names
    assert_array_equal(recording, VALUES)


@pytest.mark.parametrize("header", ["", "Pressure (bar)\n", "p\n"])
@pytest.mark.parametrize("mark", ".,")
def test_one_column(read, header, mark):
    assert_array_equal(read(header + body("{x}").replace(".", mark)), VALUES[:, :1])


def test_two_whole_numbers_or_one_with_a_decimal_comma(read):
    text = "512,300\n498,311\n505,297\n"
    assert read("a,b\n" + text).shape == (3, 2)
    assert warned(read(text), "two numbers", "--decimal")
    assert_array_equal(read(text, decimal="comma").samples[:, 0], [512.3, 498.311, 505.297])


@pytest.mark.parametrize(
    "text",
    [
        'a,b\n"1,234.5",2\n"987.5",7\n"2,000",3\n',
        "a;b\n1.234,5;2\n987,5;7\n2.000;3\n",
        "a;b\n1\u202f234,5;2\n987,5;7\n2 000;3\n",
    ],
)
def test_thousands(read, text):
    assert_array_equal(read(text).samples[:, 0], [1234.5, 987.5, 2000])


def test_a_comma_that_could_be_either_is_refused(read):
    text = "a\tb\n1,234\t5\n2,500\t3\n987\t4\n"
    with pytest.raises(InputError, match=r"1\.234 or 1234.*decimal='comma'"):
        read(text)
    assert read(text, decimal="point").samples[0, 0] == 1234
    assert read(text, decimal="comma").samples[0, 0] == 1.234


def test_commas_as_both_marks_are_refused(read):
    with pytest.raises(InputError, match="both the separator and the decimal mark"):
        read(CLEAN.replace(".", ","))


def test_a_code_page_is_a_stated_guess_and_an_option(read):
    content = ("давление,b,c\n" + BARE).encode("cp1251")
    assert warned(read(content), "cp1252", "--encoding")
    assert read(content, encoding="cp1251").channels[0] == "давление"


@pytest.mark.parametrize("dead", ["", "nan", "NaN", "ERR", "#N/A", "ovf", "offline", "no reply"])
@pytest.mark.parametrize(
    "pattern", ["{t},{x},{y},{z}", "{x};{y};{z}", "{x}\t{y}\t{z}", "ax: {x}, ay: {y}, az: {z}"]
)
@pytest.mark.parametrize("channel", [0, 2])
def test_a_channel_that_dies_becomes_nan(read, pattern, dead, channel):
    header = (
        "" if ":" in pattern else lines(pattern.replace("{t}", "t").replace("{", "a").replace("}", ""))[0]
    )
    text = header + "".join(lines(pattern)[:12] + lines(pattern.replace(f"{{{'xyz'[channel]}}}", dead))[12:])
    expected = VALUES.copy()
    expected[12:, channel] = np.nan
    recording = read(text)
    assert_array_equal(recording, expected)
    assert warned(recording, NAMES[channel], "48 missing")


@pytest.mark.parametrize(
    ("alive", "dead", "channels"),
    [
        ("{x},{y},{z}", "nan,nan,nan", [0, 1, 2]),
        ("{x},{y},{z}", "lost,lost,lost", [0, 1, 2]),
        ("{t},{x},{y},{z}", "{t},,,", [0, 1, 2]),
        ("{t},{x},{y},{z}", "{t},bus down,no reply,no reply", [0, 1, 2]),
        ("{t},{x},{y},{z}", "{t},sensor not found", [0, 1, 2]),
        ("{x},{y},{z}", "{x},{y}", [2]),
        ("{x} {y} {z}", "{x} no reply {z}", [1]),
        ("{x} {y} {z}", "ERR {y} {z}", [0]),
        ("ax:{x} ay:{y} az:{z}", "ax:{x} az:{z}", [1]),
        ("ax: {x} ay: {y} az: {z}", "ax: no reply ay: {y} az: {z}", [0]),
        ("ax: {x} ay: {y} az: {z}", "ax: lost ay: lost az: lost", [0, 1, 2]),
    ],
)
@pytest.mark.parametrize("death", [15, 45])
def test_failed_sensors_do_not_vanish_as_skipped_lines(read, alive, dead, channels, death):
    expected = VALUES.copy()
    expected[death:, channels] = np.nan
    assert_array_equal(read("".join(lines(alive)[:death] + lines(dead)[death:])), expected)


def test_a_lone_channel_that_dies_into_text(read):
    recording = read("p\n" + body("{x}") + "offline\n" * 20)
    assert np.isnan(recording.samples[60:]).sum() >= 19


def test_sensors_that_start_late(read):
    expected = VALUES.copy()
    expected[:2, 1] = np.nan
    assert_array_equal(read(HEADER + "".join(lines("{t},{x},wait,{z}")[:2] + ROWS[2:])), expected)


def test_a_reboot_is_a_gap_even_without_a_clock(read):
    recording = read("ax,ay,az\n" + BARE + "0.1,0.2ax,ay,az\n" + BARE)
    assert_array_equal(recording, np.vstack([VALUES, VALUES]))
    assert recording.gaps == [60]


@pytest.mark.parametrize("later", ["time_s,az,ay,ax\n" + "".join(ROWS), body("{t},{x},{x},{y},{z}")])
def test_columns_that_change_are_refused_with_a_way_to_read_the_start(read, later):
    text = CLEAN + "".join(ROWS) + later
    with pytest.raises(InputError, match=r"rows=\(None, 120\)"):
        read(text)
    assert_array_equal(read(text, rows=(60, 120)), VALUES)


@pytest.mark.parametrize("named", [False, True])
def test_transposed(read, named):
    text = "".join(
        f"{name}," * named + ",".join(map(str, row)) + "\n" for name, row in zip(NAMES, VALUES.T, strict=True)
    )
    assert warned(read(text), "--transpose")
    recording = read(text, transpose=True)
    assert recording.channels == (NAMES if named else ["ch0", "ch1", "ch2"])
    assert_allclose(recording, VALUES)


@pytest.mark.parametrize(
    ("text", "shape"), [("1.5,2.5", (1, 2)), ("a,b\n1,2\n", (1, 2)), ("7\n", (1, 1)), ("1,2\n5,1\n", (2, 2))]
)
def test_tiny_files(read, text, shape):
    assert read(text).shape == shape

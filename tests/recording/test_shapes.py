"""Tables that do not have a row for each sample and a column for each channel."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from recording.reference import VALUES, body, warned

from edge_lrcd import InputError
from host_tools import read_recording

SHAPES = Path(__file__).with_name("shapes")


@pytest.mark.parametrize(
    ("name", "channels", "samples", "mean", "rate"),
    [
        ("influx_long.csv", ["amps", "volts"], 30, 5.078, 0.1),
        ("ha_two_entities.csv", ["sensor.pump_amps", "sensor.pump_volts"], 30, 5.218667, 0.1),
        ("esphome.log", ["Accel X", "Accel Y", "Accel Z"], 60, 0.7921, 1),
        ("zephyr_shell.txt", ["accel_x", "accel_y", "accel_z"], 30, 0.979167, 50),
        ("batches.jsonl", ["temp", "rh"], 80, 20.06375, None),
        ("unnamed_millis_last.txt", ["ch0", "ch1", "ch2"], 60, 16015.766667, None),
        ("scope_settings_beside.csv", ["ch0"], 60, 1.015433, 500),
        ("scope_increment.csv", ["CH1", "CH2"], 40, 0.004997, 20_000),
        ("timestamp_microseconds.csv", [f"gyro_rad[{axis}]" for axis in range(3)], 40, 0.001625, 200),
        ("status_list.csv", ["field1"], 40, 9.144, 0.0166667),
        ("version4.mat", ["ch0", "ch1", "ch2"], 200, -50.54, None),
    ],
)
def test_sample_files(name, channels, samples, mean, rate):
    recording = read_recording(SHAPES / name)
    assert (recording.channels, len(recording), recording.rate_hz) == (channels, samples, rate)
    assert recording[:, 0].mean() == pytest.approx(mean, abs=1e-6)
    assert recording.gaps == []


def test_a_buffer_in_each_line(cli):
    path = SHAPES / "buffer_per_line.csv"
    assert "add --interleaved 3." in cli("inspect", path).err
    result = json.loads(cli("inspect", path, "--interleaved", "3", "--json").out)
    assert (result["samples"], result["mean"][0], result["warnings"]) == (1600, pytest.approx(-0.4825), [])
    with pytest.raises(InputError, match="48 readings, which is no whole number of samples of 5"):
        read_recording(path, interleaved=5)


def buffers(rows, lead=""):
    return "".join(lead + ",".join(map(str, row)) + "\n" for row in rows)


@pytest.mark.parametrize(
    ("text", "hint", "options", "rate"),
    [
        (buffers(VALUES.reshape(30, 6)), "--interleaved 3.", {}, None),
        (
            buffers(VALUES.reshape(15, 12), "21.5,"),
            "--interleaved 3 --columns 1-12.",
            {"columns": "1-12"},
            None,
        ),
        ("x,y,z,x.1,y.1,z.1\n" + buffers(VALUES.reshape(30, 6)), "--interleaved 3.", {}, None),
        (
            "".join(
                json.dumps({"time_ms": 120 * at, "volts": 3.3, "data": row}) + "\n"
                for at, row in enumerate(VALUES.reshape(10, 18).tolist())
            ),
            "--interleaved 3.",
            {},
            50,
        ),
        (body("{x}\n{y}\n{z}\n"), "--interleaved 3.", {}, None),
    ],
    ids=["two samples", "beside a reading", "named", "JSON", "a value a line"],
)
def test_the_hint_at_a_buffer_reads_it(read, text, hint, options, rate):
    assert warned(read(text), hint)
    recording = read(text, interleaved=3, **options)
    assert_array_equal(recording, VALUES)
    assert (recording.rate_hz, recording.gaps) == (rate, [])


def test_a_buffer_of_one_channel_after_another_is_pointed_out(read):
    assert warned(read(buffers(VALUES.reshape(6, 10, 3).swapaxes(1, 2).reshape(6, 30))), "3 alike runs")


def test_sensors_of_one_kind_are_no_buffer(read):
    noise = np.random.default_rng(0).normal(size=(200, 12))
    for values in (noise, noise[:, :6] * 0.05 + [0, 0.1, 9.8, 0.05, -0.1, 9.7]):
        assert read(buffers(values.round(3))).warnings == []


BATCHES = {
    "rows": lambda ms, rows: {"time_ms": ms, "samples": rows.tolist()},
    "lists": lambda ms, rows: {"rate_hz": 50, **dict(zip("xyz", rows.T.tolist(), strict=True))},
    "records": lambda ms, rows: {
        "id": 7,
        "payload": [
            {"name": "accelerometer", "t_ms": ms + 20 * at, "values": dict(zip("xyz", row, strict=True))}
            for at, row in enumerate(rows.tolist())
        ],
    },
    "beside a list of names": lambda ms, rows: {
        "interval_ms": 20,
        "names": [{"name": name} for name in "xyz"],
        "readings": rows.tolist(),
    },
}


@pytest.mark.parametrize("as_lines", [True, False])
@pytest.mark.parametrize("name", BATCHES)
def test_json_records_of_several_samples(read, name, as_lines):
    records = [BATCHES[name](20 * at, VALUES[at : at + 6]) for at in range(0, 60, 6)]
    recording = read("\n".join(map(json.dumps, records)) if as_lines else json.dumps(records, indent=1))
    assert_array_equal(recording, VALUES)
    assert (recording.rate_hz, recording.gaps) == (50, [])


def beside(settings, pattern):
    padded = [*settings, *["," * settings[0].count(",")] * 60]
    return "".join(
        line.replace("@", cells) + "\n" for line, cells in zip(body(pattern).split(), padded, strict=False)
    )


SCOPE = ['"Record Length",60,"Points"', '"Sample Interval",0.02,s', '"Trigger Point",0,"Samples"']


@pytest.mark.parametrize(
    "text",
    [
        beside(SCOPE, "@,{t},{x},@,{t},{y},@,{t},{z}"),
        "x,y,z,,Setting,Value\n" + beside(["Sample rate,50", "Range,16", "Gain,2"], "{x},{y},{z},,@"),
        "X,CH1,CH2,CH3,Start,Increment,\nSequence,Volt,Volt,Volt,-1e-3,2e-02\n" + body("{i},{x},{y},{z},"),
        "#Sample rate: 0.05kHz\n#Samples: 60\n\nA (V),B (V),C (V)\n" + body("{x},{y},{z}"),
        "Model,MSO54\nSample Interval,0.02\n\nTIME,CH1,CH2,CH3\n" + body("{t},{x},{y},{z}"),
        "timestamp,timestamp_sample,x,y,z\n" + body("{ms}000,{ms}000,{x},{y},{z}"),
        body("{x},{t},{y},{z}"),
    ],
    ids=["left", "right", "in the header", "comment", "above", "PX4", "unnamed clock"],
)
def test_settings_and_clocks_are_no_channels(read, text):
    recording = read(text)
    assert_array_equal(recording, VALUES)
    assert recording.rate_hz == 50


def test_a_printed_dictionary_of_several_samples(read):
    assert_array_equal(
        read("".join(f"{{'samples': {rows},}}\n" for rows in VALUES.reshape(10, 6, 3).tolist())), VALUES
    )


def test_settings_in_the_row_of_units_are_no_sample(read):
    recording = read("Increment,Start,A,B,C\n2e-2,-1e-3,Volt,Volt,Volt\n" + body(",,{x},{y},{z}"))
    assert_array_equal(recording, VALUES)
    assert recording.rate_hz == 50


def test_points_that_may_group_thousands_are_pointed_out(read):
    assert warned(read("a;b\n" + "988;5\n1.014;7\n995;4\n" * 9), "groups thousands")


@pytest.mark.parametrize(
    ("above", "row", "channels", "rate"),
    [
        ("Left:\tRight:", "{x}\t{y}", ["Left", "Right"], None),
        ("Label 1 : Label 2 :", "{x} {y}", ["Label 1", "Label 2"], None),
        ("; Samplerate: 1000 Hz", "{x}", ["ch0"], 1000),
        ("; Channels (2/8): A0, A1\n; Samplerate: 1 kHz", "{x},{y}", ["A0", "A1"], 1000),
        ("# sample_rate_error", "{x}", ["sample_rate_error"], None),
    ],
)
def test_a_plotters_labels_are_names_and_a_stated_rate_is_not(read, above, row, channels, rate):
    recording = read(f"{above}\n{body(row)}")
    assert (recording.channels, recording.rate_hz, len(recording)) == (channels, rate, len(VALUES))


def test_a_recording_pickled_before_it_had_times_and_extra_columns():
    recording = read_recording(SHAPES / "influx_long.csv")
    del recording.times, recording.extra, recording.index
    assert pickle.loads(pickle.dumps(recording)).to_frame().shape == (30, 2)

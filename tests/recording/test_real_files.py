"""The sample files and the public recordings, through the command and against other parsers."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from recording.reference import INPUTS, NAMES, VALUES

from host_tools import read_recording

NO_UNIT = {"serial-plotter.txt", "banner-no-header.txt"}


@pytest.mark.parametrize("path", sorted(INPUTS.glob("[a-z]*")), ids=lambda path: path.name)
def test_every_logger_gives_the_same_recording(cli, path):
    result = json.loads(cli("inspect", path, "--json").out)
    assert result["samples"] == 60
    assert_allclose(result["mean"], [0.11872, -0.39902, 9.80883], atol=5e-6)
    assert_allclose(result["std"], VALUES.std(axis=0))
    assert result["rate_hz"] == (None if path.name in NO_UNIT else 50)
    assert_array_equal(read_recording(path, match=NAMES), VALUES)


def test_inspect_shows_each_decision(cli):
    outcome = cli("inspect", INPUTS / "reboot-and-cut.csv")
    for fact in (
        "comma",
        "50 Hz",
        "before sample 25",
        "clock: 'time_s'",
        "header repeated: 1",
        "cut short: 1",
    ):
        assert fact in outcome.out
    assert "(cut short), at line 63" in outcome.err


def test_inspect_takes_columns_and_rows(cli):
    result = json.loads(
        cli("inspect", INPUTS / "clean.csv", "--columns", "AZ, ax", "--rows", "1e1:30", "--json").out
    )
    assert result["channels"] == ["az", "ax"]
    assert result["ignored"] == ["time_s", "ay"]
    assert_allclose(result["mean"], VALUES[10:30, [2, 0]].mean(axis=0))


def test_inspect_keeps_terminal_controls_out_and_json_valid(cli, saved):
    path = saved('"a\x07\x9b2J",b\n' + "1,nan\n2,inf\n1e308,nan\n-1e308,nan\n")
    outcome = cli("inspect", path)
    assert "\x07" not in outcome.out + outcome.err
    result = json.loads(cli("inspect", path, "--json").out)
    assert (result["mean"][1], result["invalid"]) == (None, [0, 4])


def test_skab(data_dir):
    paths = sorted(data_dir.glob("skab/*/*.csv"))
    assert len(paths) == 35
    for path in paths:
        frame = pd.read_csv(path, sep=";", dtype=str)
        recording = read_recording(path)
        assert recording.channels == list(frame.columns[1:9])
        assert recording.ignored == ["datetime", *frame.columns[9:]]
        assert_array_equal(recording, [list(map(float, row)) for row in frame.iloc[:, 1:9].to_numpy()])
        steps = pd.to_datetime(frame["datetime"]).diff().dt.total_seconds().to_numpy()
        assert recording.gaps == np.flatnonzero((steps > 2.5) | (steps < 0)).tolist()
        assert 0.9 < recording.rate_hz <= 1


def test_tennessee_eastman(cli, data_dir):
    for path in data_dir.glob("tep/*_te.dat"):
        assert_array_equal(read_recording(path), np.loadtxt(path))
    healthy = data_dir / "tep/d00.dat"
    refusal = cli("inspect", healthy)
    assert refusal.status == 2
    assert "--transpose" in refusal.err
    assert_array_equal(read_recording(healthy, transpose=True), np.loadtxt(healthy).T)


@pytest.mark.parametrize(
    ("name", "first", "rate"),
    [("fan/healthy.csv", 0, None), ("fan/weighted.csv", 0, None), ("loggers/xio_imu.csv", 1, 100)],
)
def test_plain_files(data_dir, name, first, rate):
    recording = read_recording(data_dir / name)
    assert_array_equal(recording, np.loadtxt(data_dir / name, delimiter=",", skiprows=1)[:, first:])
    assert recording.rate_hz == (rate and pytest.approx(rate, rel=1e-3))


@pytest.mark.parametrize(
    ("name", "channels"),
    [
        ("3ch", ["F", "m_1", "m_2"]),
        ("decimal_comma", ["Excitation (Trigger)", "Response (Trigger)"]),
        ("latin1_comments", ["Pressão ABS. (MPa)", "Temperatura (°C)", "Volume (ml)"]),
    ],
)
def test_labview(data_dir, name, channels):
    path = data_dir / f"loggers/labview_{name}.lvm"
    rows = path.read_text("latin-1").split("X_Value")[1].replace(",", ".").splitlines()[1:]
    recording = read_recording(path)
    assert recording.channels == channels
    assert_array_equal(recording, np.loadtxt(rows, delimiter="\t", usecols=range(1, len(channels) + 1)))

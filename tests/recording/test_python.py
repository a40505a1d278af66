"""What a notebook passes in, and what it gets back."""

import gzip
import io
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from recording.reference import INPUTS, NAMES, VALUES

from edge_lrcd import Detector, InputError, Profile, Window
from edge_lrcd._wording import worded
from host_tools import calibrate, read_recording
from host_tools._cli.main import main
from host_tools._recording import as_recording, as_text, open_recording

SECONDS = np.delete(np.arange(70), np.s_[30:40]) / 50
MOMENTS = np.datetime64("2031-03-04T08:00:00", "ns") + np.round(SECONDS * 1e9).astype("m8[ns]")
CHANNELS = dict(zip(NAMES, VALUES.T, strict=True))
STATES = ["idle"] * 20 + ["fault"] * 20 + [""] * 20
FRAMES = {
    "seconds": pd.DataFrame({"time_s": SECONDS, **CHANNELS}),
    "dates": pd.DataFrame({**CHANNELS, "at": pd.DatetimeIndex(MOMENTS, tz="Europe/Oslo")}),
    "dates as text": pd.DataFrame({"at": MOMENTS.astype(str), **CHANNELS}),
    "date index": pd.DataFrame(CHANNELS, pd.DatetimeIndex(MOMENTS, tz="UTC")),
    "duration index": pd.DataFrame(CHANNELS, pd.to_timedelta(SECONDS, "s")),
    "named index": pd.DataFrame(CHANNELS, pd.Index(SECONDS, name="time_s")),
    "Arrow types": pd.DataFrame({"at": MOMENTS, **CHANNELS}).convert_dtypes(dtype_backend="pyarrow"),
    "polars seconds": pl.DataFrame({"time_s": SECONDS, **CHANNELS, "note": "ok"}),
    "polars dates": pl.DataFrame({**CHANNELS, "at": pl.Series(MOMENTS).dt.replace_time_zone("Asia/Tokyo")}),
    "polars durations": pl.DataFrame({"since": MOMENTS - MOMENTS[0], **CHANNELS}),
    "polars times": pl.DataFrame({"at": pl.Series(MOMENTS).dt.time(), **CHANNELS}),
}


@pytest.mark.parametrize("name", FRAMES)
def test_the_clock_of_a_frame_is_no_sensor(name):
    for recording in (as_recording(FRAMES[name]), as_recording(as_recording(FRAMES[name]), rows=(0, 60))):
        assert (recording.channels, recording.rate_hz, recording.gaps) == (NAMES, 50, [30])
        assert_array_equal(recording, VALUES)
        assert_allclose(recording.times, SECONDS, atol=1e-9)


def test_polars_is_calibrated_and_watched_as_pandas_is():
    ours, theirs = FRAMES["polars dates"], FRAMES["dates"]
    assert calibrate(ours) == calibrate(theirs)
    profile = Profile(NAMES[::-1], [Window(9, 5.0)])
    expected = Detector(profile).run(VALUES[:, ::-1], trace=True).largest
    assert_array_equal(Detector(profile).run(ours, trace=True).largest, expected)
    holed = pl.DataFrame({name: [1, None] for name in NAMES})
    assert Detector(profile).run(holed).invalid.tolist() == [False, True]


@pytest.mark.parametrize("series", [FRAMES["date index"]["ay"], FRAMES["polars dates"]["ay"]])
def test_a_series_is_one_channel(series):
    assert calibrate(series).channels == ("ay",)
    assert_array_equal(as_recording(series), VALUES[:, 1:2])


def test_a_frames_index_is_kept():
    frame = FRAMES["date index"]
    pd.testing.assert_frame_equal(read_recording(frame, rows=(5, 50)).to_frame(), frame[5:50])


def test_a_file_converts_to_a_frame_and_prints_briefly():
    recording = read_recording(INPUTS / "reboot-and-cut.csv")
    assert repr(recording) == "<Recording: 60 samples of 'ax', 'ay', 'az' at 50 Hz; 1 gap; 2 warnings>"
    again = read_recording(recording.to_frame())
    assert (again.channels, again.rate_hz) == (NAMES, 50)
    assert_array_equal(again, VALUES)


def test_open_files():
    content = (INPUTS / "clean.csv").read_bytes()
    with open(INPUTS / "clean.csv") as text, open(INPUTS / "excel-unicode.txt", "rb") as binary:
        packed = gzip.open(io.BytesIO(gzip.compress(content)))  # noqa: SIM115
        for file in (text, binary, packed, io.StringIO(content.decode())):
            assert_array_equal(read_recording(file), VALUES)
            assert not file.closed
    with pytest.raises(InputError, match=r"clean\.csv: it is closed"):
        read_recording(text)


@pytest.mark.parametrize("kind", ["pandas", "polars", "csv", "json", "recording"])
def test_extra_columns(kind):
    columns = {"kwh": 1200 + np.arange(60) * 0.013, **CHANNELS, "speed": np.arange(60) // 25, "state": STATES}
    frame = pd.DataFrame(columns)
    data = {
        "pandas": frame.astype({"state": "category"}),
        "polars": pl.DataFrame(columns),
        "csv": io.StringIO(frame.to_csv(index=False)),
        "json": io.StringIO(frame.to_json(orient="records", lines=True)),
        "recording": as_recording(frame, extra=["state", "speed"]),
    }[kind]
    recording = as_recording(data, extra=["State", "speed"], rows=(10, None))
    assert recording.channels == ["kwh", *NAMES]
    assert as_text(recording.extra["State"]).tolist() == STATES[10:]
    assert recording.extra["speed"].dtype == float
    assert as_text(recording.extra["speed"]).tolist() == ["0"] * 15 + ["1"] * 25 + ["2"] * 10


@pytest.mark.parametrize("healthy", ["0", "", "normal"])
def test_a_label_that_first_comes_late_is_kept(saved, healthy):
    labels = [healthy] * 60_000 + ["leak"] * 5 + [healthy] * 5
    path = saved(
        "x,y,label\n" + "".join(f"{row % 7}.5,{row % 5}.25,{label}\n" for row, label in enumerate(labels))
    )
    with open_recording(path, extra="label") as stream:
        assert [text for part in stream.parts() for text in as_text(part.extra["label"])] == labels


def test_warnings_reach_python_and_point_at_the_caller():
    with pytest.warns(UserWarning, match="skipped 1 line") as caught:
        read_recording(INPUTS / "reboot-and-cut.csv")
    assert {warning.filename for warning in caught} == {__file__}


def test_the_command_line_names_flags_and_warns_once(saved, capsys):
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        assert main(["calibrate", str(INPUTS / "reboot-and-cut.csv"), "-o", str(saved(""))]) == 0
    assert capsys.readouterr().err.count("header repeated") == 1
    assert main(["inspect", str(INPUTS / "clean.csv"), "--rows", "99:"]) == 2
    assert "--rows starts at 99" in capsys.readouterr().err
    with pytest.raises(InputError, match="`rows` starts at 99"):
        read_recording(INPUTS / "clean.csv", rows=(99, None))


@pytest.mark.parametrize(
    ("written", "in_python"),
    [
        ("Add --rate HZ.", "Add `rate_hz`."),
        ("add --transpose if so", "add `transpose=True` if so"),
        ("use --window 8,64, or --side max.", "use `windows=[8, 64]`, or `side='max'`."),
        ("(--frozen-after)", "(`frozen_after`)"),
        ("--rows :120.", "`rows=(None, 120)`."),
        ("it doesn't fit: give --angle 'wind'.", "it doesn't fit: give `angle='wind'`."),
        ("no column 'a --rows b' in --rate.csv", None),
        ("Rebuild it from export --node.", None),
    ],
)
def test_flags_become_keywords(written, in_python):
    assert worded(written) == worded(worded(written)) == (in_python or written)

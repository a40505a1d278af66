"""Binary formats, documents and archives, each written by another library; and what is refused."""

import bz2
import datetime
import gzip
import io
import json
import lzma
import pickle
import wave
import zipfile

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_array_equal
from recording.reference import INPUTS, NAMES, VALUES, body, lines, warned
from scipy.io import wavfile

from edge_lrcd import InputError
from host_tools import read_recording

CLEAN = (INPUTS / "clean.csv").read_bytes()


def written(write):
    file = io.BytesIO()
    write(file)
    return file.getvalue()


def npy(array):
    return written(lambda file: np.save(file, array))


def zipped(members):
    def write(file):
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in members.items():
                archive.writestr(name, content)

    return written(write)


def workbook(sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return written(book.save)


@pytest.mark.parametrize("size", [1, 2, 3, 4])
def test_pcm_wav(read, size):
    full = 2 ** (8 * size - 1)
    counts = np.random.default_rng(0).integers(-full, full, (500, 3))
    counts[:, 0] = np.arange(500) % 100

    def write(file):
        with wave.open(file, "wb") as out:
            out.setparams((3, size, 8000, 0, "NONE", ""))
            stored = (counts + 128 * (size == 1)).ravel().tolist()
            out.writeframes(b"".join(count.to_bytes(size, "little", signed=size > 1) for count in stored))

    recording = read(written(write))
    assert_array_equal(recording, counts / full)
    assert recording.rate_hz == 8000


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_float_wav_whole_and_cut(read, dtype):
    content = written(lambda file: wavfile.write(file, 50, VALUES.astype(dtype)))
    assert_array_equal(read(content), VALUES.astype(dtype))
    assert read(content[:-5]).shape == (59, 3)
    assert warned(read(content[:-5]), "cut short")


@pytest.mark.parametrize("dtype", ["<f8", ">f4", "<i2", "u1"])
@pytest.mark.parametrize("order", "CF")
def test_npy(read, dtype, order):
    array = np.asarray(np.random.default_rng(0).integers(0, 200, (70_000, 4)), dtype, order)
    assert_array_equal(read(npy(array)), array)
    assert_array_equal(read(gzip.compress(npy(array.T), 1), transpose=True), array)


@pytest.mark.filterwarnings("ignore:Stored array in format")
def test_npy_with_fields(read):
    array = np.zeros(60, [("when", "M8[ms]"), ("Δp", "f8"), ("site", "U4")])
    array["when"], array["Δp"] = (
        np.datetime64("2026-03-04") + np.arange(60) * np.timedelta64(20, "ms"),
        VALUES[:, 0],
    )
    recording = read(npy(array))
    assert (recording.channels, recording.rate_hz) == (["Δp"], 50)
    assert_array_equal(recording, VALUES[:, :1])


def test_a_pickle_is_never_loaded(read, tmp_path):
    class Trap:
        def __reduce__(self):
            return open, (str(tmp_path / "sprung"), "w")

    for content in (npy(np.array([Trap()])), pickle.dumps(Trap())):
        with pytest.raises(InputError, match="pickle"):
            read(content)
    assert not (tmp_path / "sprung").exists()


@pytest.mark.parametrize("clock", ["datetime", "time", "duration", "number"])
def test_workbook(read, clock):
    def stamp(i):
        elapsed = datetime.timedelta(seconds=i / 50)
        moment = datetime.datetime(2026, 3, 4, 12) + elapsed
        return {"datetime": moment, "time": moment.time(), "duration": elapsed, "number": i / 50}[clock]

    rows = [
        ["Pump 3"],
        [],
        ["Time (s)", *NAMES],
        *([stamp(i), *row] for i, row in enumerate(VALUES.tolist())),
    ]
    content = workbook({"About": [["made by hand"]], "Data": rows, "Other": [["p"], [4], [2]]})
    recording = read(content)
    assert (recording.channels, recording.rate_hz) == (NAMES, 50)
    assert_array_equal(recording, VALUES)
    assert warned(recording, "--sheet")
    assert read(content, sheet="other").channels == ["p"]


def test_text_pasted_into_the_first_column_of_a_sheet(read):
    recording = read(workbook({"Sheet": [[line] for line in CLEAN.decode().splitlines()]}))
    assert (recording.channels, recording.rate_hz) == (NAMES, 50)
    assert_array_equal(recording, VALUES)


@pytest.mark.parametrize(
    "pack", [gzip.compress, bz2.compress, lzma.compress, lambda data: zipped({"a.csv": data})]
)
@pytest.mark.parametrize("name", ["excel-unicode.txt", "edge-impulse.json"])
def test_packed(read, pack, name):
    assert_array_equal(read(pack((INPUTS / name).read_bytes())), VALUES)


def test_a_cut_gzip_gives_what_it_has(read):
    values = np.random.default_rng(0).normal(size=(5000, 3)).round(3)
    recording = read(gzip.compress(body("{x},{y},{z}", values).encode())[:-2000])
    assert len(recording) > 4000
    assert_array_equal(recording, values[: len(recording)])
    assert warned(recording, "compressed file is cut short")


def test_phyphox(read):
    header = '"Time (s)";"Acceleration x (m/s^2)";"Acceleration y (m/s^2)";"Acceleration z (m/s^2)"\n'
    rows = "".join(
        ";".join(f"{value:.9E}" for value in (i / 50, *row)) + "\n" for i, row in enumerate(VALUES)
    )
    recording = read(
        zipped({"Raw Data.csv": header + rows.replace(".", ","), "meta/device.csv": "a,b\n1,2\n"})
    )
    assert_array_equal(recording, VALUES)
    assert recording.rate_hz == 50


def test_sensor_logger(read):
    table = (INPUTS / "two-clocks.csv").read_text()
    names, *rows = (line.split(",") for line in table.splitlines())
    records = [
        {"sensor": sensor, **dict(zip(names, row, strict=True))}
        for row in rows
        for sensor in ("Gravity", "Gyroscope")
    ]
    archive = zipped({"Gravity.csv": table, "Gyroscope.csv": table, "Metadata.csv": "version\n3\n"})
    for content in (archive, json.dumps([*records, {"sensor": "Metadata", "version": "3"}], indent=1)):
        with pytest.raises(InputError, match=r"`sheet` one of 'Gravity.*'Gyroscope"):
            read(content)
        assert_array_equal(read(content, sheet="gyroscope"), VALUES)


@pytest.mark.parametrize("indent", [None, 2])
@pytest.mark.parametrize(
    "document",
    [
        VALUES.tolist(),
        dict(zip(NAMES, VALUES.T.tolist(), strict=True)),
        [dict(zip(NAMES, row, strict=True)) for row in VALUES.tolist()],
        json.loads((INPUTS / "edge-impulse.json").read_text()),
    ],
)
def test_json(read, document, indent):
    assert_array_equal(read(json.dumps(document, indent=indent)), VALUES)


def test_json_as_it_is_pasted_and_saved(read):
    text = (INPUTS / "edge-impulse.json").read_text()
    for content in (
        f"```json\n{text}\n```\n",
        f"// pump 3\n{text}",
        text.encode("utf-8-sig"),
        text.encode("utf-16"),
    ):
        assert_array_equal(read(content), VALUES)
    assert warned(read(text.replace("ax", "é").encode("cp1252")), "--encoding")


def test_edge_impulse_with_one_axis(read):
    payload = {"interval_ms": 0.0625, "sensors": [{"name": "audio"}], "values": [3, -1, None, 4]}
    recording = read(json.dumps({"payload": payload}))
    assert (recording.channels, recording.rate_hz) == (["audio"], 16000)
    assert_array_equal(recording.samples[:, 0], [3, -1, np.nan, 4])


def test_labview_in_segments_with_a_clock_for_each_channel(read):
    segment = "\nChannels,2,,,,\nSamples,30,,30,,\nDelta_X,0.02,,0.02,,\n"
    segment += "***End_of_Header***,\nX_Value,a,X_Value,b,Comment\n"
    rows = lines("{t},{x},{t},{y}")
    start = "LabVIEW Measurement,\nSeparator,Comma\nX_Columns,Multi\n***End_of_Header***,\n"
    recording = read("".join([start, segment, *rows[:30], segment, *rows[30:]]))
    assert (recording.channels, recording.rate_hz, recording.gaps) == (["a", "b"], 50, [])
    assert_array_equal(recording, VALUES[:, :2])


REFUSALS = {
    "is empty": b"",
    "no samples": b"time,ax,ay\n",
    "no rows of numbers": b"Dear reader,\nthis is a letter.\n",
    "all missing, as in 'nan,nan'": b"ax,ay\n" + b"nan,nan\n" * 20,
    "all missing, as in 'ax: nan ay: ovf'": b"ax: nan ay: ovf\n" * 20,
    """all missing, as in '{"ax": null}'""": b'{"ax": null}\n' * 20,
    "all missing in its first 3000 lines": b"NaN\tNaN\n" * 4000,
    "the values of 'ax', 'ay' are all missing": ("time_s,ax,ay\n" + body("{t},NAN,")).encode(),
    "cells such as '0x0' are not numbers": ("n,raw\n" + body("{i},0x{ms}")).encode(),
    "lists differ in length": b'{"a": [1, 2, 3], "b": [1, 2]}',
    "nested more than 16 deep": b"[" * 40 + b"1" + b"]" * 40,
    "no channels": body("{i},on").encode(),
    "line longer than the limit": b"1," * 600_000,
    "limit is 4096": (b"1," * 5000 + b"\n") * 3,
    "old Excel": b"\xd0\xcf\x11\xe0" + bytes(100),
    "Parquet": b"PAR1" + bytes(100),
    "cut short or damaged": b'{"payload": {"values": [[1, 2',
    "recursion": b"[" * 100_000,
    "not a recording": b'{"version": 1, "channels": ["a"], "windows": []}',
    "one value for each": b'{"payload": {"sensors": [{"name": "a"}], "values": [[1], [1, 2]]}}',
    "shape": npy(np.zeros((2, 3, 4))),
    "complex": npy(np.zeros(4, complex)),
    "header is damaged": npy(VALUES)[:40],
    "ends before its samples": b"RIFF\0\0\0\0WAVEfmt ",
    "cannot be opened": zipped({"a.csv": CLEAN})[:-30],
    "workbook is damaged": zipped({"xl/workbook.xml": "<"}),
    "compressed data is damaged": gzip.compress(CLEAN)[:-8] + bytes(8),
    "packed too many times": gzip.compress(gzip.compress(gzip.compress(gzip.compress(CLEAN)))),
}


@pytest.mark.parametrize("cause", REFUSALS)
def test_a_refusal_names_the_file_and_the_cause(cli, saved, cause):
    path = saved(REFUSALS[cause])
    outcome = cli("inspect", path)
    assert outcome.status == 2
    assert cause in outcome.err.partition(f"{path}: ")[2]


def test_paths_that_are_no_files(tmp_path):
    with pytest.raises(InputError, match="folder"):
        read_recording(tmp_path)
    with pytest.raises(InputError, match="absent"):
        read_recording(tmp_path / "absent")

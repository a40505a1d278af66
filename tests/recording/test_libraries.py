"""MATLAB, Parquet and TDMS files, as their own libraries write them, and other binary files."""

import io
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
from nptdms import ChannelObject, TdmsWriter
from numpy.testing import assert_array_equal
from recording.reference import NAMES, VALUES, warned
from scipy.io import savemat

from edge_lrcd import InputError

CHANNELS = dict(zip(NAMES, VALUES.T.copy(), strict=True))
MOMENTS = np.datetime64("2031-03-04T08:00", "ms") + 20 * np.arange(60)


def written(write):
    file = io.BytesIO()
    write(file)
    return file.getvalue()


def matlab(variables, **options):
    return written(lambda file: savemat(file, variables, **options))


def tdms(*groups):
    def write(file):
        with TdmsWriter(file) as writer:
            for part in (slice(25), slice(25, None)):
                writer.write_segment(
                    [
                        ChannelObject(group, name, values[part], {"wf_increment": 0.02})
                        for group in groups
                        for name, values in CHANNELS.items()
                    ]
                )

    return written(write)


FILES = {
    "MATLAB vectors": matlab({**CHANNELS, "fs": 50, "note": "pump"}),
    "MATLAB matrix": matlab({"data": VALUES, "time_s": np.arange(60) / 50}, do_compression=True),
    "MATLAB struct": matlab({"run": {"data": VALUES.T, "dt": 0.02}}),
    "MATLAB 4": matlab({**CHANNELS, "Fs": 50.0}, format="4"),
    "pandas Parquet": written(pd.DataFrame(CHANNELS, MOMENTS).to_parquet),
    "polars Parquet": written(pl.DataFrame({"at": MOMENTS, **CHANNELS, "site": "a"}).write_parquet),
    "long Parquet": written(
        pd.DataFrame({"at": MOMENTS, **CHANNELS}).melt("at").astype({"variable": "category"}).to_parquet
    ),
    "TDMS": tdms("pump"),
}


@pytest.mark.parametrize("name", FILES)
def test_samples_and_rate(read, name):
    recording = read(FILES[name])
    assert_array_equal(recording, VALUES)
    assert (recording.rate_hz, recording.warnings) == (50, [])


@pytest.mark.parametrize("name", ["MATLAB matrix", "pandas Parquet"])
def test_a_file_that_is_cut_is_refused(read, name):
    with pytest.raises(InputError, match="damaged"):
        read(FILES[name][:-200])


def test_a_tdms_file_that_is_cut_is_read_up_to_there(read):
    recording = read(FILES["TDMS"][:-12])
    assert_array_equal(recording, VALUES[:58])
    assert warned(recording, "cut short")


def test_choosing_a_part(read):
    with pytest.raises(InputError, match="several groups"):
        read(tdms("pump", "fan"))
    assert read(tdms("pump", "fan"), sheet="fan").channels == NAMES
    both = matlab({"long": np.tile(VALUES, (2, 1)), "short": VALUES})
    assert warned(read(both), "ignored 'short'")
    assert_array_equal(read(both, sheet="short"), VALUES)


@pytest.mark.parametrize(
    ("name", "module", "extra"), [("TDMS", "nptdms", "tdms"), ("long Parquet", "pyarrow.parquet", "parquet")]
)
def test_a_missing_library_is_named(read, monkeypatch, name, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=rf"edge-lrcd\[{extra}\]"):
        read(FILES[name])


@pytest.mark.parametrize(
    "content",
    [
        (Path(__file__).with_name("shapes") / "binary_frames.txt").read_bytes(),
        *(VALUES.astype(kind).tobytes() for kind in ("<f4", ">f8")),
        *((VALUES * 1000).astype(kind).tobytes() for kind in ("<i2", ">i2", "<i4")),
        *(
            np.random.default_rng(0).integers(2000, 2100, 900).astype(kind).tobytes()
            for kind in ("<u2", "u1")
        ),
        np.random.default_rng(0).integers(0, 200, 900).astype("<u2").tobytes(),
        np.random.default_rng(0).bytes(100_000),
    ],
    ids=lambda content: content[:4].hex(),
)
def test_other_binary_files_are_called_so(read, content):
    with pytest.raises(InputError, match="binary file"):
        read(content)

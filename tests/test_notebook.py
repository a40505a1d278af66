"""What a notebook shows of profiles, results and plots. test_packaging.py runs the tutorial."""

import ast
import re
from dataclasses import replace
from html import unescape

import numpy as np
import pandas as pd
import polars as pl
import pytest
from support import AWKWARD_NAMES, ROOT

import edge_lrcd
import host_tools
from edge_lrcd import Detector, InputError, Profile, Window

PROFILE = Profile(["a", "b"], [Window(20, 4.0)])


@pytest.fixture
def frame():
    """One event that ends, and one that does not."""
    samples = np.random.default_rng(0).normal(size=(500, 2))
    samples[100:120, 0] = samples[450:, 1] = 30
    return pd.DataFrame(samples, pd.date_range("2026-01-01", periods=500, freq="s", tz="CET"), ["a", "b"])


def test_type_checkers_see_every_public_name():
    tree = ast.parse((ROOT / "host_tools/__init__.py").read_text())
    checked = next(node for node in tree.body if isinstance(node, ast.If)).body
    assert sorted(alias.asname for node in checked for alias in node.names) == dir(host_tools)
    assert all(getattr(host_tools, name) for name in dir(host_tools))


def test_all_parts_state_one_version():
    header = (ROOT / "firmware/core/lrcd.h").read_text()
    assert f'version = "{host_tools.__version__}"' in (ROOT / "pyproject.toml").read_text()
    assert f'#define LRCD_VERSION "{edge_lrcd.__version__}"' in header
    assert ".".join(re.findall(r"#define LRCD_VERSION_\w+ (\d+)", header)) == host_tools.__version__


@pytest.mark.parametrize("index", ["dates", "numbers", "texts", "levels"])
def test_frames_keep_the_inputs_index(frame, index):
    frame.index = {
        "dates": frame.index,
        "numbers": 2**60 + np.arange(500) // 2,
        "texts": [f"row {row}" for row in range(500)],
        "levels": pd.MultiIndex.from_product([["x", "y"], range(250)]),
    }[index]
    result = Detector(PROFILE).run(frame, score=True, trace=True)
    samples, events = result.to_frame(), result.events_frame()
    assert samples.index.equals(frame.index)
    assert samples["alarm"].tolist() == result.alarm.tolist()
    np.testing.assert_array_equal(samples[["score", "largest_20"]].T, [result.score, result.largest[:, 0]])
    assert events["start_index"].tolist() == [frame.index[100], frame.index[450]]
    assert events["end_index"][0] == frame.index[result.events[0].end]
    assert events["end_index"].isna().tolist() == events["end"].isna().tolist() == [False, True]


def test_a_later_block_is_numbered_on_and_an_empty_one_has_the_columns(frame):
    detector = Detector(PROFILE)
    empty = detector.run(frame[:50]).events_frame()
    detector.run(frame[50:110])
    events = detector.run(frame[110:]).events_frame()
    assert (len(empty), list(empty)) == (0, list(events))
    assert events["start"].tolist() == [100, 450]
    assert events["start_index"].tolist() == [pd.NaT, frame.index[450]]
    for plain in (frame.to_numpy(), pl.DataFrame({"a": frame["a"].to_numpy(), "b": frame["b"].to_numpy()})):
        first = detector.samples
        assert detector.run(plain).to_frame().index.tolist() == list(range(first, first + 500))
    assert detector.run(host_tools.read_recording(frame)).to_frame().index.equals(frame.index)


def test_profiles_and_results_print_briefly(frame):
    healthy = np.random.default_rng(0).normal(size=(3000, 9))
    profile = host_tools.calibrate(healthy, channels=[*AWKWARD_NAMES, "<b>"], rate_hz=50)
    assert len(repr(profile)) < 200 and "50 Hz" in repr(profile)
    assert re.fullmatch(
        r"<Result: 500 samples, 2 events \(level\), .{,25}>", repr(Detector(PROFILE).run(frame))
    )
    table = profile._repr_html_()
    assert "<b>" not in table and "<b>" in unescape(table)
    for each in (profile, replace(profile, notes={}), PROFILE, host_tools.calibrate_blank(2)):
        ram = f"{each.node_ram_bytes:,} bytes"
        assert ram in each._repr_html_() and ram in host_tools.calibration_report(each)


def test_the_report_is_the_commands(cli, tmp_path, frame):
    frame[130:450].to_csv(tmp_path / "healthy.csv")
    done = cli("calibrate", tmp_path / "healthy.csv", "-o", tmp_path / "p.json")
    report = host_tools.calibration_report(Profile.load(tmp_path / "p.json"))
    assert report.startswith(done.out.split("\nWrote")[0])
    assert report.count("warning:") == done.err.count("warning:") > 0


@pytest.mark.filterwarnings("error")
def test_a_figure_shows_without_pyplot_and_names_stay_text(frame):
    names = ["$x_$", "温度"]
    figure = host_tools.plot_detection(replace(PROFILE, channels=names), frame.set_axis(names, axis=1))
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert [axes.get_ylabel() for axes in figure.axes] == ["score", *names]
    with pytest.raises(InputError, match="keeps no samples"):
        host_tools.plot_calibration(PROFILE)

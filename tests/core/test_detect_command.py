import json
import os
import signal
import subprocess
import sys
from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest
from core.streams import lapack, white

from edge_lrcd import Detector, Profile, Window

PROFILE = Profile(["x", "y", "z"], [Window(50, 3.0, 6.0)], rate_hz=10.0)


@pytest.fixture
def samples(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    values = np.random.default_rng(0).standard_normal((2000, 3)).round(5)
    values[500:800, 1] *= 4
    values[1500:, 2] = 0
    PROFILE.save("profile.json")
    pd.DataFrame({"Z": values[:, 2], "other": 1.5, "x": values[:, 0], "y": values[:, 1]}).to_csv(
        "log.csv", index=False
    )
    return values


def test_events_are_the_detectors(cli, samples):
    result = Detector(PROFILE).run(samples)
    printed = json.loads(cli("detect", "profile.json", "log.csv", "--json").out)
    assert printed["events"] == [asdict(event) for event in result.events]
    assert [(event["side"], event["channels"][0]) for event in printed["events"]] == [
        ("max", "y"),
        ("min", "z"),
    ]
    assert printed["alarm_samples"] == result.alarm.sum()
    lines = cli("detect", "profile.json", "log.csv").out.splitlines()
    assert len(lines) == 3 and "onward" in lines[1] and lines[2].startswith("2 events in 2000 samples")


def test_rows_keep_the_files_numbering(cli, samples):
    (event,) = json.loads(cli("detect", "profile.json", "log.csv", "--rows", "1000:", "--json").out)["events"]
    assert event["start"] == Detector(PROFILE).run(samples).events[1].start
    assert event["start_time"] == event["start"] / 10


def test_trace_and_plot(cli, samples):
    assert cli("detect", "profile.json", "log.csv", "--trace", "t.csv", "--plot", "p.png").status == 0
    trace = pd.read_csv("t.csv")
    largest, smallest = lapack(samples, 50)
    np.testing.assert_allclose(trace.lambda_max_50, largest, rtol=0.01)
    np.testing.assert_allclose(trace.lambda_min_50, smallest, rtol=0.01, atol=1e-6)
    np.testing.assert_array_equal(trace.alarm, Detector(PROFILE).run(samples).alarm)
    with open("p.png", "rb") as picture:
        assert picture.read(4) == b"\x89PNG"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["profile.json", "log.csv", "--trace", "./log.csv"], "also an input"),
        (["profile.json", "log.csv", "--trace", "a.png", "--plot", "a.png"], "another output"),
        (["profile.json", "log.csv", "--trace", "absent/t.csv"], "no folder"),
        (["log.csv", "profile.json"], "order of the arguments"),
        (["profile.json", "absent.csv", "--trace", "t.csv"], "absent.csv"),
    ],
)
def test_mistakes_cost_nothing(cli, samples, arguments, message):
    outcome = cli("detect", *arguments)
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err
    assert sorted(os.listdir()) == ["log.csv", "profile.json"]


def test_a_recording_shorter_than_the_window_says_so(cli, samples):
    assert "never tested" in cli("detect", "profile.json", "log.csv", "--rows", ":30").err


def test_standard_input_is_read_as_it_comes(tmp_path):
    white(2, (4, 5.0)).save(tmp_path / "p.json")
    command = [
        sys.executable,
        "-m",
        "host_tools",
        "detect",
        tmp_path / "p.json",
        "-",
        "--trace",
        tmp_path / "t.csv",
    ]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        process.stdin.write("a,b\n" + "0.5,-0.3\n-0.2,0.4\n" * 50 + "9.5,0.1\n")
        process.stdin.flush()
        assert process.stdout.readline().startswith("samples 100 onward")
        process.send_signal(signal.SIGINT)
        assert process.stdout.readline().startswith("1 event in 101 samples")
    assert len(pd.read_csv(tmp_path / "t.csv")) == 101


def test_demo_finds_both_faults(cli):
    printed = json.loads(cli("demo", "--json").out)
    assert [event["channels"][0] for event in printed["events"]] == ["vibration_x", "pressure"]
    for fault, event in zip(printed["faults"], printed["events"], strict=True):
        assert fault["start"] <= event["start"] < fault["start"] + 100

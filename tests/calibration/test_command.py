import json
import re

import numpy as np
import pytest
from PIL import Image
from support import AWKWARD_NAMES

from edge_lrcd import Profile
from host_tools import calibrate, calibrate_white
from host_tools._recording import csv_header

SAMPLES = np.round(np.random.default_rng(0).normal(size=(600, 3)) * [1, 1, 0], 4)


@pytest.fixture
def recording(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savetxt("healthy.csv", SAMPLES, "%.4f", ",", header="x,y,flat", comments="")
    return tmp_path / "healthy.csv"


def test_the_command_and_python_make_the_same_profile(cli, recording):
    assert cli("calibrate", recording, "-o", "p.json").status == 0
    assert Profile.load("p.json") == calibrate(SAMPLES, channels=["x", "y", "flat"])


def test_the_report_gives_the_promise_and_its_limits(cli, recording):
    outcome = cli("calibrate", recording, "-o", "p.json", "--rate", 100, "--false-alarm-every", "30d")
    assert "one in 259,200,000 samples (30 days)" in outcome.out
    assert "can confirm one in 200 samples (2 s)" in outcome.out
    assert "flat: constant" in outcome.out
    assert "Smallest change" in outcome.out
    assert f"{Profile.load('p.json').node_ram_bytes:,} bytes" in outcome.out
    assert "warning: the recording is too short" in outcome.err


def test_the_report_owns_up_to_a_rate_that_it_cannot_keep(cli, recording):
    outcome = cli("calibrate", recording, "-o", "p.json", "--window", 1)
    expected = Profile.load("p.json").notes["expected_arl"]
    assert f"one in 1,000,000 samples asked for, but one in {expected:,.0f} samples expected" in outcome.out


def test_a_fault_is_located_by_the_files_own_rows(cli, tmp_path):
    samples = np.random.default_rng(0).normal(size=(4000, 2))
    samples[3000:3100] *= 5
    np.save(tmp_path / "run.npy", samples)
    outcome = cli("calibrate", tmp_path / "run.npy", "--rows", "2000:", "-o", tmp_path / "p.json")
    first, last = map(int, re.search(r"rows (\d+) to (\d+)", outcome.err).groups())
    assert 2800 < first < 3050 < last < 3300


def test_json_counts_every_recording(cli, recording):
    facts = json.loads(cli("calibrate", recording, recording, "--rows", ":300", "-o", "p.json", "--json").out)
    assert (facts["samples"], facts["recordings"], facts["arl"]) == (600, 2, 1e6)
    assert facts["dropped"] == {"flat": "constant"}


def test_white_is_the_papers_model(cli, recording):
    assert cli("calibrate", "--white", 10, "--arl", "5e3", "--side", "max", "-o", "p.json").status == 0
    assert Profile.load("p.json") == calibrate_white(10, arl=5000, side="max")
    cli("calibrate", "--white", 10, "--window", 200, "--side", "max", "--max-threshold", 1.7, "-o", "p.json")
    assert Profile.load("p.json").windows[0].max_threshold == 1.7


def test_awkward_names_stay_text_in_the_report_and_the_picture(cli, recording):
    samples = np.random.default_rng(1).normal(size=(200, len(AWKWARD_NAMES)))
    np.savetxt(
        recording,
        samples,
        delimiter=",",
        header=csv_header(AWKWARD_NAMES)[:-1],
        comments="",
        encoding="utf-8",
    )
    outcome = cli("calibrate", recording, "-o", "p.json", "--plot", "fit.png")
    assert r"two\nlines" in outcome.out
    assert np.asarray(Image.open("fit.png")).std() > 10


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([], "nothing to calibrate on"),
        (["healthy.csv", "--white", 3], "--white"),
        (["--white", 3, "--order", 2], "--order"),
        (["healthy.csv", "--false-alarm-every", "1d"], "--rate"),
        (["healthy.csv", "--plot", "fit.doc"], ".png"),
        (["healthy.csv", "--plot", "healthy.csv"], "also an input"),
        (["healthy.csv", "--window", 5000], "4096"),
        (["absent.csv"], "absent.csv"),
    ],
)
def test_a_refusal_names_its_cause_and_keeps_the_old_profile(cli, recording, arguments, words):
    old = recording.with_name("p.json")
    old.write_text("old")
    outcome = cli("calibrate", *arguments, "-o", old)
    assert (outcome.status, outcome.out, old.read_text()) == (2, "", "old")
    assert words in outcome.err

"""The threshold, table, plan and paper commands, as a user meets them."""

import csv
import json

import numpy as np
import pytest

from edge_lrcd import InputError
from host_tools import calibrate_white, run_length, threshold
from host_tools._paper import swarm

SIZE = ("--channels", 10, "--window", 200)


def test_threshold_and_its_reverse(cli):
    found = json.loads(cli("threshold", *SIZE, "--arl", "5e4", "--side", "min", "--centred", "--json").out)
    assert found["threshold"] == threshold(10, 200, 5e4, side="min", centred=True)
    assert (
        float(cli("threshold", *SIZE, "--threshold", found["threshold"], "--side", "min", "--centred").out)
        == 5e4
    )
    assert json.loads(cli("threshold", *SIZE, "--threshold", 99, "--json").out)["arl"] is None


def test_the_papers_methods_come_with_their_true_arl(cli):
    outcome = cli("threshold", *SIZE, "--arl", 5000, "--method", "correlated")
    assert float(outcome.out) == pytest.approx(1.699, abs=1e-3)
    assert float(outcome.err.split()[-1].rstrip(".")) == pytest.approx(27_000, rel=0.1)


def test_simulation_reports_a_standard_error_that_covers_the_truth(cli):
    asked = ("threshold", "--channels", 1, "--window", 1, "--method", "simulate", "--json")
    found = json.loads(cli(*asked, "--arl", 100).out)
    assert abs(found["threshold"] - 6.6349) < 3 * found["standard_error"] < 0.25
    found = json.loads(cli(*asked, "--threshold", 6.6349).out)
    assert abs(found["arl"] - 100) < 3 * found["standard_error"] < 12


@pytest.mark.parametrize(
    ("command", "cure"),
    [
        ("threshold --channels 10 --window 200 --arl 0", "100 to 1e15"),
        ("threshold --channels 10 --window 10 --arl 1e4 --side min", "at least 11"),
        ("threshold --channels 1000 --window 200 --arl 1e4", "1 to 64"),
        ("threshold --channels 10 --window 0 --arl 1e4", "1 to 4096"),
        ("threshold --channels 1 --window 1 --arl 1e4 --centred", "at least 2"),
        ("threshold --channels 10 --window 200 --arl 1e12 --method simulate", "accurate"),
        ("threshold --channels 10 --window 11 --arl 1e4 --side min --method simulate", "at least"),
        ("threshold --channels 10 --window 200 --threshold 2 --method correlated", "accurate"),
        ("table --channels 3 --window 8 --arl 1e4 -o table.xlsx", ".csv"),
        ("table --channels 3 --window 2 --arl 1e4 --side min -o table.csv", "at least 4"),
        ("table --channels 3,1000 --window 8 --arl 1e4 -o table.csv", "1 to 64"),
        ("plan --channels 64 --strength 0.01 --arl 1e6", "at least 0.125"),
        ("plan --channels 3 --strength 1 --arl 0", "100 to 1e15"),
        ("paper -o paper --runs 0", "10 to"),
    ],
)
def test_an_impossible_request_is_refused_with_what_would_work(cli, tmp_path, monkeypatch, command, cure):
    monkeypatch.chdir(tmp_path)
    outcome = cli(*command.split())
    assert (outcome.status, outcome.out) == (2, "")
    assert cure in outcome.err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("bad", [np.nan, np.inf, "10", None, True, 2.5, -1, 10**400])
def test_python_refuses_what_is_no_size_or_arl(bad):
    for call in (
        lambda: threshold(bad, 200, 1e4),
        lambda: threshold(10, 200, bad),
        lambda: calibrate_white(3, windows=[bad]),
    ):
        with pytest.raises(InputError):
            call()


def test_plan_prints_what_its_json_holds(cli):
    asked = ("plan", "--channels", 6, "--strength", 2, "--arl", "1e6")
    found, text = json.loads(cli(*asked, "--json").out), cli(*asked).out
    assert f"--window {found['windows'][0]} " in text
    assert f"{found['ram_bytes']:,}" in text
    broad, lean = found["alternatives"]
    assert broad["delay_if_stronger"] < found["delay_if_stronger"]
    assert lean["ram_bytes"] < found["ram_bytes"]


def test_paper_recomputes_everything_and_catches_the_swarm(cli, tmp_path):
    folder = tmp_path / "new" / "paper"
    results = json.loads(cli("paper", "-o", folder, "--runs", 30, "--json").out)
    for row in results["thresholds"]:
        assert run_length(10, 200, row["printed_simulation"]) == pytest.approx(row["arl"], rel=0.1)
        assert abs(row["simulation"] - row["accurate"]) < 4 * row["standard_error"]
        assert abs(row["simulation"] - row["printed_simulation"]) < 4 * row["standard_error"]
    for row in results["product_moments"]:
        assert abs(row["simulation"] - row["printed_simulation"]) < 4 * row["standard_error"]
    assert all(row["simulation"] > row["proposition_3"] for row in results["delay"])
    assert [row["correlation"] for row in results["correlation"][::13]] == pytest.approx([1, 0], abs=0.15)
    assert [row["caught_within_a_window"] >= 19 for row in results["swarm"]] == [True, True]

    assert "not the authors' data" in (folder / "report.md").read_text(encoding="utf-8")
    for name, rows in results.items():
        assert len(list(csv.DictReader((folder / f"{name}.csv").read_text().splitlines()))) == len(rows)
    for name in ("correlation", "delay", "swarm"):
        assert (folder / f"{name}.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(("pattern", "expected"), [("flock", (1, 0)), ("torus", (0, 1))])
def test_the_swarm_takes_the_pattern_that_it_is_named_for(pattern, expected):
    agents = swarm.simulate(pattern, seed=0, steps=swarm.CHANGE + 1000)
    heading = agents.velocities[-1] / np.abs(agents.velocities[-1])
    offset = agents.positions[-1] - agents.positions[-1].mean()
    alignment, rotation = abs(heading.mean()), abs((heading * np.abs(offset) / offset).imag.mean())
    assert (alignment, rotation) == pytest.approx(expected, abs=0.3)

import base64
import json
import sys
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from support import AWKWARD_NAMES

import host_tools
from edge_lrcd import Profile, Window


@pytest.fixture
def files(tmp_path, monkeypatch):
    """One false event at row 300, a fault that is caught after 1.5 s, and one that is missed."""
    monkeypatch.chdir(tmp_path)
    Profile(["a", "b"], [Window(20, 4.0)], arl=1e9).save("p.json")
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(3000, 2)), columns=["a", "b"])
    frame.insert(0, "time_s", np.arange(3000) / 10)
    frame.to_csv("quiet.csv", index=False)
    frame.loc[[*range(300, 310), *range(1015, 1100)], "a"] = 30.0
    frame["label"] = ["ok"] * 1000 + ["leak"] * 100 + ["ok"] * 900 + ["wear"] * 100 + ["ok"] * 900
    frame.to_csv("run.csv", index=False)


def test_counts_in_words_and_as_json(cli, files):
    done = cli("evaluate", "p.json", "--labels", "label", "run.csv")
    assert (done.status, done.err) == (0, "")
    assert all(words in done.out for words in ("1 of 2 caught", "15 (1.5 s)", "MISSED", "MORE than promised"))
    found = json.loads(cli("evaluate", "p.json", "run.csv", "--fault", "100s:110s", "--json").out)
    assert [found[key] for key in ("false_events", "faults", "caught", "delays")] == [1, 1, 1, [15]]
    found = json.loads(cli("evaluate", "p.json", "--faulty", "run.csv", "quiet.csv", "--json").out)
    assert found["delays"] == [300, None]


@pytest.mark.parametrize(
    ("clock", "zone"),
    [
        ({"time": "%Y-%m-%d %H:%M:%S"}, ""),
        ({"time": "%Y-%m-%dT%H:%M:%S+02:00"}, "+02:00"),
        ({"time": "%Y-%m-%dT%H:%M:%S-05:00"}, ""),
        ({"date": "%d.%m.%Y", "time": "%H:%M:%S"}, ""),
        ({}, "Z"),
        ({"time": "%d/03/2026 %H:%M:%S"}, None),
    ],
)
def test_a_range_may_be_given_in_dates(cli, files, clock, zone):
    frame = pd.read_csv("run.csv")[["a", "b"]]
    dates = pd.date_range("2026-03-19 23:50" if zone is not None else "2026-03-04", periods=3000, freq="s")
    columns = {name: dates.strftime(form) for name, form in clock.items()}
    frame.assign(**columns or {"timestamp": dates.as_unit("ms").asi8}).to_csv("dated.csv", index=False)
    span = f"2026-03-20T00:06:40{zone or ''}..2026-03-20 00:08:20{zone or ''}"
    done = cli("evaluate", "p.json", "dated.csv", "--rows", "500:", "--fault", span, "--json")
    if zone is None:
        assert "read in only one way" in done.err
    else:
        assert [(each["start"], each["end"]) for each in json.loads(done.out)["outcomes"]] == [(1000, 1100)]


def test_a_column_of_labels_that_was_not_asked_for_is_pointed_out(cli, files):
    pd.read_csv("quiet.csv").assign(anomaly=[0, 1] * 1500).to_csv("marked.csv", index=False)
    assert "give --labels 'anomaly'" in cli("evaluate", "p.json", "marked.csv").err


@pytest.mark.parametrize(
    ("limits", "failures"),
    [
        ("--max-false-events 1 --min-caught 50% --max-delay 1.5s --max-in-alarm 0.1", 0),
        ("--max-false-events 0 --min-caught 0.6 --max-delay 14 --max-in-alarm 1%", 4),
        ("--max-false-events promised", 1),
        ("--max-delay 1h", 1),  # the fault that is missed
        ("--unknown 0: --max-false-events 5 --min-caught 0 --max-delay 1h --max-in-alarm 1", 4),
    ],
)
def test_limits_decide_the_status_and_the_junit_file(cli, files, limits, failures):
    done = cli("evaluate", "p.json", "run.csv", "--labels", "label", "--junit", "out.xml", *limits.split())
    suites = ElementTree.parse("out.xml").getroot()
    assert done.status == (failures > 0)
    assert (
        int(suites.get("failures"))
        == len(suites.findall(".//failure"))
        == done.out.count("FAILED")
        == failures
    )
    assert len(suites.findall(".//testcase")) == limits.count("--m")


def test_bad_input_replaces_an_earlier_pass(cli, files):
    assert cli("evaluate", "p.json", "quiet.csv", "--junit", "out.xml").status == 0
    done = cli("evaluate", "p.json", "quiet.csv", "--labels", "label", "--junit", "out.xml")
    assert done.status == 2 and "quiet.csv: it has no column 'label'" in done.err
    assert ElementTree.parse("out.xml").getroot().get("errors") == "1"
    assert (
        "would be overwritten" in cli("evaluate", "p.json", "--faulty", "run.csv", "--report", "run.csv").err
    )


def test_progress_shows_on_a_terminal(cli, files, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert "run.csv (2 of 2)" in cli("evaluate", "p.json", "quiet.csv", "run.csv").err


def test_gaps_codes_and_told_regimes_are_read_as_detect_reads_them(cli, tmp_path):
    def machine(seed):
        speed = np.tile(np.repeat(["slow", "fast"], 1500), 3)
        samples = (
            np.random.default_rng(seed).normal(size=(9000, 2)) * np.where(speed == "slow", 1, 6)[:, None]
        )
        return pd.DataFrame(
            {"time_s": np.arange(9000) / 10, "a": samples[:, 0], "b": samples[:, 1], "speed": speed}
        )

    profile, path, frame = tmp_path / "p.json", tmp_path / "run.csv", machine(1)
    host_tools.calibrate(machine(0), regime_column="speed", missing=-999).save(profile)
    frame.loc[2000:, "time_s"] += 500
    frame.loc[1000:1100, "a"] = -999
    frame.loc[5000:5200, "speed"] = "reverse"
    frame.loc[6500:6900, "b"] *= 6
    frame.to_csv(path, index=False)
    detected = json.loads(cli("detect", profile, path, "--json").out)
    found = json.loads(cli("evaluate", profile, path, "--fault", "1150s:1190s", "--add-faults", "--json").out)
    assert [each["event"] for each in found["events"]] == detected["events"]
    assert [each["began_on"] for each in found["events"]] == ["missing readings", "healthy", "fault"]
    assert found["outcomes"][0]["start"] == 6500
    assert [channel["channel"] for channel in found["added_faults"]["channels"]] == ["a", "b"]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.sources, self.text = set(), [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [
            value for name, value in attributes if name not in ("alt", "class") and tag != "meta"
        ]

    def handle_data(self, data):
        self.text.append(data)


def test_the_report_stands_alone_and_names_stay_text(tmp_path):
    names, path = ["<script>a</script>", *AWKWARD_NAMES[-3:]], tmp_path / '"><i>.csv'
    profile = Profile(names, [Window(20, 5.0)])
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(2000, 4)), columns=names)
    frame.iloc[1500:, 0] *= 9
    frame.assign(label=["ok"] * 1500 + ["<b>&amp;"] * 500).to_csv(path, index=False)
    host_tools.evaluate(profile, path, labels="label", add_faults=True, report=tmp_path / "report.html")
    page = Page(tmp_path / "report.html")
    assert not page.tags & {"script", "i", "b", "link"}
    assert {
        "<script>a</script>",
        "<b>&amp;",
        str(path),
        f"{profile.node_ram_bytes:,} bytes",
        "Window 20",
    } <= set(page.text)
    language, *pictures = page.sources
    assert (language, len(pictures)) == ("en", 2)
    for picture in pictures:
        assert base64.b64decode(picture.removeprefix("data:image/png;base64,")).startswith(b"\x89PNG")

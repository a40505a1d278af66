"""docs/first-board.md, command by command, on a bare emulated board with a model of the MPU-6050."""

import re
import shlex

from support import ROOT

import host_tools

from .boards import board


def test_the_tutorial_leads_from_a_bare_board_to_an_alarm(cli, tmp_path, monkeypatch):
    page = (ROOT / "docs/first-board.md").read_text()
    lines = re.findall(r"^```sh\nedge-lrcd (.*)\n```", page, re.MULTILINE)
    assert [line.split()[0] for line in lines] == ["flash", "record", "calibrate", "flash", "monitor"]
    monkeypatch.chdir(tmp_path)
    (tmp_path / "board").mkdir()
    with board(root=tmp_path / "board") as node:
        for line in lines:
            shortened = line.replace("--duration 10min", "--samples 2000").replace(
                "--events", "--duration 60 --events"
            )
            outcome = cli(*shlex.split(shortened.replace("/dev/ttyACM0", node.port)))
            assert outcome.status == 0, outcome.err
            assert not (line.startswith("flash") and outcome.err)
        assert (node.root / "lrcd_watchdog").exists() and not node.watchdog_resets
    recording = host_tools.read_recording("healthy.csv")
    assert recording.channels == ["x", "y", "z"] and 195 < recording.rate_hz < 205
    assert "is watching x, y, z" in outcome.err
    start = int(re.search(r"ALARM\D*([\d,]+)", outcome.out)[1].replace(",", ""))
    assert 700 < start < 900, "the model rattles from its 800th sample, and the node misses the first few"

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from recording.reference import INPUTS

from host_tools import read_recording
from host_tools._recording import open_recording


def read_with_clock(path, name, times, spelling="%.6f"):
    values = np.random.default_rng(0).normal(size=len(times))
    np.savetxt(path, np.c_[times, values], [spelling, "%.3f"], ",", header=f"{name},x", comments="")
    return read_recording(path)


def test_a_logger_that_runs_late_and_catches_up_keeps_its_rate(tmp_path):
    times = np.arange(3000) / 500
    times[20::50] += 0.0045
    times = np.maximum.accumulate(times) + np.arange(3000) * 1e-6
    assert read_with_clock(tmp_path / "a.csv", "time_s", times).rate_hz == pytest.approx(500, rel=0.002)


def test_lost_samples_do_not_lower_the_rate(tmp_path):
    recording = read_with_clock(
        tmp_path / "a.csv", "time_s", np.delete(np.arange(3000), np.s_[900:1100]) / 500
    )
    assert (recording.rate_hz, recording.gaps) == (500, [900])


def test_a_spreadsheets_serial_dates_show_no_gaps(tmp_path):
    recording = read_with_clock(tmp_path / "a.csv", "datetime", 46000 + np.arange(500) / 86400)
    assert recording.gaps == []
    assert recording.rate_hz == pytest.approx(1, rel=0.01)


def bursts(length, count, rate=100):
    starts = 60 * np.arange(count) + np.random.default_rng(1).uniform(size=count)
    return (starts[:, None] + np.arange(length) / rate).ravel()


@pytest.mark.parametrize("length", [2, 4, 8, 128])
def test_every_pause_between_bursts_is_a_gap(tmp_path, length):
    times = bursts(length, 6000 // length)
    recording = read_with_clock(tmp_path / "a.csv", "time_s", times)
    assert recording.gaps == list(range(length, len(times), length))
    assert recording.rate_hz == pytest.approx(100)
    assert_allclose(recording.times, times, atol=1e-6)


def test_bursts_on_a_clock_of_whole_milliseconds(tmp_path):
    recording = read_with_clock(tmp_path / "a.csv", "millis", 1000 * bursts(8, 500, 400), "%d")
    assert recording.gaps == list(range(8, 4000, 8))
    assert recording.rate_hz == pytest.approx(400, rel=0.01)


def test_rows_stamped_as_they_leave_a_buffer_are_no_bursts(tmp_path):
    delays = np.random.default_rng(0).exponential(1e-4, (500, 4)).cumsum(axis=1)
    recording = read_with_clock(tmp_path / "a.csv", "time_s", (np.arange(500)[:, None] / 25 + delays).ravel())
    assert recording.gaps == []
    assert recording.rate_hz == pytest.approx(100, rel=0.01)


def test_gaps_have_no_limit():
    times = bursts(4, 120_000)
    assert len(read_recording(pd.DataFrame({"time_s": times, "x": np.sin(times)})).gaps) == 119_999


def test_a_logger_that_slows_down_is_not_all_gaps(tmp_path):
    steps = np.repeat([0.01, 0.03], 5000)
    recording = read_with_clock(tmp_path / "a.csv", "time_s", steps.cumsum())
    assert recording.gaps == [5000, 5001]
    assert any("the rate changes" in message for message in recording.warnings)


class Trickle(io.BytesIO):
    """A pipe that has one line ready at a time."""

    def seekable(self):
        return False

    def read1(self, size):
        return self.readline()


@pytest.mark.parametrize("length", [4, 8, 128])
def test_a_slow_pipe_has_the_same_times_and_gaps(tmp_path, length):
    whole = read_with_clock(tmp_path / "a.csv", "time_s", bursts(length, 384 // length))
    with open_recording(Trickle((tmp_path / "a.csv").read_bytes()), match=["x"]) as stream:
        parts = list(stream.parts())
    assert {len(part.samples) for part in parts} == {1}
    assert [row for row, part in enumerate(parts) if part.gaps == [0]] == whole.gaps
    assert_allclose(np.concatenate([part.times for part in parts]), whole.times)


def test_times_run_on_through_a_wrap_and_rows_keep_theirs(tmp_path):
    millis = 60_000 + 20 * np.arange(9000)
    assert_allclose(read_with_clock(tmp_path / "a.csv", "millis", millis % 2**16, "%d").times, millis / 1000)
    assert_allclose(read_recording(tmp_path / "a.csv", rows=(5000, 5002)).times, [160, 160.02])


def test_times_of_day_count_from_the_first_row():
    assert_allclose(read_recording(INPUTS / "serial-monitor.txt").times, np.arange(60) / 50, atol=1e-6)
    assert read_recording(INPUTS / "serial-plotter.txt").times is None


def test_a_row_with_no_time_gets_the_one_that_was_due(read):
    rows = [f"{'' if row == 7 else row / 10},{row % 3}.5\n" for row in range(30)]
    assert_allclose(read("time_s,x\n" + "".join(rows)).times, np.arange(30) / 10)

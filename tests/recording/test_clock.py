import numpy as np
import pytest

from host_tools import read_recording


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

import numpy as np
import pytest

from benchmarks.quality import field, public
from host_tools import calibrate, read_recording

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # the protocols prescribe short recordings


def test_fan_is_quiet_when_healthy_and_in_alarm_when_weighted(data_dir):
    healthy, weighted, events = public.fan(data_dir)
    assert healthy <= 0.01
    assert weighted >= 0.95
    assert events == 1


def test_real_machines_are_within_their_limits(data_dir):
    found = field.scores(data_dir)
    assert len(found) == 11
    assert field.Summary.of(found).is_within_limits(), found


def test_skab_beats_its_leaderboard(data_dir):
    runs = public.skab_runs(data_dir)
    score = public.skab_score(runs)
    assert len(runs) == 34
    assert score.f1 >= 0.79
    assert score.false_alarms <= 0.135


def test_tennessee_eastman_misses_less_than_pca(data_dir):
    assert np.mean(public.tennessee_eastman(data_dir).missed) <= 0.25


def test_a_window_that_cannot_keep_the_promise_goes_unless_it_was_asked_for(data_dir):
    """The joins between the fan's bursts fill a window of 10 with clipped samples."""
    healthy = read_recording(data_dir / "fan/healthy.csv", rows=(0, 58800))
    chosen = calibrate(healthy, arl=1e9)
    assert chosen.windows[0].length > 10
    assert chosen.notes["expected_arl"] > 0.9e9
    assert "oftener than asked" in " ".join(calibrate(healthy, arl=1e9, windows=[10, 200]).notes["warnings"])

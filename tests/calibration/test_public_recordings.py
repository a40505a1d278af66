import numpy as np

from benchmarks.quality import public


def test_fan_is_quiet_when_healthy_and_in_alarm_when_weighted(data_dir):
    healthy, weighted, events = public.fan(data_dir)
    assert healthy <= 0.01
    assert weighted >= 0.95
    assert events == 1


def test_skab_beats_its_leaderboard(data_dir):
    runs = public.skab_runs(data_dir)
    score = public.skab_score(runs)
    assert len(runs) == 34
    assert score.f1 >= 0.79
    assert score.false_alarms <= 0.135


def test_tennessee_eastman_misses_less_than_pca(data_dir):
    assert np.mean(public.tennessee_eastman(data_dir).missed) <= 0.25

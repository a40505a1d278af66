"""Detector.learn, and what it refuses."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.quality.learning import Member, learnt
from benchmarks.quality.streams import KINDS
from edge_lrcd import Detector, InputError, Profile, _image
from edge_lrcd._decoding import decode
from edge_lrcd._detector import conditioned
from host_tools import calibrate_blank, calibrate_white
from tests.core.machines import machine_profile, machine_profiles

from .lessons import COUNT, LESSONS, REFUSED, blank, like, on_the_host

N = 8000
WAYS = pytest.mark.parametrize("start", [blank, lambda: like("ar 0.95")], ids=["blank", "adapt"])


def test_an_image_reads_back_as_the_profile_that_made_it():
    for profile in [*machine_profiles(), like(), blank(), replace(like(), views=None)]:
        image = _image.encode(profile)
        assert _image.encode(decode(image, profile.channels, profile.regimes)) == image


@pytest.mark.parametrize("name", [name for name in LESSONS if name not in REFUSED])
def test_a_learnt_profile_is_an_ordinary_one(name, tmp_path):
    lesson = LESSONS[name]()
    flags, image, _ = on_the_host(lesson)
    decode(image, lesson.profile.channels).save(tmp_path / "learnt.json")
    loaded, end = Profile.load(tmp_path / "learnt.json"), lesson.before + lesson.count
    assert _image.encode(loaded) == image
    assert not any(flag & 1 for flag in flags[lesson.before : end])
    assert Detector(loaded).run(lesson.samples[end:]).alarm.tolist() == [
        bool(flag & 1) for flag in flags[end:]
    ]
    # The tables that name channels, against the host's own in floats.
    own, derived = map(_image.tables, (loaded.conditioning, replace(loaded.conditioning, naming=())))
    for table in ("pattern", "signature", "leverage"):
        assert own[table] == pytest.approx(derived[table], abs=8)


@WAYS
@pytest.mark.parametrize(("gain", "offset"), [(1e-12, 0), (1e15, 0), (1, 1e9), (1e-3, -5e4)])
def test_any_unit_and_offset_comes_out_white(start, gain, offset):
    sensor = Member("ar 0.95", 3, 2)
    profile = learnt(start(), gain * sensor.draw(N) + offset)
    whitened = conditioned(profile, gain * sensor.draw(20_000) + offset)
    whitened = whitened[~np.isnan(whitened[:, 0])]
    assert whitened.T @ whitened / len(whitened) == pytest.approx(np.eye(3), abs=0.08)
    assert whitened[1:].T @ whitened[:-1] / len(whitened) == pytest.approx(0, abs=0.08)


@WAYS
def test_glitches_do_not_make_it_deaf(start):
    samples = Member("ar 0.95", 3, 2).draw(N)
    clean = learnt(start(), samples).conditioning
    samples[37::500, 1] = 1e9
    spoilt = learnt(start(), samples).conditioning
    weights = [np.ldexp(float(fit.whitening[1][1]), fit.gain + fit.scale[1]) for fit in (clean, spoilt)]
    assert weights[1] == pytest.approx(weights[0], rel=0.05)


def test_learning_happens_only_when_asked_and_however_the_stream_is_split():
    samples, profile = LESSONS["blank"]().samples, blank()
    whole, single = Detector(profile), Detector(profile)
    assert whole.run(samples).alarm.all() and whole.profile is profile and whole.regime == "unknown"
    whole.learn(COUNT)
    result = whole.run(samples, score=True)
    assert result.events[0].end == len(samples) and result.events[-1].start > len(samples) + COUNT
    assert not result.score[:COUNT].any()
    single.learn(COUNT)
    for row in samples[:COUNT]:
        assert single.learning is True and single.profile is profile and not single.update(row)
    assert single.learning is False and single.profile == whole.profile != profile
    assert pickle.loads(pickle.dumps(whole)).profile == whole.profile


def test_reset_stops_a_learning_and_nothing_else_may_disturb_it():
    detector = Detector(like())
    detector.learn(N)
    for disturb in (
        lambda: detector.learn(N),
        lambda: detector.set_regime("1"),
        lambda: pickle.dumps(detector),
    ):
        with pytest.raises(InputError, match="while it learns"):
            disturb()
    detector.reset()
    assert not detector.learning and detector.profile is like() and detector.refusal is None


def test_learning_again_does_not_inherit_raised_thresholds():
    steady = Member("ar 0.95", 3, 2).draw(N)
    bursty = learnt(blank(), Member("student-t", 3, 2).draw(N))
    again, fresh = learnt(bursty, steady), learnt(blank(), steady)
    assert bursty.windows[0].max_threshold > 1.1 * fresh.windows[0].max_threshold
    assert again.windows == fresh.windows and again.views.gauges == fresh.views.gauges


@pytest.mark.parametrize("start", [blank, lambda: like("resonance")], ids=["blank", "adapt"])
def test_an_added_regime_is_healthy_too_and_the_first_is_kept(start):
    first, second = Member("resonance", 3, 2), Member("ar 0.95", 3, 2)
    second.offset, second.gains = first.offset + 5, first.gains
    one = learnt(start(), first.draw(N))
    assert Detector(one).run(second.draw(2000)).alarm.mean() > 0.9
    two = learnt(one, second.draw(N), add=True)
    assert two.regimes == ("1", "2") and (two.windows, two.conditioning) == (one.windows, one.conditioning)
    result = Detector(two).run(np.vstack([sensor.draw(1500) for sensor in (first, second) * 5]))
    assert result.regime[1400::1500].tolist() == ["1", "2"] * 5 and len(result.events) <= 2
    for sensor in (first, second):
        assert Detector(two).run(sensor.draw(2500, 4, 2000)).alarm[2300:].all()


def test_what_is_refused_at_once():
    full, samples = (
        learnt(blank(1, order=0), np.random.default_rng(0).normal(size=(COUNT, 1))),
        np.random.default_rng(1),
    )
    for regime in range(7):
        full = learnt(full, samples.normal(9 * regime + 9, size=(COUNT, 1)), add=True)
    for profile, count, add, reason in [
        (blank(), 500, False, "too few: this profile needs at least 2,277"),
        (blank(), -1, False, "whole number"),
        (full, N, True, "no room"),
        (calibrate_white(2), N, False, "cannot learn"),
        (machine_profile(told=True), N, False, "cannot learn"),
        (replace(like(), views=None), N, True, "cannot add"),
    ]:
        detector = Detector(profile)
        with pytest.raises(InputError, match=reason):
            detector.learn(count, add)
        assert not detector.learning and detector.profile is profile


def _after(share, change):
    def spoil(samples):
        later, mean = samples[int(share * N) :], samples.mean(axis=0)
        later[:] = change(later - mean, samples.std(axis=0)) + mean

    return spoil


SPOILT = {
    "constant": (_after(0, lambda x, _: x * [1, 0, 1]), "'ch1' is dead"),
    "sticks": (_after(0.7, lambda x, _: x * [1, 1, 0]), "'ch2' is dead"),
    "no numbers": (_after(0.3, lambda x, _: x * [np.nan, 1, 1]), "gives no numbers"),
    "clips": (_after(0, lambda x, sigma: np.minimum(x, [np.inf, sigma[1], np.inf])), "'ch1' is saturated"),
    **{
        f"louder from {share}": (_after(share, lambda x, _: 2.5 * x), "changed") for share in (0.15, 0.5, 0.9)
    },
    **{f"quieter from {share}": (_after(share, lambda x, _: x / 2.5), "changed") for share in (0.25, 0.75)},
    **{
        f"step at {at}": (_after(at, lambda x, sigma: x + 20 * sigma * [1, 0, 0]), "changed")
        for at in (0.2, 0.6)
    },
}


@WAYS
@pytest.mark.parametrize("name", SPOILT)
def test_unfit_samples_are_refused_with_the_reason(start, name):
    spoil, reason = SPOILT[name]
    samples, detector = Member("ar 0.95", 3, 4).draw(N), Detector(start())
    spoil(samples)
    detector.learn(N)
    with pytest.warns(UserWarning, match=reason):
        detector.run(samples)
    assert reason in detector.refusal and detector.profile is start() and not detector.learning


@pytest.mark.parametrize("kind", KINDS)
def test_a_healthy_sensor_is_not_refused_however_short_the_learning(kind):
    for seed in range(15):
        assert learnt(blank(), Member(kind, 3, seed).draw(COUNT)) != blank()


def test_a_copied_channel_is_refused():
    samples = Member("ar 0.95", 3, 4).draw(N)
    samples[:, 2] = samples[:, 0]
    with pytest.raises(RuntimeError, match="'ch2' is dead"):
        learnt(blank(), samples)


def test_the_blank_command(cli, tmp_path):
    path = tmp_path / "blank.json"
    made = cli(
        "calibrate", "--blank", 2, "--columns", "x,y", "--rate", 100, "--false-alarm-every", "30d", "-o", path
    )
    assert made.status == 0 and "until it has learnt" in made.out
    assert Profile.load(path) == calibrate_blank(2, channels=["x", "y"], rate_hz=100, false_alarm_every="30d")
    (tmp_path / "a.csv").write_text("x,y\n1,2\n3,5\n")
    assert "is blank" in cli("detect", path, tmp_path / "a.csv").err
    assert cli("calibrate", "--blank", 2, "--json", "-o", path).status == 0
    for extra, cause in (
        (["--columns", "x"], "2 names"),
        (["--angle", "x"], "--angle"),
        (["a.csv"], "a.csv"),
    ):
        refused = cli("calibrate", "--blank", 2, *extra, "-o", path)
        assert refused.status == 2 and cause in refused.err

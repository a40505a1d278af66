import json
import tracemalloc
from datetime import timedelta

import numpy as np
import pandas as pd
import polars as pl
import pytest
from evaluation.counting import count, counts_of
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import poisson

import host_tools
from edge_lrcd import Detector, InputError, Profile, Window
from host_tools._recording.stream import RecordingStream

PROFILE = Profile(["a", "b"], [Window(20, 4.0)], hold=10, rate_hz=10, arl=1e6, invalid_after=8)


def noise(rows, *loud):
    samples = np.random.default_rng(0).normal(size=(rows, 2))
    for start, stop in loud:
        samples[start:stop, 1] *= 20
    return samples


def marked(rows, *spans):
    labels = np.zeros(rows)
    for start, stop, label in spans:
        labels[start:stop] = label
    return labels


def in_blocks(patch, rows):
    """Makes the reader hand out blocks of this size."""
    whole = RecordingStream.parts

    def parts(stream):
        for part in whole(stream):
            for start in range(0, len(part), rows):
                cut = slice(start, start + rows)
                extra = {name: cells[cut] for name, cells in part.extra.items()}
                yield host_tools.Recording(part.channels, part.samples[cut], extra=extra)

    patch.setattr(RecordingStream, "parts", parts)


STRETCHES = st.tuples(
    st.integers(1, 70), st.sampled_from([0, 0, 0, -1, 1, 2]), st.sampled_from([1, 1, 2, 9, np.nan])
)


@given(st.lists(STRETCHES, min_size=1, max_size=14), st.integers(0, 60), st.integers(25, 90))
def test_counts_follow_the_rules_however_the_stream_is_split(stretches, grace, block):
    lengths, names, gains = zip(*stretches, strict=True)
    labels, samples = np.repeat(names, lengths), noise(sum(lengths)) * np.repeat(gains, lengths)[:, None]
    result = Detector(PROFILE).run(samples)
    options = {"labels": labels, "grace": grace, "add_faults": False}
    whole = host_tools.evaluate(PROFILE, samples, **options)._as_json()
    assert counts_of(whole) == count(result.alarm, labels, result.invalid, grace)
    with pytest.MonkeyPatch.context() as patch:
        in_blocks(patch, block)
        split = host_tools.evaluate(PROFILE, samples, **options)._as_json()
    assert all(split[key] == whole[key] for key in ("outcomes", "trade", "false_events"))


def test_events_that_begin_before_a_fault_or_outlast_it():
    samples = noise(6000, (500, 700), (1950, 2100), (3000, 3400), (4530, 4560))
    labels = marked(6000, (500, 600, 1), (2000, 2100, 1), (3000, 3100, 1), (3200, 3300, 1), (4400, 4500, 1))
    found = host_tools.evaluate(PROFILE, samples, labels=labels)
    assert [delay is not None for delay in found.delays] == [True, False, True, True, False]
    assert [each.began_on for each in found.events] == ["fault", "healthy", "fault", "after a fault"]
    notes = [fault.note.split(" began")[0] for fault in found.outcomes]
    assert notes == ["", "a false event that", "", "by an event that", "an event"]
    assert (found.outcomes[0].kind, found.outcomes[0].channels[0]) == ("noise", "b")
    assert host_tools.evaluate(PROFILE, samples, labels=labels, grace=timedelta(seconds=2)).false_events == 2


def test_every_way_of_labelling_says_the_same():
    samples, labels = (
        noise(3000, (200, 230), (1000, 1200), (2500, 3000)),
        marked(3000, (990, 1200, 1), (2490, 3000, 2)),
    )
    dates = pd.date_range("2026-01-01", periods=3000, freq="100ms", tz="CET")
    frame, words = (
        pd.DataFrame(samples, dates, ["a", "b"]),
        np.array(["OK", "leak", "rattle"])[labels.astype(int)],
    )
    expected = host_tools.evaluate(PROFILE, samples, labels=labels)
    assert (expected.false_events, expected.caught) == (1, 2)
    for data, said in [
        (frame.assign(state=labels), {"labels": "state"}),
        (frame.assign(state=words), {"labels": "state"}),
        (frame.assign(state=labels > 0), {"labels": "state"}),
        (frame.assign(state=np.where(labels, -1, 1)), {"labels": "state", "healthy_label": 1}),
        (frame.assign(state=np.where(labels, words, None)), {"labels": "state", "healthy_label": ""}),
        (pl.DataFrame({"a": samples[:, 0], "b": samples[:, 1], "state": words}), {"labels": "state"}),
        (frame, {"labels": pd.Series(words, dtype="category")}),
        (frame, {"labels": pd.Series(labels > 0)}),
        ([frame], {"labels": [words.tolist()]}),
        (samples, {"fault": [(990, 1200), (2490, None)]}),
        (samples, {"fault": ["99s:2min", "249s:"]}),
        (frame, {"fault": [(timedelta(seconds=99), timedelta(minutes=2)), slice("249s", None)]}),
        (frame, {"fault": [("2026-01-01 00:01:39", "2026-01-01 00:02"), "2025-12-31T23:04:09Z.."]}),
        (frame, {"fault": [(dates[990], dates[1200]), (dates[2490], None)]}),
    ]:
        found = host_tools.evaluate(PROFILE, data, **said)
        assert counts_of(found._as_json()) == counts_of(expected._as_json()), said
    assert host_tools.evaluate(PROFILE, samples, labels=labels, unknown=(150, 400)).false_events == 0
    later = host_tools.evaluate(PROFILE, samples, labels=labels, rows=(600, None))
    assert (later.false_events, later.delays, later.outcomes[0].start) == (0, expected.delays, 990)
    assert expected.to_frame()["delay"].tolist() == expected.delays


def test_whole_recordings_get_a_detector_each():
    found = host_tools.evaluate(PROFILE, healthy=noise(500), faulty=[noise(300, (100, 300)), noise(300)])
    assert (found.false_events, found.healthy_samples, found.faults) == (0, 500, 2)
    assert 100 <= found.delays[0] < 105 and found.delays[1] is None


@pytest.mark.parametrize(
    ("bursts", "arl", "verdict"), [(0, 1e6, "open"), (3, 1e6, "broken"), (3, 300, "kept")]
)
def test_the_interval_is_poissons(bursts, arl, verdict):
    profile = Profile(PROFILE.channels, PROFILE.windows, arl=arl)
    samples = noise(5000, *((1000 * k + 500, 1000 * k + 510) for k in range(bursts)))
    found = host_tools.evaluate(profile, samples, max_false_events="promised", add_faults=False)
    fewest, most = found.false_events_interval
    assert poisson.cdf(bursts, most) == pytest.approx(0.025)
    assert poisson.sf(bursts - 1, fewest) == pytest.approx(0.025) if bursts else fewest == 0
    assert (found.false_events, found.promise, found.passed) == (bursts, verdict, verdict != "broken")


def test_a_higher_score_gives_what_a_higher_threshold_does():
    samples, labels = noise(20_000), np.zeros(20_000)
    for number, gain in enumerate(np.geomspace(1.5, 8, 18)):
        samples[1000 * number + 900 : 1000 * number + 950, 0] *= gain
        labels[1000 * number + 900 : 1000 * number + 950] = number % 2
    trade = host_tools.evaluate(PROFILE, samples, labels=labels).trade
    for score in (0.8, 1.5, 3, 5):
        result = Detector(Profile(PROFILE.channels, [Window(20, 4.0 * score)], hold=10)).run(samples)
        false_events, _, _, delays = count(result.alarm, labels, result.invalid)
        caught = [delay for delay in delays if delay is not None]
        assert (trade[score].false_events, trade[score].caught) == (false_events, len(caught))
        assert trade[score].median_delay == np.median(caught)
    assert trade[0.5].false_events > trade[1].false_events > trade[5].false_events


def test_added_faults_are_in_each_channels_units_and_as_small_as_is_caught(monkeypatch):
    random, units = np.random.default_rng(1), np.array([0.01, 100])
    healthy, later, fresh = (5 + units * random.normal(size=(12_000, 2)) for _ in range(3))
    profile = host_tools.calibrate(healthy, channels=["volts", "pascals"])
    added = host_tools.evaluate(profile, later).added_faults
    assert (added.places, added.within) == (8, 1000)
    waves = {"noise": random.normal(size=1000), "step": np.ones(1000), "tone": np.sin(1.3 * np.arange(1000))}
    for position, channel in enumerate(added.channels):
        for kind, wave in waves.items():
            for factor in (0.3, 1.5):
                samples = fresh[:3000].copy()
                samples[2000:, position] += factor * getattr(channel, kind) * wave
                assert Detector(profile).run(samples).alarm.any() == (factor > 1), (channel, kind)
        samples = fresh[:3000].copy()
        samples[2000:, position] = samples[2000, position]
        assert Detector(profile).run(samples).events[0].start - 1999 == pytest.approx(channel.stuck, abs=2)
    in_blocks(monkeypatch, 700)
    assert host_tools.evaluate(profile, later).added_faults == added


def test_a_fault_that_no_size_shows_is_said_to_be_unseen():
    found = host_tools.evaluate(PROFILE, noise(4000))
    assert [channel.stuck for channel in found.added_faults.channels] == [None, None]
    assert "not seen" in str(found)


def test_memory_does_not_grow_with_the_recording(tmp_path):
    peaks, profile = [], Profile(PROFILE.channels, [Window(20, 9.0)])
    for rows in (400_000, 1_600_000):
        np.save(tmp_path / "long.npy", noise(rows))
        tracemalloc.start()
        # With rows, the reader does not read ahead, which would blur the peak.
        assert host_tools.evaluate(profile, tmp_path / "long.npy", rows=(0, None)).samples == rows
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < peaks[0] + 600_000  # half a byte for each further row


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"labels": np.zeros(10)}, "more rows than the 10 labels"),
        ({"labels": np.zeros(900)}, "500 rows and 900 labels"),
        ({"labels": np.linspace(0, 1, 500)}, "look like measurements"),
        ({"fault": (600, 700)}, "a range of `fault`"),
        ({"fault": [(10, 50), (40, 60)]}, "overlap"),
        ({"fault": (50, 10)}, "is empty"),
        ({"fault": (10, "20s")}, "differ in kind"),
        ({"fault": (np.datetime64("2026-01-01"), None)}, "has no dates"),
        ({"fault": 7}, "takes a range"),
        ({"min_caught": 90}, "`min_caught` cannot be 90"),
        ({"max_delay": "soon"}, "`max_delay` cannot take"),
        ({"healthy_label": "ok"}, "Give `labels` too"),
    ],
)
def test_errors_name_keywords(options, words):
    with pytest.raises(InputError, match=words):
        host_tools.evaluate(PROFILE, noise(500), **options)


@pytest.mark.parametrize("name", ["gas-sensors", "motes", "wind-turbine"])
def test_field_recordings_agree_with_a_count_row_by_row(data_dir, name):
    data = np.load(data_dir / f"field/{name}.npz")
    first = int(data["healthy_rows"])
    profile = host_tools.calibrate(data["samples"][:first])
    samples, labels = data["samples"][first:], data["fault"][first:]
    found = host_tools.evaluate(profile, samples, labels=labels, add_faults=False)
    alarm = Detector(profile).run(samples).alarm
    assert counts_of(found._as_json()) == count(alarm, labels, np.isnan(samples).any(axis=1))
    assert found.faults == labels.max()


@pytest.mark.parametrize("run", ["valve1/1", "other/5"])
def test_skab_agrees_with_the_events_of_detect(cli, tmp_path, data_dir, run):
    path, profile = data_dir / f"skab/{run}.csv", tmp_path / "pump.json"
    cli("calibrate", path, "--rows", ":400", "-o", profile)
    labels = pd.read_csv(path, sep=";")["anomaly"].to_numpy()
    alarm = np.zeros(len(labels), bool)
    for event in json.loads(cli("detect", profile, path, "--rows", "400:", "--json").out)["events"]:
        alarm[event["start"] : event["end"]] = True
    found = json.loads(cli("evaluate", profile, path, "--rows", "400:", "--labels", "anomaly", "--json").out)
    assert found["faults"] == 1
    assert counts_of(found) == count(alarm[400:], labels[400:], np.zeros(len(labels) - 400))

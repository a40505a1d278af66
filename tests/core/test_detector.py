"""The Python face of the detector."""

import copy
import pickle
import subprocess
import sys
import threading
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from core.streams import eventful, sensor_profile, troubled_sensor, white
from hypothesis import given
from hypothesis import strategies as st

from edge_lrcd import Detector, InputError, Profile, Window
from host_tools import read_recording

STEPS = np.array([1.0, 1e-4, 1.0, 1e-3, 1e-2])
CASES = {
    "white": (
        white(4, (6, 7.0), (40, 2.8, 4.5), (150, 1.7, 1.9)),
        eventful(np.random.default_rng(0), 4, 660),
    ),
    "calibrated": (sensor_profile(), troubled_sensor(np.random.default_rng(1))),
    "coarse": (
        sensor_profile(frozen_after=4, clip=3.8),
        np.round(troubled_sensor(np.random.default_rng(4)) / STEPS) * STEPS,
    ),
    "drifting": (sensor_profile(drift=6), troubled_sensor(np.random.default_rng(2))),
}
NAMED = Profile(["x", "y", "z"], [Window(20, 3.0, 8.0)])
COUNTS = np.random.default_rng(3).integers(-2, 3, (300, 3))


@pytest.mark.parametrize("case", CASES)
@given(cuts=st.lists(st.integers(0, 5900), max_size=6), traced=st.integers(0, 12))
def test_any_split_gives_the_same_result(case, cuts, traced):
    profile, samples = CASES[case]
    whole, split = Detector(profile), Detector(profile)
    expected = whole.run(samples)
    flags, events = [], {}
    for k, (start, end) in enumerate(pairwise([0, *sorted(cuts), len(samples)])):
        result = split.run(samples[start:end], trace=k == traced)
        flags.append(result._flags)
        events |= {event.start: event for event in result.events}
        split = pickle.loads(pickle.dumps(split))
    np.testing.assert_array_equal(np.concatenate(flags), expected._flags)
    assert list(events.values()) == expected.events
    assert split._state() == whole._state()


@pytest.mark.parametrize("case", CASES)
def test_update_is_run_one_sample_at_a_time(case):
    profile, samples = CASES[case]
    block, single = Detector(profile), Detector(profile)
    expected = block.run(samples)
    assert len(expected.events) >= 3
    assert [single.update(sample) for sample in samples] == expected.alarm.tolist()
    assert single.event == expected.events[-1]
    assert single._state() == block._state()
    np.testing.assert_array_equal(single.largest, block.largest)
    np.testing.assert_array_equal(single.smallest, block.smallest)


def test_reset_and_copy():
    profile, samples = CASES["calibrated"]
    detector = Detector(profile)
    detector.run(samples[:1400])
    twin = copy.deepcopy(detector)
    assert twin.event.end is None
    detector.reset()
    assert (detector.samples, detector.event, twin.samples) == (0, None, 1400)
    assert np.isnan(detector.largest).all()
    assert detector.run(samples).events == Detector(profile).run(samples).events


@pytest.mark.parametrize(
    "samples",
    [
        COUNTS,
        COUNTS.tolist(),
        COUNTS.astype(np.int8),
        COUNTS.astype(np.float32),
        COUNTS.astype(">f8"),
        np.asfortranarray(COUNTS, float),
        np.repeat(COUNTS, 2, axis=1).astype(float)[:, ::2],
        np.frombuffer(COUNTS.astype(float).tobytes()).reshape(-1, 3),
        pd.DataFrame(COUNTS),
        pd.DataFrame(
            {" Z": COUNTS[:, 2], "note": "ok", "x": COUNTS[:, 0], "Y": pd.array(COUNTS[:, 1], "Int64")}
        ),
    ],
    ids=lambda samples: type(samples).__name__,
)
def test_containers(samples):
    expected = Detector(NAMED).run(COUNTS.astype(float), trace=True)
    np.testing.assert_array_equal(Detector(NAMED).run(samples, trace=True).largest, expected.largest)
    detector = Detector(NAMED)
    rows = (row for _, row in samples.iterrows()) if isinstance(samples, pd.DataFrame) else samples
    assert [detector.update(row) for row in rows] == expected.alarm.tolist()
    assert detector.largest == expected.largest[-1]


def test_missing_values_of_pandas_and_masked_arrays_are_invalid():
    frame = pd.DataFrame({name: pd.array([1, None], "Int64") for name in "xyz"})
    masked = np.ma.masked_equal([[1, 1, 1], [1, 9, 1]], 9)
    for samples in (frame, masked, [[1, 1, 1], [1, None, 1]]):
        assert Detector(NAMED).run(samples).invalid.tolist() == [False, True]


@pytest.mark.parametrize(
    ("call", "samples", "message"),
    [
        ("run", [1.0, 2.0, 3.0], r"call update\(sample\)"),
        ("run", np.zeros((3, 50)), r"run\(samples.T\)"),
        ("run", np.zeros((50, 4)), r"shape \(n, 3\)"),
        ("run", [[1, 2, 3], [1, 2]], "equal length"),
        ("run", np.zeros((5, 3), complex), "real numbers"),
        ("run", pd.DataFrame(COUNTS, columns=["x", "y", "w"]), "no column 'z'"),
        ("update", np.zeros((50, 3)), r"call run\(samples\)"),
        ("update", [1.0, 2.0], "3 values"),
        ("update", [10**400, 1, 1], "real numbers"),
        ("update", ["1", "2", "x"], "real numbers"),
    ],
)
def test_wrong_samples_get_a_helpful_error(call, samples, message):
    detector = Detector(NAMED)
    with pytest.raises(InputError, match=message):
        getattr(detector, call)(samples)
    assert detector.samples == 0


@pytest.mark.parametrize(
    ("channels", "columns"),
    [
        (["ch0", "ch1"], ["ch1", "temp"]),
        (["x", "X"], ["x", "y"]),
        (["T1_1", "x"], ["T11", "x"]),
    ],
)
def test_names_that_match_in_part_are_not_guessed(channels, columns):
    with pytest.raises(InputError, match="no column"):
        Detector(Profile(channels, [Window(9, 5.0)])).run(pd.DataFrame(COUNTS[:, :2], columns=columns))


@pytest.mark.parametrize(
    ("columns", "order"),
    [(["ch_1", "ch_0"], [1, 0]), (["CH 1", "CH 0"], [1, 0]), (["ch0 (V)", "ch1 (V)"], [0, 1])],
)
def test_a_frame_is_matched_as_its_file_would_be(columns, order, tmp_path):
    profile = Profile(["ch0", "ch1"], [Window(9, 5.0)])
    frame = pd.DataFrame(np.random.default_rng(0).standard_normal((30, 2)) * [1, 9], columns=columns)
    frame.to_csv(tmp_path / "log.csv", index=False)
    expected = Detector(profile).run(frame.to_numpy()[:, order]).events
    assert expected[0].channels[0] == profile.channels[order[1]]
    assert Detector(profile).run(frame).events == expected
    assert (
        Detector(profile).run(read_recording(tmp_path / "log.csv", match=profile.channels)).events == expected
    )


def test_an_empty_block():
    result = Detector(NAMED).run([], trace=True)
    assert (result.over.shape, result.largest.shape, result.events) == ((0,), (0, 1), [])


def test_run_releases_the_gil_and_refuses_a_second_thread():
    detector = Detector(white(16, (100, 2.5, 4.0)))
    samples = np.random.default_rng(0).standard_normal((20_000, 16))
    worker = threading.Thread(target=detector.run, args=(samples,), kwargs={"trace": True})
    worker.start()
    with pytest.raises(RuntimeError, match="another thread"):
        while worker.is_alive():
            detector.update(samples[0])
    worker.join()


def test_the_detector_needs_only_numpy():
    code = "import sys, edge_lrcd; print(sorted({'scipy', 'pandas', 'host_tools'} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"

from dataclasses import replace
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import AWKWARD_NAMES

from edge_lrcd import Detector, Profile, Window
from host_tools._plots.detection import DetectionPlot
from host_tools._plots.envelope import MOST_BINS, Envelope

pytestmark = pytest.mark.filterwarnings("error")


@given(st.lists(st.integers(0, 9000), min_size=1, max_size=8))
def test_the_envelope_keeps_each_bins_extremes_however_the_stream_is_split(sizes):
    samples = np.random.default_rng(0).normal(size=(sum(sizes), 2))
    envelope = Envelope(2)
    for block in np.split(samples, np.cumsum(sizes)):
        envelope.add(block)
    bins = [samples[start : start + envelope.width] for start in range(0, len(samples), envelope.width)]
    assert len(bins) <= MOST_BINS
    assert envelope.low.tolist() == [each.min(axis=0).tolist() for each in bins]
    assert envelope.high.tolist() == [each.max(axis=0).tolist() for each in bins]


def drawn_text(tmp_path, profile, samples, first_sample=0):
    result = Detector(profile).run(samples, score=True)
    plot = DetectionPlot(profile, None, first_sample)
    plot.add(samples, result)
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        plot.draw([replace(e, start=e.start + first_sample) for e in result.events], tmp_path / "run.svg")
    return [node.text for node in ElementTree.parse(tmp_path / "run.svg").iter() if node.tag.endswith("text")]


def test_the_channel_of_an_event_is_shown_among_many_and_names_stay_text(tmp_path):
    names = [*AWKWARD_NAMES, *"abcdefg", "culprit"]
    samples = np.random.default_rng(1).normal(size=(1000, len(names)))
    samples[600:, -1] *= 10
    samples[50] = np.nan
    text = drawn_text(tmp_path, Profile(names, [Window(50, 6, 60)]), samples, first_sample=5000)
    assert text.count("culprit") == 2  # its panel, and the event's label
    assert {"$x_$", r"two\nlines", "score", "5600"} <= set(text)
    assert any("1 event in 1,000 samples" in line and "10 of 16" in line for line in text)


@pytest.mark.parametrize("samples", [np.zeros((0, 2)), np.zeros((3, 2)), np.full((30, 2), np.nan)])
def test_a_run_with_nothing_to_show_is_still_drawn(tmp_path, samples):
    text = drawn_text(tmp_path, Profile(["a", "b"], [Window(20, 5)]), samples)
    assert f"0 events in {len(samples)} samples" in text

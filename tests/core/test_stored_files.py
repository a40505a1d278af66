"""Profiles and saved states: every version opens, and damage is refused."""

import json
import os
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from core.machines import troubled_machine
from core.streams import sensor_profile, troubled_sensor, white
from hypothesis import given, settings
from hypothesis import strategies as st
from support import AWKWARD_NAMES

from edge_lrcd import Detector, InputError, Profile, Window, _image

STORED = Path(__file__).parent / "stored"
PROFILE, STATE = STORED / "profile-v1.json", STORED / "state-v1.json"
SAMPLES = troubled_sensor(np.random.default_rng(0))


def open_either(original, path):
    if original == PROFILE:
        return Detector(Profile.load(path))
    detector = Detector(Profile.load(PROFILE))
    detector.load_state(path)
    return detector


def test_version_1_opens_whole(tmp_path):
    profile = Profile.load(PROFILE)
    profile.save(tmp_path / "profile.json")
    assert json.loads((tmp_path / "profile.json").read_text()) == json.loads(PROFILE.read_text())
    assert _image.encode(profile) == (STORED / "image-v1.bin").read_bytes()
    detector = open_either(STATE, STATE)
    assert (detector.samples, detector.event.end, detector.event.side) == (1300, None, "max")
    detector.save_state(tmp_path / "state.json")
    old, new = (json.loads(path.read_text()) for path in (STATE, tmp_path / "state.json"))
    assert new.pop("event") == old.pop("event") | {"kind": 0, "regime": 0, "pitch": 0}
    assert {key for key in new if new[key] != old.get(key)} == {"version", "checksum", "profile"}


@pytest.mark.parametrize(
    ("name", "image"), [("profile-v2.json", "image-v2.bin"), ("blank-v2.json", "blank-v2.bin")]
)
def test_a_version_2_profile_opens_whole(tmp_path, name, image):
    profile = Profile.load(STORED / name)
    profile.save(tmp_path / name)
    assert json.loads((tmp_path / name).read_text()) == json.loads((STORED / name).read_text())
    assert _image.encode(profile) == (STORED / image).read_bytes()


def test_a_version_2_state_opens_whole_and_carries_on(tmp_path):
    detector = Detector(Profile.load(STORED / "profile-v2.json"))
    detector.load_state(STORED / "state-v2.json")
    detector.save_state(tmp_path / "state.json")
    assert json.loads((tmp_path / "state.json").read_text()) == json.loads(
        (STORED / "state-v2.json").read_text()
    )
    events = detector.run(troubled_machine(np.random.default_rng(0))[0][1480:4600]).events
    expected = [(1403, 1630, "noise"), (1802, 3310, "level"), (3489, 4277, "tone"), (4446, None, "stuck")]
    assert [(event.start, event.end, event.kind) for event in events] == expected


@given(st.floats(1, 1000), st.floats(1e-300, 1e300))
def test_no_digit_is_lost(tmp_path_factory, threshold, rate):
    path = tmp_path_factory.getbasetemp() / "digits.json"
    profile = Profile(
        AWKWARD_NAMES, [Window(50, threshold, threshold)], rate_hz=rate, notes={"a": [0.1, "[\n1,\n]"]}
    )
    profile.save(path)
    assert Profile.load(path) == profile


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_profile_saved_again_by_an_editor_opens(tmp_path, encoding):
    text = json.dumps(json.loads(PROFILE.read_text()), sort_keys=True, indent="\t").replace("50.0", "50")
    (tmp_path / "p.json").write_text(text, encoding=encoding, newline="\r\n")
    assert Profile.load(tmp_path / "p.json") == Profile.load(PROFILE)


@pytest.mark.parametrize("original", [PROFILE, STATE], ids=["profile", "state"])
@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[: len(text) // 2], "cut short"),
        (lambda text: "", "cut short"),
        (lambda text: text.replace('"version": 1', '"version": 3'), "newer.*Upgrade"),
        (lambda text: text.replace('"hold": 100', '"hold": 99').replace('"calm": 0', '"calm": 1'), "edited"),
        (lambda text: text.replace("{", '{"colour": 1,', 1), "unknown field 'colour'"),
        (lambda text: "[1, 2]", "not an edge-lrcd"),
        (lambda text: "[" * 100_000, "nested deeper"),
        (lambda text: text + " " * 2**23, "larger than"),
        (lambda text: "\xff\xfe\x00\xd8\x01", "not JSON"),
        (lambda text: "9" * 5000, "not JSON|not an edge-lrcd"),
    ],
)
def test_damage_is_named(tmp_path, original, damage, message):
    path = tmp_path / "damaged.json"
    path.write_text(damage(original.read_text()), encoding="latin-1")
    with pytest.raises(InputError, match=message):
        open_either(original, path)


def test_a_deliberate_edit_is_accepted_without_the_checksum(tmp_path):
    (tmp_path / "p.json").write_text(
        json.dumps(json.loads(PROFILE.read_text()) | {"hold": 9, "checksum": None})
    )
    assert Profile.load(tmp_path / "p.json").hold == 9


ODD_VALUES = st.sampled_from(
    [None, True, "", "x", [], {}, [[]], -1, 0, 1, 0.5, 2**15 - 1, 2**31, 10**400, 1e300, np.nan]
)


@pytest.mark.parametrize("original", [PROFILE, STATE], ids=["profile", "state"])
@settings(max_examples=400)
@given(data=st.data())
def test_any_edit_is_refused_or_harmless(tmp_path_factory, original, data):
    document = json.loads(original.read_text()) | {"checksum": None}
    parent = document
    while True:
        key = data.draw(st.sampled_from(list(parent) if isinstance(parent, dict) else range(len(parent))))
        if not (parent[key] and isinstance(parent[key], dict | list) and data.draw(st.integers(0, 4))):
            break
        parent = parent[key]
    parent[key] = data.draw(ODD_VALUES)
    path = tmp_path_factory.getbasetemp() / "edited.json"
    path.write_text(json.dumps(document))
    with suppress(InputError):
        assert len(open_either(original, path).run(SAMPLES[1000:1600]).alarm) == 600


def test_a_state_of_another_profile_is_refused_and_changes_nothing():
    detector = Detector(sensor_profile(clip=5.0))
    detector.run(SAMPLES[:500])
    before = detector._state()
    with pytest.raises(InputError, match="saved with a profile of other"):
        detector.load_state(STATE)
    assert detector._state() == before


@pytest.mark.parametrize("failure", [OSError(28, "No space left on device"), KeyboardInterrupt()])
def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch, failure):
    def fail(descriptor):
        raise failure

    path, old = tmp_path / "p.json", white(2, (10, 4.0))
    old.save(path)
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(type(failure)):
        replace(old, hold=3).save(path)
    assert Profile.load(path) == old
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: white(65, (100, 3.0)), "1 to 64"),
        (lambda: white(2, (4097, 3.0)), "1 to 4096"),
        (lambda: white(2, *[(length, 3.0) for length in range(5, 10)]), "1 to 4"),
        (lambda: white(2, (10, 3.0), (10, None, 9.0)), "same length"),
        (lambda: white(2, (10,)), "no threshold"),
        (lambda: white(2, (10, np.nan)), "finite"),
        (lambda: white(2, (10, 3.0, None, 4.0)), "above its threshold"),
        (lambda: Profile(["a", "a"], [Window(10, 3.0)]), "two channels"),
        (lambda: Profile.load("absent.json"), "cannot read absent.json"),
        (lambda: Detector("pump.json"), "Profile.load"),
    ],
)
def test_limits(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_a_state_saved_under_other_guards_never_hides_a_stuck_sensor(tmp_path):
    profile = Profile.load(PROFILE)
    stricter = replace(
        profile, conditioning=replace(profile.conditioning, frozen_after=(3,) * profile._kept_count)
    )
    document = json.loads(STATE.read_text()) | {"checksum": None}
    document["followers"][0]["repeats"] = 9
    (tmp_path / "old.json").write_text(json.dumps(document))
    detector = Detector(stricter)
    detector.load_state(tmp_path / "old.json")
    stuck = SAMPLES[:400].copy()
    stuck[:, profile.conditioning.kept[0]] = SAMPLES[1299, profile.conditioning.kept[0]]
    assert detector.run(stuck[:5]).events[-1].kind == "stuck"

    Detector(profile).save_state(tmp_path / "new.json")
    with pytest.raises(InputError, match="saved with a profile of other"):
        detector.load_state(tmp_path / "new.json")

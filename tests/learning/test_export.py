"""export --learn: it learns as the host does, and a power cut leaves the old profile or the new."""

import subprocess
from pathlib import Path

import pytest
from support import need_tool

from benchmarks.quality.learning import learnt
from edge_lrcd import InputError, _image
from host_tools import calibrate_white, export

from .lessons import COUNT, LESSONS, blank, like

OPTIONS = "-std=c99 -pedantic -Wall -Wextra -Wconversion -Werror"
OPTIONS += " -fsanitize=address,undefined -fno-sanitize-recover=all"


@pytest.mark.parametrize(
    ("start", "room", "course"),
    [
        (like, True, [("adapt", "learnt"), ("dead", "a channel is dead"), ("+add", "there is no room")]),
        (
            blank,
            2,
            [("blank", "learnt"), ("+blank", "learnt"), ("+add", "there is no room"), ("adapt", "learnt")],
        ),
    ],
    ids=["adapt", "blank"],
)
def test_an_export_learns_and_keeps_the_result(start, room, course, tmp_path):
    profile = start()
    export(profile, tmp_path, learn=room)
    sources = [Path(__file__).with_name("pupil.c"), *tmp_path.glob("*lrcd*.c")]
    subprocess.run(
        [need_tool("gcc"), *OPTIONS.split(), "-I.", *sources, "-o", "pupil"], cwd=tmp_path, check=True
    )
    expected = []
    for name, outcome in course:
        samples = LESSONS[name.lstrip("+")]().samples[:COUNT]
        samples.astype("<f4").tofile(tmp_path / name)
        profile = learnt(profile, samples, name[0] == "+") if outcome == "learnt" else profile
        expected.append(f"{outcome}:{_image.encode(profile).hex()}")
    done = subprocess.run(
        ["./pupil", *(name for name, _ in course)], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.splitlines() == expected


def test_firmware_that_does_not_learn_has_none_of_it(tmp_path):
    assert not [name for name in export(like(), tmp_path / "c").files if "learn" in name]
    assert "examples/Learn/Learn.ino" in export(like(), tmp_path / "a", target="arduino", learn=True).files
    for profile, room in ((calibrate_white(2), True), (like(), 9), (like(), 0)):
        with pytest.raises(InputError):
            export(profile, tmp_path / "refused", learn=room)

"""The MicroPython port learns what the host learns, bit for bit."""

import json
from pathlib import Path

import numpy as np
import pytest

from benchmarks.thirty_two_bits import run_webassembly
from edge_lrcd import _image
from host_tools._micropython import tools
from host_tools._micropython.export import library_files
from tests.micropython import runtimes

from .lessons import LESSONS, REFUSED, on_the_host


def learn_on(runtime, folder, lesson, block=0):
    rows = np.where(np.isnan(lesson.samples), None, lesson.samples).tolist()
    job = lesson._asdict() | {"image": list(_image.encode(lesson.profile)), "samples": rows, "profile": None}
    job["block"] = block
    files = dict(runtimes.flashed(runtime)) if runtime in runtimes.FLASHED else library_files(None)
    files |= {
        "pupil.py": Path(__file__).with_name("pupil.py").read_bytes(),
        "job.json": json.dumps(job).encode(),
    }
    tools.write_files(folder, files)
    if runtime.endswith("webassembly"):
        runtimes.need_webassembly()
        return json.loads(run_webassembly(folder, "import pupil; pupil.main()"))
    return json.loads(runtimes.micropython(folder, "-X", "heapsize=4M", "-c", "import pupil; pupil.main()"))


@pytest.mark.parametrize(
    ("runtime", "name"),
    [*(("viper", name) for name in LESSONS), ("flashed", "blank"), ("flashed webassembly", "add")],
)
def test_the_port_learns_the_same_image_and_then_decides_alike(runtime, name, tmp_path):
    lesson = LESSONS[name]()
    flags, image, refusal = on_the_host(lesson)
    assert bool(refusal) == (name in REFUSED), refusal
    assert (image == _image.encode(lesson.profile)) == (name in REFUSED)
    their_flags, their_image, their_refusal = learn_on(runtime, tmp_path, lesson)
    assert bool(their_refusal) == bool(refusal), their_refusal
    assert bytes(their_image) == image
    assert their_flags == flags


@pytest.mark.parametrize("name", ["adapt", "add"])
def test_it_learns_the_same_from_blocks(name, tmp_path):
    lesson = LESSONS[name]()
    flags, image, _ = on_the_host(lesson)
    assert learn_on("viper", tmp_path, lesson, block=40)[:2] == [flags, list(image)]

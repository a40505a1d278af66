"""The port on each runtime, and the C core, behind one call."""

import json
import math
import subprocess
from pathlib import Path

import numpy as np
from support import missing, need_tool

from benchmarks.thirty_two_bits import WEBASSEMBLY, run_webassembly
from edge_lrcd import Detector, _image
from host_tools import NodeError
from host_tools._micropython import tools
from host_tools._micropython.export import library_files
from host_tools._paths import firmware_dir

from . import narrow
from .drive import bits, drive

PORT = firmware_dir() / "micropython" / "lrcd"
RUNTIMES = ["viper", "no emitter", "cpython", "32 bits", "webassembly"]


def interpreter():
    try:
        return tools.interpreter()
    except NodeError:
        return missing("micropython")


def micropython(folder, *arguments):
    done = subprocess.run(
        [*interpreter(), *arguments], cwd=folder, capture_output=True, errors="replace", timeout=120
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def need_webassembly():
    need_tool("node")
    if not WEBASSEMBLY.exists():
        missing("MicroPython's WebAssembly build (run make tools)")


def on_cpython():
    return narrow.import_copy(PORT)


def _plain(value):
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def run_port(
    runtime, folder, profile, samples, *, stride=97, method="update", thresholds=(), first=0, reset_at=None
):
    rows = samples.tolist() if isinstance(samples, np.ndarray) else samples
    job = dict(image=list(_image.encode(profile)), channels=profile.channels, stride=stride, method=method)
    job.update(thresholds=thresholds, first=first, reset_at=reset_at)
    job["samples"] = [list(map(_plain, row)) for row in rows]
    if runtime in ("cpython", "32 bits"):
        return drive(on_cpython() if runtime == "cpython" else narrow.load(PORT), job)
    files = library_files(None)
    if (
        runtime == "no emitter"
    ):  # the compiler refuses this decorator just as a build without viper refuses that
        files = {
            name: text.replace(b"\n@micropython.viper", b"\n@micropython.vipers")
            for name, text in files.items()
        }
    files["drive.py"] = Path(__file__).with_name("drive.py").read_bytes()
    files["job.json"] = json.dumps(job, ensure_ascii=False).encode()
    tools.write_files(folder, files)
    if runtime == "webassembly":
        need_webassembly()
        viper, outcome = json.loads(run_webassembly(folder, "import drive; drive.main()"))
    else:
        viper, outcome = json.loads(micropython(folder, "-X", "heapsize=16M", "drive.py"))
    assert viper == (runtime == "viper")
    return outcome


def run_core(profile, samples, *, stride=97):
    result = Detector(profile).run(np.array(samples, dtype=float), trace=True)
    columns = []
    for index, window in enumerate(profile.windows):
        columns += [result.largest[:, index]] if window.max_threshold else []
        columns += [result.smallest[:, index]] if window.min_threshold else []
    return {
        "flags": result._flags.tolist(),
        "events": [[e.start, e.end, e.side, bits(e.value), e.channels, e.window] for e in result.events],
        "eigenvalues": [list(map(bits, row)) for row in np.transpose(columns)[stride - 1 :: stride]],
        "counts": [len(samples), int(result.invalid.sum())],
    }

"""The port on each runtime, and the C core, behind one call."""

import json
import math
import subprocess
from dataclasses import replace
from functools import cache
from itertools import pairwise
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
from .drive import bits, described, drive

PORT = firmware_dir() / "micropython" / "lrcd"
RUNTIMES = ["viper", "no emitter", "cpython", "32 bits", "webassembly"]
FLASHED = ["flashed", "flashed lean", "flashed webassembly"]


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


@cache
def flashed(runtime):
    """The port as `flash` compacts and compiles it."""
    mpy = int(micropython(".", "-c", "import sys; print(sys.implementation._mpy)"))
    return tools.compiled(
        library_files(None), mpy & 0x3FF if "webassembly" in runtime else mpy, "lean" in runtime
    )


def on_cpython():
    return narrow.import_copy(PORT)


def _plain(value):
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


JOB = dict(stride=97, method="update", thresholds=(), first=0, reset_at=None, gaps=(), told=())
JOB.update(block=1, array=None, sleep_every=0)
RATE_HZ = 128  # a power of two gives the same frequency in floats of any width


def run_port(runtime, folder, profile, samples, **options):
    rows = samples.tolist() if isinstance(samples, np.ndarray) else samples
    job = JOB | options | dict(image=list(_image.encode(profile)), rate_hz=RATE_HZ)
    job.update(channels=profile.channels, regimes=profile.regimes)
    job["samples"] = [list(map(_plain, row)) for row in rows]
    if runtime in ("cpython", "32 bits"):
        return drive(on_cpython() if runtime == "cpython" else narrow.load(PORT), job)
    files = dict(flashed(runtime)) if runtime in FLASHED else library_files(None)
    if (
        runtime == "no emitter"
    ):  # the compiler refuses this decorator just as a build without viper refuses that
        files = {
            name: text.replace(b"@micropython.viper\n", b"@micropython.vipers\n")
            for name, text in files.items()
        }
    files["drive.py"] = Path(__file__).with_name("drive.py").read_bytes()
    files["job.json"] = json.dumps(job, ensure_ascii=False).encode()
    tools.write_files(folder, files)
    if runtime.endswith("webassembly"):
        need_webassembly()
        viper, outcome = json.loads(run_webassembly(folder, "import drive; drive.main()"))
    else:
        viper, outcome = json.loads(micropython(folder, "-X", "heapsize=16M", "drive.py"))
    assert viper == (runtime in ("viper", "flashed", "flashed lean"))
    return outcome


def run_core(profile, samples, *, stride=97, gaps=(), told=()):
    detector, samples = Detector(replace(profile, rate_hz=RATE_HZ)), np.array(samples, dtype=float)
    results, names = [], dict(told)
    for first, end in pairwise(sorted({0, *names, len(samples)})):
        if first in names:
            detector.set_regime(names[first])
        breaks = [row - first for row in gaps if first <= row < end]
        results.append(detector.run(samples[first:end], trace=True, score=True, gaps=breaks))

    def joined(name):
        return np.concatenate([getattr(result, name) for result in results])

    events = {event.start: event for result in results for event in result.events}
    sides = np.stack([joined("largest"), joined("smallest")], axis=2).reshape(len(samples), -1)
    regimes = [profile.regimes[0], *joined("regime")]
    changes = [[row, new] for row, (old, new) in enumerate(pairwise(regimes)) if new != old]
    return {
        "flags": joined("_flags").tolist(),
        "events": list(map(described, events.values())),
        "eigenvalues": [list(map(bits, row[~np.isnan(row)])) for row in sides[stride - 1 :: stride]],
        "scores": list(map(bits, joined("score")[stride - 1 :: stride])),
        "switches": [[0, profile.regimes[0]], *changes],
        "counts": [len(samples), int(joined("invalid").sum())],
    }

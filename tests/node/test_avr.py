"""Where int has 16 bits, the core and the node program give the host's results. The CPU is simulated."""

import re
import struct
import zlib
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from node.rigs import STRICT, WHITE, calibrated, eventful, run
from support import ROOT

from edge_lrcd import Detector
from edge_lrcd._image import encode
from host_tools._node.client import Node
from host_tools._node.comparison import Comparison
from host_tools._node.sample_formats import for_the_wire
from host_tools._node.wire import REPLY, FrameReader, Mode, Request, encode_frame

MCU = "atmega2560"
FLAGS = ["-std=c99", "-Os", f"-mmcu={MCU}", f"-I{ROOT}/firmware/core", f"-I{ROOT}/firmware/node"]
STRIDE = 5


@pytest.fixture(scope="module")
def objects(tmp_path_factory):
    folder = tmp_path_factory.mktemp("avr")
    run(
        "avr-gcc",
        *FLAGS,
        *STRICT,
        "-c",
        *ROOT.glob("firmware/core/*.c"),
        *ROOT.glob("firmware/node/*.c"),
        cwd=folder,
    )
    return list(folder.glob("*.o"))


def requests(profile, sample_format, rows):
    image = encode(profile)
    yield Request.LOAD_BEGIN, struct.pack("<II", len(image), 0)
    for at in range(0, len(image), 90):
        yield Request.LOAD_DATA, struct.pack("<I", at) + image[at : at + 90]
    yield Request.LOAD_COMMIT, struct.pack("<IB", zlib.crc32(image), 0)
    yield Request.IDENTIFY, b""
    yield Request.SET_MODE, struct.pack("<BHH", Mode.REPLAY, 1000, STRIDE)
    for number, row in enumerate(rows):
        yield Request.REPLAY, struct.pack("<IB", number, sample_format) + row.tobytes()
    yield Request.STATUS, b""


@pytest.mark.parametrize("case", ["white", "calibrated", "whole numbers"])
def test_an_avr_matches_the_host(objects, tmp_path, case):
    profile, samples = (
        (WHITE, eventful()) if case == "white" else (calibrated(5), 100 + 5 * eventful(channels=5))
    )
    samples[20, 0], samples[120:123, 1], samples[150:170] = np.nan, 1e9, samples[149]
    samples = np.rint(samples) if case == "whole numbers" else samples
    sample_format, rows = for_the_wire(profile, samples)
    sent = enumerate(requests(profile, sample_format, rows))
    script = b"".join(encode_frame(kind, sequence, payload) for sequence, (kind, payload) in sent)
    (tmp_path / "script.inc").write_text(",".join(map(str, script)))
    run(
        "avr-gcc",
        *FLAGS,
        "-I.",
        Path(__file__).parent / "c/avr_script.c",
        *objects,
        "-o",
        "node.elf",
        cwd=tmp_path,
    )
    printed = run("simavr", "-m", MCU, "-f", 16_000_000, tmp_path / "node.elf")

    heard = FrameReader().feed(bytes.fromhex("".join(re.findall(r"\x1b\[32m([0-9a-f]+)", printed))))
    replies = {kind: iter([f.payload for f in heard if f.kind == kind + REPLY]) for kind in Request}
    node = Node(
        SimpleNamespace(request=lambda kind, _: next(replies[kind]), name="avr", retries=0, timeout=5)
    )
    assert node.identity.runs(profile)
    node.set_mode(Mode.REPLAY, stride=STRIDE)
    comparison = Comparison(profile, samples)
    for number in range(len(rows)):
        comparison.add(*node.replay(number, sample_format, rows[number : number + 1]))
    comparison.finish(node.status().event)
    assert comparison.first is None
    assert comparison.eigenvalues > 40 and comparison.events == Detector(profile).run(samples).events != []

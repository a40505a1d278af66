"""Fuzzer for the reader: `python tests/recording/fuzz.py SECONDS [FIRST_SEED]` prints the seeds that fail.

Any damaged file must give a well-formed recording or an InputError, with no Python warning on the way.
Damage inside one line must leave the samples on all other lines as they were.
"""

import datetime
import gzip
import io
import itertools
import json
import random
import re
import sys
import tempfile
import time
import traceback
import warnings
import zipfile
from functools import cache
from pathlib import Path

import numpy as np
import openpyxl
from scipy.io import wavfile

from edge_lrcd import InputError
from host_tools._recording import open_recording, read_recording
from host_tools._recording.summary import summarise

INPUTS = Path(__file__).with_name("inputs")
TOKENS = [
    *(bytes([letter]) for letter in b",;\t |\"'\n\r\0#:=.-+e([{}])/%\xff\xc3\x1a"),
    *(b"nan", b"inf", b"1e308", b"-1e308", b"1e-320", b"0", b"00:00", b"23:59:60", b"2026-02-30"),
    *(b"99/99/9999", b"time", b"X_Value", b"sep=", b"->", b"\r\n", b",,", b"null"),
    *(
        text.encode()
        for text in ("−", "²", "١", "\u2028", "\ufeff", "ms", "Total", "May", "1,234", "a:1", "9" * 5000)
    ),
]
OPTIONS = [
    *[{}] * 8,
    {"transpose": True},
    {"match": ["ax", "az"]},
    {"match": ["ch0", "ch1", "ch2"]},
    {"columns": "0,1"},
    {"rows": (2, 30)},
    {"separator": "space"},
    {"separator": ","},
    {"decimal": ","},
    {"encoding": "utf-16"},
    {"sheet": "a"},
    {"interleaved": 3},
]


def _written(write):
    file = io.BytesIO()
    write(file)
    return file.getvalue()


def _zipped(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content)
    return file.getvalue()


@cache
def _workbook_members():
    book = openpyxl.Workbook()
    book.properties.created = datetime.datetime(2026, 1, 1)
    for row in [["time", "a"], *([datetime.datetime(2026, 1, 1, 0, 0, i), i * i % 7] for i in range(9))]:
        book.active.append(row)
    with zipfile.ZipFile(io.BytesIO(_written(book.save))) as archive:
        return {name: archive.read(name) for name in archive.namelist() if name != "docProps/core.xml"}


def _inputs():
    return sorted(INPUTS.glob("[a-z]*"))


@cache
def _originals():
    files = [path.read_bytes() for path in _inputs()]
    values = np.random.default_rng(0).normal(size=(12, 3))
    labview = b"LabVIEW Measurement\t\nDelta_X\t0,5\nX_Value\ta\tComment\n\t1,5\tok\n\t2,5\n"
    return [
        *files,
        *(text[:200] for text in files),
        *(text * 12 for text in files[:4]),
        *(path.read_bytes()[:2500] for path in sorted(INPUTS.with_name("shapes").iterdir())),
        b"a,host=b x=1.5,y=2i 1931234567\na,host=c x=2.5,y=3i 1931234568\n" * 8,
        b"t,x,y\n" + b"".join(b"%d,%d,\n%d.5,,%d\n" % (i, i % 3, i, i % 4) for i in range(9)),
        labview,
        b"Accel X: 1.5, Y: 2\nGyro X: 3, Y: 4,5\nv: 1 2 3\n" * 8,
        b'a/b {"t": 1, "acc": {"x": 1.5, "y": [2, null]}}\na/c {"t": 2, "acc": {"x": 1, "y": [3, 4]}}\n' * 8,
        b"Accel:\nX = 1.5 g\nGyro:\nX = 2 dps 3 dps\n" * 8,
        b'"TOA5","a"\n"TIME","ms","a"\n"TS","","g"\n' + b"10:00:00,0,1\n10:00:00,500,3\n10:00:01,0,2\n",
        b"hour,min,sec,a\n" + b"$10,0,58,1.5*4F\n$10,0,59,2.5*00\n$10,1,0,0.5*1A\n" * 3,
        json.dumps({"id": 1, "data": [{"t": i, "a": {"x": i % 3}} for i in range(9)]}).encode(),
        json.dumps({"a": dict(enumerate(values[:, 0])), "b": [1, 2] * 6}).encode(),
        json.dumps({"columns": ["a", "b", "c"], "data": values[:4].tolist()}).encode(),
        json.dumps([{"sensor": "a", "time": i, "x": i % 3} for i in range(9)]).encode(),
        _written(lambda file: np.save(file, values)),
        _written(lambda file: np.save(file, values.T)),
        _written(lambda file: np.save(file, np.ones(9, [("t", "M8[s]"), ("a", "f4")]))),
        _written(lambda file: wavfile.write(file, 50, (values * 999).astype(np.int16))),
        _written(lambda file: wavfile.write(file, 50, values.astype(np.float32))),
        gzip.compress(files[1], mtime=0),
        _zipped({"a.csv": labview}),
    ]


def _mutated(content, chance):
    data = bytearray(content)
    for _ in range(chance.choice([1, 1, 2, 3, 6, 20])):
        at = chance.randrange(min(len(data), chance.choice([60, 200, len(data)])) + 1)
        span, token = chance.choice([0, 1, 1, 2, 8, 60]), chance.choice(TOKENS)
        match chance.randrange(7):
            case 0:
                data[at : at + span] = token
            case 1:
                data[at : at + span] = chance.randbytes(span)
            case 2:
                data[at : at + len(token)] = token
            case 3:
                data[at:at] = data[at : at + span] * chance.choice([1, 3, 40])
            case 4:
                data = data.replace(chance.choice(TOKENS), token[:12])
            case 5:
                data[at : at + span] = chance.choice(_originals())[: chance.choice([0, 30, 400])]
            case 6:
                data = data[:at] if chance.random() < 0.5 else data[at:]
    return bytes(data)


def case(seed):
    """A damaged file, and options to read it with."""
    chance = random.Random(seed)
    if chance.random() < 0.03:
        members = dict(_workbook_members())
        name = chance.choice([*members, *["xl/worksheets/sheet1.xml"] * 8])
        return _zipped({**members, name: _mutated(members[name], chance)}), chance.choice(OPTIONS)
    return _mutated(chance.choice(_originals()), chance), chance.choice(OPTIONS)


def check(path, content, options):
    """True if the file was read, False if it was refused. Anything else raises."""
    path.write_bytes(content)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        try:
            with open_recording(path, **options) as stream:
                blocks = list(stream.blocks())
        except InputError as error:
            assert str(error).isprintable()
            return False
        json.dumps([summarise(blocks, len(stream.channels)), stream.rate_hz], allow_nan=False)
    assert all(block.shape[1] == len(set(stream.channels)) and block.dtype == np.float64 for block in blocks)
    assert stream.rate_hz is None or stream.rate_hz > 0
    assert all(0 < gap < sum(map(len, blocks)) for gap in stream.gaps)
    assert all(message.isprintable() for message in stream.warnings)
    return True


def damaged_line(seed):
    """A sample file with one line of samples damaged."""
    chance = random.Random(seed)
    path = chance.choice(
        [path for path in _inputs() if path.suffix != ".json" and "unicode" not in path.name]
    )
    lines = path.read_bytes().split(b"\n")
    samples = [index for index, line in enumerate(lines) if re.search(rb"(?<!\d)9[.,]\d{3}", line)]
    index = chance.choice([*samples[:3], samples[-1], chance.choice(samples)])
    line = bytearray(lines[index])
    for _ in range(chance.choice([1, 1, 2, 4])):
        at = chance.randrange(len(line) + 1)
        line[at : at + chance.choice([0, 1, 3, 9, 40])] = chance.choice([b"", *TOKENS, chance.randbytes(3)])
    lines[index] = line
    return b"\n".join(lines), samples.index(index)


def check_others_survive(path, content, damaged):
    path.write_bytes(content)
    expected = np.loadtxt(INPUTS / "clean.csv", delimiter=",", skiprows=1)[:, 1:]
    samples = read_recording(path).samples
    assert samples.shape[1] == 3
    assert np.array_equal(samples[:damaged], expected[:damaged])
    assert np.array_equal(samples[len(samples) - (59 - damaged) :], expected[damaged + 1 :])


def main(seconds, first=0):
    places = set()
    with tempfile.TemporaryDirectory() as folder:
        for seed in itertools.count(first):
            started = time.process_time()
            if started > seconds:
                break
            try:
                check(Path(folder, "case"), *case(seed))
                check_others_survive(Path(folder, "case"), *damaged_line(seed))
            except Exception as error:
                frames = traceback.extract_tb(error.__traceback__)
                frame = [frame for frame in frames if "recording" in frame.filename][-1]
                if (place := f"{Path(frame.filename).name}:{frame.lineno}") not in places:
                    places.add(place)
                    print(f"seed {seed}: {place}: {error!r:.150}", flush=True)
            if time.process_time() - started > 2:
                print(f"seed {seed}: took {time.process_time() - started:.0f} s", flush=True)
    print(f"{2 * (seed - first)} files, {len(places)} kinds of failure")
    return bool(places)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))

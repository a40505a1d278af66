"""Learning in the node program: the host's requests, and the two files that keep the result.

A result replaces the older file, and counts only if it is whole, so losing power leaves the old or the new.
"""

import json
import struct

from ._learn_outcome import LEARNING, LEARNT, STOPPED, Outcome, regime_names
from ._link import MAX_PAYLOAD
from ._math import const
from ._profile import crc32
from ._station import REPLAY

if False:
    from ._station import Station

_FILE = __file__.rsplit("/", 1)[0] + "/learnt{}"  # in the package, so that a flash replaces it too
_HEAD = "<B4sII"  # version, checksum of the installed image, generation, size of the image
_VERSION = const(1)
_LEARN = const(0x30)
_READ_IMAGE = const(0x32)
_NO_PROFILE = const(7)
_NO_SENSOR = const(8)


def _newest(station: "Station") -> "tuple[int, bytes, bytes]":
    """Its generation, image and label. What was learnt under another installed profile does not count."""
    newest, start = (0, b"", b""), struct.calcsize(_HEAD)
    for copy in (0, 1):
        try:
            with open(_FILE.format(copy), "rb") as file:
                data = file.read()
        except OSError:
            continue
        if len(data) > start + 4 and data[-4:] == struct.pack("<I", crc32(data[:-4])):
            version, installed, generation, size = struct.unpack_from(_HEAD, data)
            if (version, installed) == (_VERSION, station.installed) and generation > newest[0]:
                newest = (generation, data[start : start + size], data[start + size : -4])
    return newest


def _store(station: "Station", image: bytes) -> bool:
    generation = _newest(station)[0] + 1
    data = struct.pack(_HEAD, _VERSION, station.installed, generation, len(image)) + image + station.label
    try:
        with open(_FILE.format(generation % 2), "wb") as file:
            file.write(data + struct.pack("<I", crc32(data)))
    except OSError as error:
        station.complain("what it learnt could not be stored", error)
    return _newest(station)[0] == generation


def adopt_stored(station: "Station") -> bool:
    generation, image, label = _newest(station)
    if generation:
        station.adopt(image, label)
        if station.detector and b'"regimes"' in label:
            station.detector.regimes = regime_names(
                json.loads(label)["regimes"], len(station.detector.regimes)
            )
    return generation > 0


def learn(station: "Station", count: int, add: bool, store: bool) -> None:
    """A refusal raises ValueError."""
    if not (detector := station.detector):
        raise ValueError("the node has no profile to start from")
    if detector.learning:
        return

    def end() -> None:
        if outcome.status == LEARNT:
            station.image_crc = struct.unpack("<I", detector.image[-4:])[0]
            outcome.stored = store and _store(station, detector.image)

    try:
        detector.learn(count, add)
    finally:
        station.outcome = outcome = detector.outcome
    detector._learner.on_end = end


def answer(station: "Station", kind: int, payload: memoryview) -> bytes:
    from ._requests import MALFORMED, STATE, Refusal, require, unpack

    fields = unpack(("<IBB", "<", "<I")[kind - _LEARN], payload)
    if not (detector := station.detector):
        raise Refusal(_NO_PROFILE)
    if kind == _READ_IMAGE:
        return detector.image[fields[0] : fields[0] + MAX_PAYLOAD - 1]
    if kind == _LEARN:
        count, add, store = fields
        require(add <= 1 and store <= 1, MALFORMED)
        require(not count or not detector.learning, STATE)
        require(not count or station.mode == REPLAY or station.sensor.read, _NO_SENSOR)
        if count:
            try:  # noqa: SIM105  the outcome has the reason
                learn(station, count, add, store)
            except ValueError:
                pass
        elif detector.learning:
            detector._learner.stop()
    outcome = station.outcome or Outcome((), 0)
    status = STOPPED if outcome.status == LEARNING and not detector.learning else outcome.status
    return struct.pack(
        "<bB3IB", status, outcome.channel, outcome.count, outcome.taken, outcome.fewest, outcome.stored
    )

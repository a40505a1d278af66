"""Makes a node learn, follows it, and fetches the result."""

from __future__ import annotations

import struct
import time
import zlib
from typing import NamedTuple

from edge_lrcd import Profile
from edge_lrcd._decoding import decode
from edge_lrcd._learning import refusal

from .client import Node, Refusal
from .wire import Request, Status

_PROGRESS = struct.Struct("<bB3I?")
_STORING_SECONDS = 15.0  # a node answers nothing while it fills 4 kB of EEPROM
_LARGEST_IMAGE = 1 << 20
_TIMING_SECONDS, _LONGEST_TIMING_SECONDS, _TIMED_SAMPLES = 1.0, 30.0, 50


class Progress(NamedTuple):
    """firmware/core/lrcd_learn.h has the meaning of each number."""

    status: int
    channel: int
    asked: int
    taken: int
    fewest: int
    stored: bool


def _ask(node: Node, kind: Request, payload: bytes = b"") -> bytes:
    try:
        return node.ask(kind, payload, work=_STORING_SECONDS)
    except Refusal as refused:
        if refused.status == Status.UNKNOWN:
            raise node.error(
                "runs a node program that cannot learn. Install the new one: with edge-lrcd flash on "
                "MicroPython, or from export --node in C."
            ) from None
        if refused.status == Status.STATE:
            raise node.error("is learning already. Wait until it has finished, or reset it.") from None
        raise


def _progress(node: Node, kind: Request, payload: bytes = b"") -> Progress:
    reply = _ask(node, kind, payload)
    with node.decoding():
        return Progress(*_PROGRESS.unpack(reply))


def start(node: Node, count: int, add: bool, store: bool) -> Progress:
    return _progress(node, Request.LEARN, struct.pack("<I??", count, add, store))


def stop(node: Node) -> Progress:
    return start(node, 0, False, False)


def progress(node: Node) -> Progress:
    return _progress(node, Request.LEARNING)


def reason(node: Node, refused: Progress) -> str:
    return refusal(refused.status, refused.channel, refused.fewest, node.label().channels)


def running_image(node: Node) -> bytes:
    image = b""
    while part := _ask(node, Request.READ_IMAGE, struct.pack("<I", len(image))):
        image += part
        if len(image) > _LARGEST_IMAGE:
            break
    if struct.pack("<I", zlib.crc32(image[:-4])) != image[-4:]:
        raise node.error("changed its profile while it was being read. Try again.")
    return image


def running_profile(node: Node) -> Profile:
    node.refresh()
    image, label = running_image(node), node.label()
    with node.decoding():
        return decode(image, label.channels, label.regimes, rate_hz=label.rate_hz)


def sample_rate(node: Node) -> float:
    """That of its profile; or else as timed from here, to about 2%."""
    if rate_hz := node.label().rate_hz:
        return rate_hz
    first, begun, seen = node.status().samples, time.monotonic(), 0
    while seen < _TIMED_SAMPLES and time.monotonic() - begun < _LONGEST_TIMING_SECONDS:
        time.sleep(_TIMING_SECONDS)
        seen = node.status().samples - first
    if seen <= 0:
        raise node.error("takes no samples, so its rate is not known. Give --samples in place of --duration.")
    return seen / (time.monotonic() - begun)

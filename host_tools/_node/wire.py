"""Frames and field layouts, as docs/protocol.md defines them."""

from __future__ import annotations

import re
import struct
import zlib
from enum import IntEnum
from typing import Any, NamedTuple

VERSION = 2
REPLY = 0x40
#: By the version of the protocol.
EVENT_BYTES = {1: 28, 2: 32}
#: A failed reading among int32 samples.

_MARK = b"\x7e"
_SPECIAL = re.compile(rb"[\x01-\x05\n\r\x11\x13\x7d\x7e]")
_ESCAPED = re.compile(rb"\x7d(.)", re.DOTALL)
_HEAD = struct.Struct("<BH")
_EVENT = struct.Struct("<QQfHBB4s")
_EVENT_ADDITION = struct.Struct("<BBH")
_CRC_BYTES = 4
_LONGEST_FRAME = 2 * (_HEAD.size + 0xFFFF + _CRC_BYTES)


class Request(IntEnum):
    IDENTIFY = 0x20
    STATUS = 0x21
    READ_LABEL = 0x22
    LOAD_BEGIN = 0x23
    LOAD_DATA = 0x24
    LOAD_COMMIT = 0x25
    SET_MODE = 0x26
    REPLAY = 0x27
    REPLAY_2 = 0x28
    SCORE = 0x29
    LEARN = 0x30
    LEARNING = 0x31
    READ_IMAGE = 0x32
    HEALTH = 0x3E


class Notice(IntEnum):
    BOOT = 0x50
    EVENT = 0x51
    SAMPLE = 0x52
    EVENT_2 = 0x53
    GAP = 0x5E


class Status(IntEnum):
    OK = 0
    UNKNOWN = 1
    MALFORMED = 2
    STATE = 3
    TOO_LARGE = 4
    CORRUPT = 5
    UNSUPPORTED = 6
    NO_PROFILE = 7
    NO_SENSOR = 8


class Mode(IntEnum):
    WATCH = 0
    STREAM = 1
    REPLAY = 2


class Format(IntEnum):
    FLOAT32 = 0
    INT32 = 1
    COUNTS = 2


class Frame(NamedTuple):
    kind: int
    sequence: int
    payload: bytes


def encode_frame(kind: int, sequence: int, payload: bytes = b"") -> bytes:
    body = _HEAD.pack(kind, sequence) + payload
    body += zlib.crc32(body).to_bytes(_CRC_BYTES, "little")
    return _MARK + _SPECIAL.sub(lambda found: bytes((0x7D, found[0][0] ^ 0x20)), body) + _MARK


class FrameReader:
    """Finds the sound frames in a byte stream, however it is cut up."""

    def __init__(self) -> None:
        self._partial = b""

    def feed(self, data: bytes) -> list[Frame]:
        *pieces, partial = (self._partial + data).split(_MARK)
        self._partial = partial[-_LONGEST_FRAME:]
        frames = []
        for piece in pieces:
            body = _ESCAPED.sub(lambda found: bytes((found[1][0] ^ 0x20,)), piece)
            body, crc = body[:-_CRC_BYTES], body[-_CRC_BYTES:]
            if len(body) >= _HEAD.size and zlib.crc32(body) == int.from_bytes(crc, "little"):
                kind, sequence = _HEAD.unpack_from(body)
                frames.append(Frame(kind, sequence, body[_HEAD.size :]))
        return frames


def event_members(packed: bytes) -> dict[str, Any]:
    """The keywords of make_event. `value` is 0 if the node has had no event."""
    start, end, value, window, side, count, channels = _EVENT.unpack_from(packed)
    members = dict(
        start=start, end=end, side=side, value=value, window=window, channels=list(channels[:count])
    )
    if addition := packed[_EVENT.size :]:
        members["kind"], members["regime"], members["pitch"] = _EVENT_ADDITION.unpack(addition)
    return members

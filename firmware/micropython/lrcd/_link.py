"""The frames of docs/protocol.md, over standard input and output."""

import select
import struct
import sys

from ._math import const
from ._profile import crc32

MAX_PAYLOAD = const(288)  # 64 channels fit, and a board's input buffer still holds most of a frame

_FLAG = const(0x7E)
_ESCAPE = const(0x7D)
_OVERHEAD = const(7)
_ESCAPED = (_ESCAPE, _FLAG, 0x01, 0x02, 0x03, 0x04, 0x05, 0x0A, 0x0D, 0x11, 0x13)  # the escape itself first
_BYTES_A_TURN = const(64)  # so that a flood of bytes cannot starve the sensor


def frame(kind: int, sequence: int, payload: "bytes | bytearray") -> bytes:
    body = struct.pack("<BH", kind, sequence) + payload
    body += struct.pack("<I", crc32(body))
    for byte in _ESCAPED:
        body = body.replace(bytes((byte,)), bytes((_ESCAPE, byte ^ 0x20)))
    return b"\x7e" + body + b"\x7e"


class Link:
    def __init__(self) -> None:
        self.write = sys.stdout.buffer.write
        self._read = sys.stdin.buffer.readinto
        self._poll = select.poll()
        self._poll.register(sys.stdin, select.POLLIN)
        self._byte = bytearray(1)
        self._body = memoryview(bytearray(MAX_PAYLOAD + _OVERHEAD))
        self._size = self._flip = 0

    def _has_byte(self, wait_ms: int) -> bool:
        for _ in self._poll.ipoll(wait_ms):
            return self._read(self._byte) == 1
        return False

    def receive(self, wait_ms: int) -> "memoryview | None":
        """A sound frame, from its kind to its checksum, if one has come. It lasts until the next call."""
        body = self._body
        for _ in range(_BYTES_A_TURN):
            if not self._has_byte(wait_ms):
                break
            wait_ms = 0
            byte, size = self._byte[0], self._size
            if byte == _FLAG:
                self._size = self._flip = 0
                if _OVERHEAD <= size <= len(body) and _is_sound(body[:size]):
                    return body[:size]
            elif byte == _ESCAPE and not self._flip:
                self._flip = 0x20
            elif size <= len(body):
                if size < len(body):
                    body[size] = byte ^ self._flip
                self._size, self._flip = size + 1, 0
        return None


def _is_sound(body: memoryview) -> bool:
    return crc32(body[:-4]) == struct.unpack("<I", body[-4:])[0]

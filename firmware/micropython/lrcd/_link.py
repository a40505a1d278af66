"""The frames of docs/protocol.md, over standard input and output."""

import struct
import sys
from time import sleep_ms, sleep_us

from ._math import const
from ._profile import crc32

if False:
    from typing import Any

VERSION = const(2)
MAX_PAYLOAD = const(288)  # 64 channels fit, and a board's input buffer still holds most of a frame

_FLAG = const(0x7E)
_ESCAPE = const(0x7D)
_OVERHEAD = const(7)
# The escape itself comes first.
_ESCAPED = (b"\x7d", b"\x7e", b"\x01", b"\x02", b"\x03", b"\x04", b"\x05", b"\n", b"\r", b"\x11", b"\x13")
_BYTES_A_TURN = const(64)  # so that a flood of bytes cannot starve the sensor
_TICK_MS = const(10)  # an ESP32's poll sleeps on to the next of these
_GRACE_MS = const(1000)


def frame(kind: int, sequence: int, payload: "bytes | bytearray") -> bytes:
    body = struct.pack("<BH", kind, sequence) + payload
    body += struct.pack("<I", crc32(body))
    for byte in _ESCAPED:
        if byte in body:  # most are not, and asking allocates nothing
            body = body.replace(byte, bytes((_ESCAPE, byte[0] ^ 0x20)))
    return b"\x7e" + body + b"\x7e"


class Link:
    """`busy` says that the last `receive` found bytes."""

    def __init__(self) -> None:
        self.write = getattr(sys.stdout, "buffer", sys.stdout).write
        self._byte = bytearray(1)
        self._body = memoryview(bytearray(MAX_PAYLOAD + _OVERHEAD))
        self._size = self._flip = 0
        self.busy = False
        try:
            import select

            self._read = sys.stdin.buffer.readinto
            self._poll: Any = select.poll()
            self._poll.register(sys.stdin, select.POLLIN)
        except (ImportError, AttributeError, OSError):  # such a board hears no host, but it can still watch
            self._poll = None

    def _is_ready(self, wait_ms: int) -> bool:
        for _ in self._poll.ipoll(wait_ms) if self._poll else ():
            return True
        return False

    def _has_byte(self, wait_ms: int) -> bool:
        return self._is_ready(wait_ms) and self._read(self._byte) == 1

    def sleep(self, wait_us: int) -> None:
        """For no longer than that, and less if the host sends something in a long wait."""
        wait_ms = wait_us // 1000
        if wait_ms > _TICK_MS and self._poll:
            self._is_ready(wait_ms - _TICK_MS)
        elif wait_ms:
            sleep_ms(wait_ms)
        else:
            sleep_us(wait_us)

    def wants_prompt(self) -> bool:
        """Whether a Ctrl-C was meant. A person sends another, which interrupts this. mpremote sends a CR and
        then a Ctrl-A, which must be left for the REPL to read. Requests that went unread may come first."""
        print("\nPress Ctrl-C twice to stop the node.")
        self._size = self._flip = 0
        before, wait_ms = _FLAG, _GRACE_MS
        for _ in range(len(self._body)):
            if not self._has_byte(wait_ms):
                break
            if self._byte[0] == 0x0D and before == _FLAG:
                return self._is_ready(_GRACE_MS)
            before, wait_ms = self._byte[0], 0
        return not self._poll

    def receive(self) -> "memoryview | None":
        """A sound frame, from its kind to its checksum, if one has come. It lasts until the next call."""
        body = self._body
        self.busy = False
        for _ in range(_BYTES_A_TURN):
            if not self._has_byte(0):
                break
            self.busy = True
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

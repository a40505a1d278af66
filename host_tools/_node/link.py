"""Requests and replies over a serial port that may drop, damage or repeat bytes."""

from __future__ import annotations

import errno
import math
import os
import re
import secrets
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager

import serial

from edge_lrcd import InputError
from host_tools._errors import NodeError
from host_tools._ports import BOOT_SECONDS, LEAVE_BOOT_LOADER, close_gently, open_gently
from host_tools._recording import printable

from .wire import REPLY, Frame, FrameReader, Notice, encode_frame

BAUD = 115200
TIMEOUT = 5.0
BITS_A_BYTE = 10

_POLL = 0.01
_REMEMBERED_BYTES = 512
_FIRST_PATIENCE = 0.25
_LEAST_PATIENCE = 0.03


class NoAnswer(NodeError):
    """The port works, but no reply came in time."""


def _why_closed(error: Exception) -> str:
    number = getattr(error, "errno", None)
    if number in (errno.EAGAIN, errno.EBUSY) or "PermissionError" in str(error):
        return "another program is using it. Close that serial monitor or terminal."
    if number == errno.EACCES:
        return "permission denied. On Linux, join the group that owns it, such as dialout."
    if number == errno.ENOENT or "FileNotFoundError" in str(error):
        from serial.tools.list_ports import comports

        found = ", ".join(sorted(entry.device for entry in comports())[:8])
        return f"there is no such port. Check the cable{f', or choose one of {found}' if found else ''}."
    if number == errno.EISDIR or "Could not configure" in str(error):
        return "it is not a serial port. Give one such as /dev/ttyACM0 or COM3."
    return printable(str(error))


@contextmanager
def open_link(port: str, *, baud: int = BAUD, timeout: float = TIMEOUT) -> Iterator[Link]:
    if not 0 < timeout < math.inf or not 0 < baud < 2**31:
        raise InputError("the baud rate and the time-out must be finite and above 0.")
    port = os.fspath(port)
    try:
        stream = serial.serial_for_url(
            port, baud, timeout=_POLL, write_timeout=timeout, exclusive=True, do_not_open=True
        )
        open_gently(stream)
    except (OSError, ValueError) as error:
        raise NodeError(f"cannot open {printable(port)}: {_why_closed(error)}") from None
    try:
        yield Link(stream, printable(port), timeout)
    finally:
        close_gently(stream)


class Link:
    """One request at a time, repeated until it is answered. Notices queue up meanwhile."""

    def __init__(self, stream: serial.Serial, name: str, timeout: float) -> None:
        self.name, self.timeout = name, timeout
        #: Requests sent again, so far.
        self.retries = 0
        self._stream = stream
        self._reader = FrameReader()
        self._notices: deque[Frame] = deque()
        self._sequence = secrets.randbits(16)
        self._patience = _FIRST_PATIENCE
        self._answered = False
        self._bytes_heard = 0
        self._frames_heard = 0
        self._last_heard = b""
        # How many more replies the last request may get, and how long its first one took.
        self._echoes, self._took = 0, 0.0

    @contextmanager
    def _port_errors(self) -> Iterator[None]:
        try:
            yield
        except serial.SerialTimeoutException:
            raise self._silence() from None
        except OSError:
            raise NodeError(
                f"lost {self.name}: the node was unplugged, or another program is reading the port."
            ) from None

    def _receive(self) -> list[Frame]:
        """Wait briefly for bytes. Queue the notices among them, and return the other frames."""
        with self._port_errors():
            data = self._stream.read(1)
            data += self._stream.read(self._stream.in_waiting)
        self._bytes_heard += len(data)
        self._last_heard = (self._last_heard + data)[-_REMEMBERED_BYTES:]
        others = []
        for frame in self._reader.feed(data):
            self._frames_heard += 1
            if frame.kind in tuple(Notice):
                self._notices.append(frame)
            else:
                others.append(frame)
        return others

    def notices(self) -> Iterator[Frame]:
        """Those that have come, after a brief wait for more."""
        self._receive()
        while self._notices:
            yield self._notices.popleft()

    def _startup_failure(self) -> NoAnswer | None:
        """What the main.py of a MicroPython node prints every second if it cannot import the program."""
        if not (reasons := re.findall(rb"edge-lrcd cannot start: (.*?)\r?\n", self._last_heard)):
            return None
        reason = printable(reasons[-1].decode(errors="replace"))
        cause = " Its files were compiled for another version of MicroPython." if ".mpy" in reason else ""
        return NoAnswer(f"the node on {self.name} cannot start: {reason}.{cause} Run edge-lrcd flash again.")

    def _silence(self) -> NoAnswer:
        if failure := self._startup_failure():
            return failure
        if self._answered:
            return NoAnswer(
                f"the node on {self.name} stopped answering for {self.timeout:g} s. "
                "Check its power and cable; if it is only slow, raise --timeout."
            )
        if self._last_heard.count(b"~ ") > 1 and not self._frames_heard:  # IDENTIFY begins so
            return NoAnswer(
                f"no node answered on {self.name}: it only echoes, as MicroPython's prompt does. The node "
                "program was stopped, is not installed, or failed to start, as after a firmware upgrade. "
                "Reset the board, and if that does not help, run edge-lrcd flash."
            )
        heard = "it sends something else" if self._bytes_heard else "it is silent"
        return NoAnswer(
            f"no node answered on {self.name} within {self.timeout:g} s: {heard}. Check the port and --baud, "
            "and that the board runs the node program (edge-lrcd flash, or export --node). "
            "If mpremote or an editor has stopped that program, reset the board."
        )

    def _let_boot(self) -> list[Frame]:
        """Opening the port may have reset the board, and requests would keep it in its boot loader."""
        with self._port_errors():
            self._stream.write(LEAVE_BOOT_LOADER)
        until, frames = time.monotonic() + min(BOOT_SECONDS, 0.7 * self.timeout), []
        while not self._frames_heard and time.monotonic() < until:
            frames = self._receive()
        return frames

    def request(self, kind: int, payload: bytes = b"", *, work: float = 0.0) -> bytes:
        """The payload of the reply. The node may take `work` seconds on top of the time-out."""
        previous, self._sequence = self._sequence, (self._sequence + 1) & 0xFFFF
        frame = encode_frame(kind, self._sequence, payload)
        sending = len(frame) * BITS_A_BYTE / self._stream.baudrate
        begun = again_at = time.monotonic()
        sent = 0
        let_boot = False
        while True:
            replies = []
            if time.monotonic() >= again_at and sent and not (self._frames_heard or let_boot):
                replies, let_boot = self._let_boot(), True
            elif time.monotonic() >= again_at:
                with self._port_errors():
                    self._stream.write(frame)
                again_at = time.monotonic() + sending + self._wait(sent)
                self.retries += sent > 0
                sent += 1
            for reply in replies or self._receive():
                if (reply.kind, reply.sequence) == (kind + REPLY, self._sequence):
                    self._echoes, self._took = sent - 1, time.monotonic() - begun
                    # After a repeat the time says little, but it is better than no estimate.
                    if (sent == 1 or not self._answered) and not (work or (let_boot and sent > 1)):
                        self._expect(max(self._took, self._patience / 4))
                    self._answered = True
                    return reply.payload
                if reply.kind & REPLY and reply.sequence == previous and self._echoes:
                    # Nothing was lost: the node is slow, and is still working through the repeats.
                    self._echoes -= 1
                    self._expect(self._took)
                    begun = time.monotonic()
                    again_at = begun + sending + self._patience
            if time.monotonic() > begun + sending + work + self.timeout:
                raise self._silence()

    def _wait(self, repeats: int) -> float:
        """Many tries get through a bad link. But a node not yet heard may be slow, and must not be buried."""
        growth, longest = (1.3, self.timeout / 16) if self._bytes_heard else (2.0, self.timeout / 4)
        return min(self._patience * growth**repeats, max(self._patience, longest))

    def _expect(self, seconds: float) -> None:
        self._patience = min(max(2 * seconds, _LEAST_PATIENCE), self.timeout / 2)

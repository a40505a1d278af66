"""Opening and closing a serial port without resetting its board, or else waiting the reset out."""

from __future__ import annotations

import sys
from contextlib import suppress
from functools import reduce
from operator import xor

import serial

if sys.platform != "win32":
    import fcntl

#: Silence in which an Arduino's boot loader gives up and starts the sketch.
BOOT_SECONDS = 1.6

_SILICON_LABS = 0x10C4


def _stk500_message(body: bytes) -> bytes:
    message = bytes([0x1B, 0, 0, len(body), 0x0E]) + body
    return message + bytes([reduce(xor, message)])


#: Once a Mega's boot loader has heard a byte, it waits far longer, unless it is told to leave programming
#: mode. The zeros in front end any message that it took a request for. The padding keeps the length and the
#: checksum clear of the keys that stop or reset MicroPython.
LEAVE_BOOT_LOADER = bytes(4) + _stk500_message(b"\x11\0\0\0\0\x20")


def _sets_lines_apart(port: str | None) -> bool:
    """The Windows driver of the CP210x, which most ESP32 boards have, raises RTS and DTR one by one."""
    if sys.platform != "win32":
        return False
    from serial.tools.list_ports import comports

    return any(
        found.device.lower() == str(port).lower() and found.vid == _SILICON_LABS for found in comports()
    )


def open_gently(stream: serial.Serial) -> None:
    """An ESP32 is held in reset whenever RTS is on and DTR is off."""
    if not _sets_lines_apart(stream.port):
        stream.open()
        return
    stream.rts = stream.dtr = False
    stream.open()
    stream.dtr = True
    stream.rts = True


def close_gently(stream: serial.Serial) -> None:
    with suppress(OSError):
        if sys.platform == "win32":  # it would drop DTR first; elsewhere both lines drop at once
            stream.rts = False
            stream.dtr = False
        elif isinstance(stream, serial.Serial):
            # A process that another thread is just starting shares the descriptor, and would keep the lock.
            fcntl.flock(stream.fileno(), fcntl.LOCK_UN)
    stream.close()

"""Opening and closing a port: its lock, and DTR and RTS on a model of an ESP32 on Windows."""

import os
from contextlib import ExitStack
from types import SimpleNamespace

import pytest
import serial
from serial.tools import list_ports

from host_tools import _ports
from host_tools._micropython.remote import Remote
from host_tools._node.link import open_link

CP210X, CH340 = 0x10C4, 0x1A86


class Esp32OnWindows:
    """The board is in reset while RTS is on and DTR is off. Closing drops DTR first."""

    def __init__(self, vendor):
        vars(self).update(port="COM3", vendor=vendor, is_open=False, rts=True, dtr=True, resets=0)
        vars(self)["lines"] = {"rts": False, "dtr": False}

    def _drive(self, **lines):
        self.lines.update(lines)
        self.resets += self.lines["rts"] and not self.lines["dtr"]

    def __setattr__(self, name, value):
        vars(self)[name] = value
        if name in self.lines and self.is_open:
            self._drive(**{name: value})

    def open(self):
        self.is_open = True
        if self.vendor == CP210X:
            self._drive(rts=self.rts)
        self._drive(rts=self.rts, dtr=self.dtr)

    def close(self):
        self._drive(dtr=False)
        self._drive(rts=False)


@pytest.mark.parametrize("vendor", [CP210X, CH340])
def test_opening_and_closing_the_port_does_not_reset_an_esp32(monkeypatch, vendor):
    plain, board = Esp32OnWindows(vendor), Esp32OnWindows(vendor)
    plain.open()
    plain.close()
    monkeypatch.setattr(_ports, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(serial, "serial_for_url", lambda *_, **__: board)
    monkeypatch.setattr(list_ports, "comports", lambda: [SimpleNamespace(device="COM3", vid=vendor)])
    with open_link("COM3"):
        # Boards with their own USB send nothing until DTR is on.
        assert board.lines == {"rts": True, "dtr": True}
    assert plain.resets and not board.resets


def test_a_closed_port_is_free_though_a_starting_process_still_has_its_descriptor(monkeypatch, tmp_path):
    open_port = serial.Serial.open

    def open_and_share(stream):
        open_port(stream)
        stack.callback(os.close, os.dup(stream.fd))  # as between a fork and its exec

    monkeypatch.setattr(serial.Serial, "open", open_and_share)
    with ExitStack() as stack:
        near, far = (stack.enter_context(open(end, "rb", buffering=0)) for end in os.openpty())
        port = os.ttyname(far.fileno())
        with open_link(port):
            pass
        Remote(port, tmp_path).reboot()
        with open_link(port):
            assert near.read(100).endswith(b"\x04")

"""Emulated nodes. Each is reached through a pseudo-terminal, by the same code as a board."""

from __future__ import annotations

import os
import socket
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any

from edge_lrcd import InputError
from host_tools._errors import NodeError
from host_tools._micropython.emulator import emulated_board
from host_tools._paths import firmware_dir
from host_tools._process import child

from .building import MACHINES, QEMU, missing_packages, node_program

EMULATORS = (*MACHINES, "micropython")

_START_SECONDS = 20


@dataclass
class QemuBoard:
    port: str
    process: subprocess.Popen[bytes]
    _monitor: socket.socket

    def _await_prompt(self) -> bytes:
        heard = b""
        while not heard.endswith(b"(qemu) "):
            if not (more := self._monitor.recv(4096)):
                raise ConnectionError
            heard += more
        return heard

    def ask_monitor(self, command: str) -> bytes:
        self._monitor.sendall(f"{command}\n".encode())
        return self._await_prompt()

    def reset(self) -> None:
        """Press the reset button."""
        self.ask_monitor("system_reset")


@contextmanager
def qemu_board(emulator: str, program: bytes | None = None) -> Iterator[QemuBoard]:
    """Run an ELF file, by default the node program with no profile."""
    import tty

    if missing := missing_packages():
        raise NodeError(
            f"emulating {emulator} needs packages that are missing. "
            f"On Debian or Ubuntu: sudo apt-get install {' '.join(missing)}"
        )
    machine = MACHINES[emulator]
    with ExitStack() as stack:
        # Files with no name, so that nothing is left behind if the host is killed.
        kernel, complaints = (stack.enter_context(tempfile.TemporaryFile()) for _ in range(2))
        kernel.write(program or node_program(machine))
        kernel.seek(0)
        ours, theirs = map(stack.enter_context, socket.socketpair())
        # Holding the port open keeps the line up between one client and the next.
        uart, port = (stack.enter_context(open(end, "r+b", buffering=0)) for end in os.openpty())
        tty.setraw(port.fileno())
        command = [QEMU, "-M", machine.name, "-nodefaults", "-display", "none", "-icount", "shift=8"]
        # The multiplexer is there for its buffer, which helps a UART with no FIFO. No byte is its escape key.
        command += ["-chardev", "stdio,id=uart,signal=off,mux=on", "-echr", "256", "-serial", "chardev:uart"]
        command += ["-chardev", f"socket,id=monitor,fd={theirs.fileno()}", "-mon", "chardev=monitor"]
        command += ["-kernel", f"/dev/fd/{kernel.fileno()}"]
        inherited = (theirs.fileno(), kernel.fileno())
        process = stack.enter_context(
            child(command, stdin=uart, stdout=uart, stderr=complaints, pass_fds=inherited)
        )
        theirs.close()
        uart.close()
        ours.settimeout(_START_SECONDS)
        board = QemuBoard(os.ttyname(port.fileno()), process, ours)
        try:
            board._await_prompt()
        except OSError:
            complaints.seek(0)
            raise NodeError(
                f"{QEMU} did not start: {complaints.read(2000).decode(errors='replace')}"
            ) from None
        yield board


def emulated(emulator: str) -> AbstractContextManager[Any]:
    """A node with the example sensor and no profile. The value has `.port` and `.reset()`."""
    if emulator not in EMULATORS:
        raise InputError(f"there is no emulator {emulator!r}. Choose one of {', '.join(EMULATORS)}.")
    if os.name != "posix":
        raise NodeError("emulators need pseudo-terminals. On Windows, run edge-lrcd under WSL.")
    if emulator in MACHINES:
        return qemu_board(emulator)
    return emulated_board(sensor=firmware_dir() / "micropython" / "sensor.py")

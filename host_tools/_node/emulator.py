"""Emulated nodes. Each is reached through a pseudo-terminal, by the same code as a board."""

from __future__ import annotations

import os
import select
import signal
import socket
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass
from typing import IO, Any

from edge_lrcd import InputError
from host_tools._errors import NodeError
from host_tools._micropython.emulator import emulated_board
from host_tools._paths import firmware_dir
from host_tools._process import child

from .building import BOOT_LOADER, MACHINES, MEGA_SIMULATOR, Machine, built, missing_packages, node_program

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


@dataclass
class MegaBoard:
    port: str
    process: subprocess.Popen[bytes]

    def _await_reset(self) -> bool:
        news = self.process.stdout
        assert news
        return bool(select.select([news], [], [], _START_SECONDS)[0] and news.read(1))

    def reset(self) -> None:
        """Press the reset button."""
        self.process.send_signal(signal.SIGUSR1)
        self._await_reset()


def _machine(emulator: str) -> Machine:
    if missing := missing_packages(emulator):
        raise NodeError(
            f"emulating {emulator} needs packages that are missing. "
            f"On Debian or Ubuntu: sudo apt-get install {' '.join(missing)}"
        )
    return MACHINES[emulator]


@contextmanager
def _nameless_file(content: bytes = b"") -> Iterator[IO[bytes]]:
    """Nothing is left behind if the host is killed."""
    with tempfile.TemporaryFile() as file:
        file.write(content)
        file.seek(0)
        yield file


@contextmanager
def _serial_line() -> Iterator[tuple[IO[bytes], str]]:
    """The board's end, and the name of the host's. Holding that open keeps the line up between clients."""
    import tty

    near, far = os.openpty()
    with open(near, "r+b", buffering=0) as uart, open(far, "r+b", buffering=0):
        tty.setraw(far)
        yield uart, os.ttyname(far)


def _did_not_start(name: str, complaints: IO[bytes]) -> NodeError:
    complaints.seek(0)
    return NodeError(f"{name} did not start: {complaints.read(2000).decode(errors='replace')}")


@contextmanager
def mega_board(program: bytes | None = None) -> Iterator[MegaBoard]:
    """Run an ELF file behind the Mega's own boot loader, by default the node program with no profile."""
    machine = _machine("arduino-mega")
    with ExitStack() as stack:
        sketch = stack.enter_context(_nameless_file(program or node_program(machine)))
        complaints = stack.enter_context(_nameless_file())
        uart, port = stack.enter_context(_serial_line())
        # A file in memory, since a folder for temporary files may not allow programs to run.
        simulator = stack.enter_context(open(os.memfd_create("simulator"), "wb", buffering=0))
        simulator.write(built(MEGA_SIMULATOR))
        inherited = (simulator.fileno(), sketch.fileno())
        command = [*(f"/dev/fd/{descriptor}" for descriptor in inherited), BOOT_LOADER, port]
        process = stack.enter_context(
            child(
                command, stdin=uart, stdout=subprocess.PIPE, stderr=complaints, pass_fds=inherited, bufsize=0
            )
        )
        uart.close()
        board = MegaBoard(port, process)
        if not board._await_reset():
            raise _did_not_start("simavr", complaints)
        yield board


@contextmanager
def qemu_board(emulator: str, program: bytes | None = None) -> Iterator[QemuBoard]:
    """Run an ELF file, by default the node program with no profile."""
    machine = _machine(emulator)
    with ExitStack() as stack:
        kernel = stack.enter_context(_nameless_file(program or node_program(machine)))
        complaints = stack.enter_context(_nameless_file())
        ours, theirs = map(stack.enter_context, socket.socketpair())
        uart, port = stack.enter_context(_serial_line())
        command = [*machine.qemu.split(), "-nodefaults", "-display", "none", "-icount", "shift=8"]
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
        board = QemuBoard(port, process, ours)
        try:
            board._await_prompt()
        except OSError:
            raise _did_not_start(command[0], complaints) from None
        yield board


def emulated(emulator: str) -> AbstractContextManager[Any]:
    """A node with the example sensor and no profile. The value has `.port` and `.reset()`."""
    if emulator not in EMULATORS:
        raise InputError(f"there is no emulator {emulator!r}. Choose one of {', '.join(EMULATORS)}.")
    if os.name != "posix":
        raise NodeError("emulators need pseudo-terminals. On Windows, run edge-lrcd under WSL.")
    if emulator in MACHINES:
        return qemu_board(emulator) if MACHINES[emulator].qemu else mega_board()
    return emulated_board(sensor=firmware_dir() / "micropython" / "sensor.py")

"""A MicroPython board without hardware: the real interpreter behind a pseudo-terminal."""

from __future__ import annotations

import os
import select
import shutil
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from edge_lrcd import Profile
from edge_lrcd._files import StrPath

from .._errors import NodeError
from .export import firmware_file, library_files
from .interpreter import read_waiting
from .repl import Repl
from .tools import write_files

_TICK_SECONDS = 0.02
_READER_SECONDS = 0.2  # how long output waits for a reader before it is dropped, as on a UART


class Board:
    """`port` is its serial port, and the folder `root` is its storage."""

    def __init__(self, stack: ExitStack, root: Path, heap_bytes: int) -> None:
        import tty

        self.root = root
        self._wire, far_end = os.openpty()
        stack.callback(os.close, self._wire)
        stack.callback(os.close, far_end)  # held open, so that the port outlasts each host that uses it
        tty.setraw(far_end)
        os.set_blocking(self._wire, False)
        self.port = os.ttyname(far_end)
        self._unheard = False
        self._repl = Repl(root, heap_bytes, self._write)
        stack.callback(self._repl.power_off)
        self._repl.power_on()
        self._bridge: threading.Thread | None = None
        self._stop = threading.Event()
        stack.callback(self._stop_bridge)
        self._start_bridge()

    @property
    def watchdog_resets(self) -> int:
        return self._repl.watchdog_resets

    def reset(self) -> None:
        """Cut the power, and boot again."""
        self._stop_bridge()
        read_waiting(self._wire)
        self._repl.power_on()
        self._start_bridge()

    def _start_bridge(self) -> None:
        self._stop.clear()
        self._bridge = threading.Thread(target=self._serve, daemon=True)
        self._bridge.start()

    def _stop_bridge(self) -> None:
        self._stop.set()
        if self._bridge:
            self._bridge.join()

    def _write(self, data: bytes) -> None:
        while data:
            patience = 0 if self._unheard else _READER_SECONDS
            self._unheard = not select.select([], [self._wire], [], patience)[1]
            if self._unheard:
                return
            with suppress(BlockingIOError):
                data = data[os.write(self._wire, data) :]

    def _serve(self) -> None:
        repl = self._repl
        with suppress(NodeError):  # a board that cannot boot again falls silent, which the host reports
            while not self._stop.is_set():
                output, outcomes = repl.interpreter.output, repl.interpreter.outcomes
                ready = select.select([self._wire, output, outcomes], [], [], _TICK_SECONDS)[0]
                if output in ready:
                    repl.pass_output()
                repl.note_feeding()
                if outcomes in ready:
                    repl.take_outcome()
                repl.take_input(read_waiting(self._wire) if self._wire in ready else b"")
                repl.check_watchdog()


@contextmanager
def emulated_board(
    profile: Profile | None = None,
    *,
    sensor: StrPath | None = None,
    root: StrPath | None = None,
    heap_bytes: int = 1 << 20,
) -> Iterator[Board]:
    """A board that runs the node program, with `profile` and the file `sensor` if they are given.

    With `root`, nothing is installed: the board boots from that folder as it is.
    """
    with ExitStack() as stack:
        if root is None:
            root = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="lrcd-board-")))
            write_files(root / "lib", library_files(profile))
            write_files(root, {"main.py": firmware_file("main.py")})
            if sensor:
                shutil.copyfile(sensor, root / "sensor.py")
        yield Board(stack, Path(root).resolve(), heap_bytes)

"""What a board does around its programs, and the unix port does not: booting, REPLs, Ctrl-C, the watchdog."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from .interpreter import Interpreter, read_waiting

_CTRL_A, _CTRL_B, _CTRL_C, _CTRL_D = b"\x01", b"\x02", b"\x03", b"\x04"
_RAW_PASTE = b"\x05A"
_PASTE_WINDOW = 128
_BANNER = b"MicroPython on a board emulated by edge-lrcd\r\n>>> "
_RAW_BANNER = b"raw REPL; CTRL-B to exit\r\n>"
_SIGNAL_SECONDS = 0.05  # for Ctrl-C to land before the bytes that follow it
_INTERRUPT_SECONDS = 2.0  # a program that has had a Ctrl-C, and leaves its input for this long, is ended


class Repl:
    """The unix port raises Ctrl-C from a signal handler. Inside its allocator, that can make it die, at once
    or a little later, or wait on its own lock for ever. A board does neither, so the interpreter is replaced.
    """

    def __init__(self, root: Path, heap_bytes: int, write: Callable[[bytes], None]) -> None:
        self._root, self._heap_bytes, self._write = root, heap_bytes, write
        self._power = ExitStack()
        self.watchdog_resets = 0

    def power_off(self) -> None:
        self._power.close()

    def power_on(self) -> None:
        self._raw = False
        self._pending = b""
        self._starves_at = math.inf  # a soft reboot leaves the watchdog running
        self._boot()

    def _start_interpreter(self) -> None:
        self.power_off()
        self.interpreter = Interpreter(self._power, self._root, self._heap_bytes)

    def _boot(self) -> None:
        self._start_interpreter()
        self._line = b""
        self._pasting = False
        self._forget_interrupt()
        self._scripts = ["boot.py"] if self._raw else ["boot.py", "main.py"]
        self._booting = True
        self._run_next_script()

    def _forget_interrupt(self) -> None:
        self._interrupted_at = -math.inf
        self._caught_up_at = math.inf

    def _run_next_script(self) -> None:
        while self._scripts:
            if (script := self._root / self._scripts.pop(0)).is_file():
                self._run(script.read_bytes(), script.name)
                return
        self._booting = self._running = False
        self._write(_RAW_BANNER if self._raw else _BANNER)

    def _run(self, source: bytes, origin: str = "<stdin>", mode: str = "exec") -> None:
        self._running = True
        self._line = b""
        self.interpreter.run(source, origin, mode)

    def _print(self, text: bytes) -> None:
        """The unix port cannot tell text from bytes, so this also rewrites what goes to stdout.buffer."""
        self._write(text.replace(b"\n", b"\r\n"))

    def pass_output(self) -> None:
        self._print(read_waiting(self.interpreter.output))

    def take_outcome(self) -> None:
        try:
            failure = self.interpreter.outcome()
        except EOFError:
            recently = time.monotonic() < self._interrupted_at + _INTERRUPT_SECONDS
            if self._running and not recently:  # machine.reset(), or a crash
                self.power_on()
            else:
                self._replace_interpreter()
            return
        if failure is not None:
            self._end_program(failure)

    def _replace_interpreter(self) -> None:
        self._pending = self.interpreter.take_back_input() + self._pending
        self._start_interpreter()
        if self._running:
            self._end_program(b"KeyboardInterrupt: \n")

    def _end_program(self, failure: bytes) -> None:
        self.pass_output()
        self._pending = self.interpreter.take_back_input() + self._pending
        self._running = False
        self._forget_interrupt()
        if self._booting:
            self._print(failure)
            self._run_next_script()
        else:
            self._print(b"\x04" + failure + b"\x04>" if self._raw else failure + b">>> ")

    def note_feeding(self) -> None:
        if seconds := self.interpreter.feeding():
            self._starves_at = time.monotonic() + seconds

    def check_watchdog(self) -> None:
        self.note_feeding()
        if time.monotonic() > self._starves_at:
            self.watchdog_resets += 1
            self.power_on()

    def take_input(self, data: bytes) -> None:
        """Call it now and then with nothing, too: bytes that follow a Ctrl-C wait for a moment."""
        self._pending += data
        if self._interrupted_at > 0 and not self.interpreter.has_unread_input():
            self._caught_up_at = time.monotonic()
        elif time.monotonic() > self._caught_up_at + _INTERRUPT_SECONDS:
            self._replace_interpreter()
        while self._pending and time.monotonic() > self._interrupted_at + _SIGNAL_SECONDS:
            if self._running:
                before, interrupt, self._pending = self._pending.partition(_CTRL_C)
                self.interpreter.send(before)
                if interrupt:
                    self.interpreter.interrupt()
                    self._interrupted_at = self._caught_up_at = time.monotonic()
            else:
                key, self._pending = self._pending[:1], self._pending[1:]
                (self._take_pasted if self._pasting else self._take_key)(key)

    def _take_pasted(self, key: bytes) -> None:
        if key in (_CTRL_C, _CTRL_D):
            self._pasting = False
            self._write(b"\x04")
            self._run(self._line if key == _CTRL_D else b"raise KeyboardInterrupt")
        else:
            self._line += key
            if len(self._line) % _PASTE_WINDOW == 0:
                self._write(b"\x01")

    def _take_key(self, key: bytes) -> None:
        if key == _CTRL_A and self._raw and self._line == _RAW_PASTE:
            self._line, self._pasting = b"", True
            self._write(b"R\x01" + _PASTE_WINDOW.to_bytes(2, "little") + b"\x01")
        elif key in (_CTRL_A, _CTRL_B):
            self._raw, self._line = key == _CTRL_A, b""
            self._write(b"\r\n" + (_RAW_BANNER if self._raw else _BANNER))
        elif key == _CTRL_C or (key == b"\r" and not self._raw and not self._line):
            self._line = b""
            self._write(b"" if self._raw else b"\r\n>>> ")
        elif key == _CTRL_D and not self._line:
            self._write(b"OK" * self._raw + b"\r\nMPY: soft reboot\r\n")
            self._boot()
        elif self._raw and key == _CTRL_D:
            self._write(b"OK")
            self._run(self._line)
        elif self._raw:
            self._line += key
        elif key == b"\r":
            self._write(b"\r\n")
            self._run(self._line, mode="single")
        elif key >= b" ":
            self._line += key
            self._write(key)

"""Drives a node through the mpremote command, with the time-outs that it lacks."""

from __future__ import annotations

import ast
import os
import subprocess
import sys
from collections.abc import Mapping
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import Any

import serial

from .._errors import NodeError
from .._ports import close_gently, open_gently
from .._process import child
from .._recording import printable
from .export import firmware_file

_MARK = "lrcd answer "
_FIRST_ANSWER_SECONDS = 8.0
_STEP_SECONDS = 60.0
_BYTES_A_SECOND = 300  # a third of what mpremote manages over a slow UART
_CHUNK_BYTES = 1024  # the watchdog is fed after each
_BAUD = 115200  # mpremote's
_TO_PROMPT = b"\r\x03\r\x02"  # the friendly REPL, from which a reboot runs main.py
_PUT = """
def put(path, mode, content):
    with open(path, mode) as file:
        file.write(content)
    feed()
"""


class Remote:
    """Each step starts with a soft reset, which does not run main.py, so it has the node's whole memory."""

    def __init__(self, port: str, folder: Path) -> None:
        self.port, self._folder = port, folder

    def probe(self, tests: list[str]) -> Any:
        return self._evaluate("reach it", ["probe.py"], f"probe({tests!a})", _FIRST_ANSWER_SECONDS)

    def call(self, function: str, *arguments: object) -> Any:
        """Run a function of installer.py. Its arguments travel as literals."""
        sources = ["probe.py", "lrcd_boot.py", "installer.py"]
        return self._evaluate(function, sources, f"{function}(*{arguments!a})", _STEP_SECONDS)

    def copy(self, files: Mapping[str, bytes], slot: str) -> None:
        programs = [firmware_file("probe.py") + _PUT.encode()]
        for name, content in files.items():
            for at in range(0, len(content) or 1, _CHUNK_BYTES):
                arguments = (f"{slot}/{name}", "ab" if at else "wb", content[at : at + _CHUNK_BYTES])
                programs.append(f"put{arguments!a}".encode())
        self._run("copy to it", programs, _STEP_SECONDS + sum(map(len, files.values())) / _BYTES_A_SECOND)

    def reboot(self, *, hard: bool = False) -> None:
        """Only a hard reset stops a watchdog."""
        with suppress(OSError, ValueError):
            line = serial.serial_for_url(self.port, _BAUD, write_timeout=2, exclusive=True, do_not_open=True)
            open_gently(line)
            try:
                line.write(_TO_PROMPT + (b"import machine; machine.reset()\r" if hard else b"\x04"))
                line.flush()
            finally:
                close_gently(line)

    def _evaluate(self, aim: str, sources: list[str], call: str, seconds: float) -> Any:
        answer = f"print({_MARK!r} + repr({call}))\n".encode()
        output = self._run(aim, [b"".join(map(firmware_file, sources)) + answer], seconds)
        try:
            return ast.literal_eval(output.rpartition(_MARK)[2].strip().splitlines()[0])
        except (ValueError, SyntaxError, IndexError):
            raise NodeError(
                f"the node on {self.port} gave a garbled answer. Check the cable, and flash again."
            ) from None

    def _run(self, aim: str, programs: list[bytes], seconds: float) -> str:
        arguments = []
        for number, program in enumerate(programs):
            (self._folder / f"{number}.py").write_bytes(program)
            arguments += ["run", f"{number}.py", "+"]
        return self._mpremote(aim, arguments[:-1], seconds)

    def _mpremote(self, aim: str, arguments: list[str], seconds: float) -> str:
        port = os.path.abspath(self.port) if os.path.exists(self.port) and os.name == "posix" else self.port
        command = [sys.executable, "-m", "mpremote", "connect", f"port:{port}", *arguments]
        options: dict[str, Any] = dict(
            cwd=self._folder, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
        )
        started: AbstractContextManager[subprocess.Popen[bytes]]
        started = child(command, **options) if os.name == "posix" else subprocess.Popen(command, **options)
        with started as process:
            try:
                output = process.communicate(timeout=seconds)[0].decode(errors="replace")
            except subprocess.TimeoutExpired:
                process.kill()
                cure = "Check the port and the cable, and reset the board."
                if aim == "rehearse":
                    cure = "Check that sensor.py only defines read(), and has no endless loop of its own."
                raise NodeError(
                    f"no MicroPython answered on {self.port} within {seconds:.0f} s. {cure}"
                ) from None
        if process.returncode:
            said = printable(output.strip().rpartition("\n")[2])
            raise NodeError(
                f"mpremote failed at the step '{aim}' on {self.port}: {said}. "
                "Check the port, and flash again."
            )
        return output

"""Drives a node through the mpremote command, with the time-outs that it lacks."""

from __future__ import annotations

import ast
import os
import subprocess
import sys
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from .._errors import NodeError
from .._process import child
from .._recording import printable
from .export import firmware_file

_MARK = "lrcd answer "
_FIRST_ANSWER_SECONDS = 8.0
_STEP_SECONDS = 60.0
_BYTES_A_SECOND = 300  # a third of what mpremote manages over a slow UART


def _program(call: str) -> bytes:
    answer = f"print({_MARK!r} + repr({call}))\n".encode()
    return firmware_file("lrcd_boot.py") + firmware_file("installer.py") + answer


class Remote:
    """Each step starts with a soft reset, which does not run main.py, so it has the node's whole memory."""

    def __init__(self, port: str, folder: Path) -> None:
        self.port, self._folder = port, folder

    def greet(self) -> None:
        self._mpremote("reach it", ["exec", "pass"], _FIRST_ANSWER_SECONDS)

    def call(self, function: str, *arguments: object) -> Any:
        """Run a function of installer.py. Its arguments travel as literals."""
        (self._folder / "step.py").write_bytes(_program(f"{function}(*{arguments!a})"))
        output = self._mpremote(function, ["run", "step.py"], _STEP_SECONDS)
        try:
            return ast.literal_eval(output.rpartition(_MARK)[2].strip())
        except (ValueError, SyntaxError):
            raise NodeError(
                f"the node on {self.port} gave a garbled answer. Check the cable, and flash again."
            ) from None

    def copy(self, names: list[str], slot: str, size: int) -> None:
        self._mpremote(
            "copy to it", ["fs", "cp", "-r", *names, f":{slot}/"], _STEP_SECONDS + size / _BYTES_A_SECOND
        )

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
                raise NodeError(
                    f"no MicroPython answered on {self.port} within {seconds:.0f} s. "
                    "Check the port and the cable, and reset the board."
                ) from None
        if process.returncode:
            said = printable(output.strip().rpartition("\n")[2])
            raise NodeError(
                f"mpremote failed at the step '{aim}' on {self.port}: {said}. "
                "Check the port, and flash again."
            )
        return output

"""Child processes that never outlive the host."""

from __future__ import annotations

import os
import signal
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

# The second read returns when the pipe closes, which it does even if the host is killed.
_GUARD = 'read -r group && { read -r _; kill -9 "-$group"; }'


@contextmanager
def child(argv: Sequence[str], **options: Any) -> Iterator[subprocess.Popen[bytes]]:
    """Run `argv` in a session of its own, out of Ctrl-C's reach, and end that session with the block."""
    with (
        subprocess.Popen(
            ["/bin/sh", "-c", _GUARD],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        ) as guard,
        subprocess.Popen(argv, start_new_session=True, **options) as process,
    ):
        try:
            assert guard.stdin
            os.write(guard.stdin.fileno(), b"%d\n" % process.pid)
            yield process
        finally:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(process.pid, signal.SIGKILL)
            guard.kill()

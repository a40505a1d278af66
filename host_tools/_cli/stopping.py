"""Ctrl-C as a request to stop, for commands that run until told to."""

from __future__ import annotations

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager


@contextmanager
def until_stopped(limit: float | None = None) -> Iterator[Callable[[], bool]]:
    """Gives a test for "time is up, or Ctrl-C was pressed". The signal itself interrupts no write."""
    stopped = threading.Event()
    deadline = time.monotonic() + limit if limit else None
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                stack.callback(signal.signal, number, signal.signal(number, lambda *_: stopped.set()))
        yield lambda: stopped.is_set() or (deadline is not None and time.monotonic() >= deadline)

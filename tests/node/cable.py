"""A serial cable that misbehaves on demand."""

import os
import random
import select
import threading
import time
import tty
from contextlib import contextmanager


def faithful(data):
    return data


@contextmanager
def cable(port, to_node=faithful, to_host=faithful):
    """A new port that leads to `port`. Each function turns the bytes sent into those that arrive."""
    near, far = os.openpty()
    tty.setraw(far)
    node = os.open(port, os.O_RDWR | os.O_NOCTTY)
    stop = threading.Event()

    def carry(source, sink, change):
        while not stop.is_set():
            if select.select([source], [], [], 0.02)[0]:
                try:
                    data = change(os.read(source, 4096))
                    while data and not stop.is_set():
                        if select.select([], [sink], [], 0.02)[1]:
                            data = data[os.write(sink, data[:256]) :]
                except OSError:
                    return

    threads = [
        threading.Thread(target=carry, args=way) for way in ((near, node, to_node), (node, near, to_host))
    ]
    for thread in threads:
        thread.start()
    try:
        yield os.ttyname(far)
    finally:
        stop.set()
        for thread in threads:
            thread.join()
        for descriptor in (near, far, node):
            os.close(descriptor)


class Damage:
    """Drops, flips or repeats about one byte in `every`."""

    def __init__(self, every, seed):
        self._every, self._random = every, random.Random(seed)
        self.done = 0

    def __call__(self, data):
        changed = bytearray()
        for byte in data:
            if self._random.randrange(self._every):
                changed.append(byte)
            else:
                self.done += 1
                changed += self._random.choice(
                    [b"", bytes([byte ^ 1 << self._random.randrange(8)]), bytes([byte] * 2)]
                )
        return bytes(changed)


def by_frame(change):
    """Apply `change` to each whole frame, marks included."""
    partial = b""

    def split(data):
        nonlocal partial
        *pieces, partial = (partial + data).split(b"~")
        return b"".join(change(b"~" + piece + b"~") for piece in pieces if piece)

    return split


def delayed(seconds):
    return by_frame(lambda frame: time.sleep(seconds) or frame)

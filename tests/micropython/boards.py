"""A sensor for emulated boards, and ways to ask them what they do."""

import subprocess
import sys
import time

from edge_lrcd._event import make_event
from host_tools._micropython.emulator import emulated_board
from host_tools._node import wire
from host_tools._node.client import connect

from .runtimes import interpreter
from .streams import noise

SAMPLES = noise(260)
SAMPLES[80:120, 1] *= 4

#: Plays SAMPLES once, and logs what the alarm handler is told.
SENSOR = f"""
import struct

RATE_HZ = 5000
TIMEOUT_S = 600
data = {SAMPLES.astype("<f4").tobytes()}
rows = (struct.unpack_from("<4f", data, at) for at in range(0, len(data), 16))

def read():
    for row in rows:
        return row

def on_alarm(event):
    with open("alarms.log", "a") as log:
        log.write(repr((event.start, event.end, event.side, event.channels)) + "\\n")
"""


def board(*arguments, **options):
    interpreter()
    return emulated_board(*arguments, **options)


def mpremote(port, *arguments, cwd=None):
    command = [sys.executable, "-m", "mpremote", "connect", port, *arguments]
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, timeout=60)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def wait_for(condition):
    deadline = time.monotonic() + 30
    while not (outcome := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return outcome


def watched(port, profiles, count=260):
    """Which profile the node runs, and its last event once it has seen `count` samples."""
    with connect(port, timeout=15) as node:
        [profile] = filter(node.identity.runs, profiles)
        wait_for(lambda: node.status().samples >= count)
        return profile, make_event(profile, **wire.event_members(node.status().event))

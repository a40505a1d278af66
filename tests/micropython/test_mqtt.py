"""The MQTT example on an emulated board, against Mosquitto on this machine."""

import getpass
import json
import re
import shutil
import signal
import socket
from contextlib import contextmanager, suppress

from support import need_tool

from host_tools._micropython import tools
from host_tools._micropython.export import package_files
from host_tools._node.client import connect
from host_tools._process import child

from .boards import board, wait_for
from .streams import WHITE

#: Channel b shakes while the file `fault` exists.
SENSOR = b"""
import os, random
RATE_HZ = 200
def read():
    shake = 9 if "fault" in os.listdir() else 1
    return [size * random.uniform(-1.7, 1.7) for size in (1, shake, 1, 1)]
"""


@contextmanager
def broker(folder, port):
    """It keeps the subscriber's session, so that no message hangs on who reconnects first."""
    settings = f"listener {port} 127.0.0.1\nallow_anonymous true\nuser {getpass.getuser()}\nlog_dest none\n"
    (folder / "broker.conf").write_text(f"{settings}persistence true\npersistence_location {folder}/\n")
    program = shutil.which("mosquitto", path="/usr/sbin") or need_tool("mosquitto")

    def is_up():
        with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
            return True

    with child([program, "-c", str(folder / "broker.conf")]) as process:
        wait_for(is_up)
        yield process
        process.terminate()
        process.wait()


def test_events_and_the_score_arrive_and_the_watch_outlasts_the_broker(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as spare:
        port = spare.getsockname()[1]
    files = package_files(WHITE)
    main = files["mqtt.py"].decode()
    for name, value in {"PORT": port, "STATUS_EVERY_S": 0.2, "PATIENCE_S": 0.5}.items():
        main = re.sub(rf"(?m)^{name} = \d+", f"{name} = {value}", main)
    tools.write_files(tmp_path / "board", files | {"main.py": main.encode(), "sensor.py": SENSOR})
    log, fault = tmp_path / "heard", tmp_path / "board/fault"
    subscribe = [need_tool("mosquitto_sub"), *f"-h 127.0.0.1 -p {port} -c -i log -q 1 -v -t".split(), "#"]

    def heard(topic):
        lines = (line.partition(" ") for line in log.read_text().split("\n")[:-1])
        return [json.loads(message) for name, _, message in lines if name == f"edge-lrcd/pump/{topic}"]

    def endings():
        return {event["start"] for event in heard("event") if event["end"] and event["channels"][0] == "b"}

    def shake(client):
        fault.touch()
        wait_for(lambda: client.status().alarm)
        fault.unlink()
        wait_for(lambda: not client.status().alarm)

    with board(root=tmp_path / "board") as node, connect(node.port) as client, open(log, "w") as output:
        with broker(tmp_path, port) as process, child(subscribe, stdout=output):
            wait_for(lambda: any(0 < (status.get("score") or 0) < 1 for status in heard("status")))
            shake(client)
            wait_for(lambda: len(endings()) == 1)
            process.send_signal(signal.SIGSTOP)  # as when the network goes
            shake(client)
            process.send_signal(signal.SIGCONT)
            wait_for(lambda: len(endings()) == 2)
        shake(client)
        with broker(tmp_path, port), child(subscribe, stdout=output):
            wait_for(lambda: len(endings()) == 3)
    assert heard("event")[0]["end"] is None and heard("event")[0]["kind"] == "noise"

"""record, flash and monitor."""

import json
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from dataclasses import replace

import numpy as np
import pytest
import serial
from node.cable import by_frame, cable, delayed
from node.rigs import WHITE, need_emulator
from support import AWKWARD_NAMES, ROOT

import host_tools
from edge_lrcd import Window
from host_tools._micropython.emulator import emulated_board
from host_tools._node.client import connect
from host_tools._node.emulator import emulated
from host_tools._node.wire import REPLY, FrameReader, Mode, Notice, Request, encode_frame

SLOW_SENSOR = """
from time import ticks_ms
RATE_HZ = 100
ready_at = 0
def read():
    global ready_at
    if ticks_ms() >= ready_at:
        ready_at = ticks_ms() + 100
        return [1]
"""
# The raw readings are far past this threshold, so the node is always in alarm.
ALARMED = replace(
    WHITE, channels=["=1+1", "two\nlines\x1b[2J", "température"], windows=[Window(4, max_threshold=9.0)]
)


def has_kind(frame, kind):
    return any(found.kind == kind for found in FrameReader().feed(frame))


@contextmanager
def emulate_command(emulator):
    """The port that it prints. It must end cleanly on Ctrl-C."""
    command = [sys.executable, "-m", "host_tools", "emulate", need_emulator(emulator), "--json"]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE) as process:
        try:
            yield json.loads(process.stdout.readline())["port"]
        finally:
            process.send_signal(signal.SIGINT)
    assert process.returncode == 0


@pytest.mark.parametrize("emulator", ["cortex-m0", "micropython"])
def test_emulate_record_calibrate_flash_monitor(emulator, cli, tmp_path):
    recording, profile, sensor = (tmp_path / name for name in ("healthy.csv", "pump.json", "sensor.py"))
    with emulate_command(emulator) as port:
        if emulator == "micropython":
            example = (ROOT / "firmware/micropython/sensor.py").read_text()
            sensor.write_text(example.replace("RATE_HZ = 100", "RATE_HZ = 400"))
            assert cli("flash", "--port", port, "--no-profile", "--sensor", sensor).status == 0
        assert (
            cli("record", "--port", port, "-o", recording, "--samples", 600, "--names", "x,y,z").status == 0
        )
        read = host_tools.read_recording(recording)
        assert read.channels == ["x", "y", "z"] and len(read) == 600 and 20 < read.rate_hz < 500
        assert cli("calibrate", recording, "--window", 16, "--side", "max", "-o", profile).status == 0

        flashed = cli("flash", profile, "--port", port)
        assert flashed.status == 0 and "stored and running" in flashed.out and not flashed.err
        outcome = cli("monitor", "--port", port, "--events", 1, "--duration", 60, "--json")
    event = json.loads(outcome.out)
    assert event["side"] == "max" and set(event["channels"]) <= {"x", "y", "z"}


def test_record_counts_lost_samples_and_ignores_repeats(microbit, cli, tmp_path):
    seen = []

    def unreliable(frame):
        if not has_kind(frame, Notice.SAMPLE):
            return frame
        seen.append(frame)
        return frame * {5: 0, 6: 0, 9: 2, 20: 0}.get(len(seen) - 1, 1)

    with connect(microbit.port) as node:
        node.load(ALARMED)
    with cable(microbit.port, to_host=by_frame(unreliable)) as port:
        outcome = cli("record", "--port", port, "-o", tmp_path / "r.csv", "--samples", 40, "--json")
    assert json.loads(outcome.out)["lost"] == 3 and "3 samples were lost" in outcome.err
    read = host_tools.read_recording(tmp_path / "r.csv")
    assert read.channels == list(ALARMED.channels) and len(read) == 40
    assert ",=1+1" not in (tmp_path / "r.csv").read_text(encoding="utf-8")
    with connect(microbit.port) as node:
        assert node.status().mode == Mode.WATCH


@pytest.mark.parametrize("ending", ["Ctrl-C", "reset"])
def test_a_recording_that_is_cut_short_is_a_valid_file(microbit, tmp_path, ending):
    path = tmp_path / "r.csv"
    command = [
        sys.executable,
        "-m",
        "host_tools",
        "record",
        "--port",
        microbit.port,
        "-o",
        path,
        "--duration",
        "60",
    ]
    with subprocess.Popen(
        command, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    ) as host:
        while host.poll() is None and not (path.exists() and path.stat().st_size > 1000):
            time.sleep(0.05)
        microbit.reset() if ending == "reset" else host.send_signal(signal.SIGINT)
        printed = host.communicate()[0]
    read = host_tools.read_recording(path)
    assert read.channels == ["ch0", "ch1", "ch2"] and np.isfinite(read.samples).all()
    assert f" {len(read)} samples" in printed
    assert (host.returncode, "has reset" in printed) == ((2, True) if ending == "reset" else (0, False))


def test_record_follows_the_nodes_clock_over_its_turn_and_warns_of_a_full_link(microbit, cli, tmp_path):
    def retimed(sent):
        if not has_kind(sent, Notice.SAMPLE):
            return sent
        ((kind, _, payload),) = FrameReader().feed(sent)
        clock = (int.from_bytes(payload[:4], "little") - 10) * 5000 % 2**30
        return encode_frame(kind, 0, payload[:4] + clock.to_bytes(4, "little") + payload[8:])

    with cable(microbit.port, to_host=by_frame(retimed)) as port:
        arguments = ["record", "--port", port, "-o", tmp_path / "r.csv", "--samples", 30, "--json"]
        easy, full = cli(*arguments), cli(*arguments, "--baud", 64000)
    assert json.loads(easy.out)["rate_hz"] == pytest.approx(200)
    assert not easy.err and "may have slowed the sensor" in full.err


def test_record_and_monitor_take_over_from_a_host_that_died(microbit, cli, tmp_path):
    with connect(microbit.port) as node:
        node.load(ALARMED)
        node.set_mode(Mode.STREAM, lease=60)
        time.sleep(0.3)
    # The delay lets samples of the old stream arrive first.
    with cable(microbit.port, to_node=delayed(0.1)) as port:
        assert "; 0 lost" in cli("record", "--port", port, "-o", tmp_path / "r.csv", "--samples", 5).out
    with connect(microbit.port) as node:
        node.set_mode(Mode.REPLAY, lease=60)
    assert "ALARM" in cli("monitor", "--port", microbit.port, "--events", 1, "--duration", 20).out


def test_with_no_host_a_node_boots_its_profile_reports_and_lights_its_led(microbit):
    def led():
        return int(microbit.ask_monitor("xp /1wx 0x50000504").split(b": ")[-1].split()[0], 16)

    assert not led()
    with connect(microbit.port) as node:
        node.load(ALARMED, store=True)
    with serial.Serial(microbit.port, timeout=20) as line:
        microbit.reset()
        reader, kinds = FrameReader(), []
        while kinds[-2:] != [Notice.BOOT, Notice.EVENT]:
            byte = line.read()
            assert byte
            kinds += [frame.kind for frame in reader.feed(byte)]
    assert led()


@pytest.mark.parametrize("sensor", ["", "def read(): raise OSError(5)"])
def test_a_recording_that_cannot_start_leaves_the_old_file(cli, tmp_path, sensor):
    (tmp_path / "sensor.py").write_text(sensor)
    (path := tmp_path / "r.csv").write_text("precious")
    need_emulator("micropython")
    with emulated_board(sensor=tmp_path / "sensor.py") as board:
        outcome = cli("record", "--port", board.port, "-o", path, "--duration", 20)
    assert outcome.status == 2 and "no sensor" in outcome.err and path.read_text() == "precious"


def test_a_sensor_that_is_slower_than_its_rate_loses_nothing(cli, tmp_path):
    (tmp_path / "sensor.py").write_text(SLOW_SENSOR)
    need_emulator("micropython")
    with emulated_board(sensor=tmp_path / "sensor.py") as board:
        outcome = cli("record", "--port", board.port, "-o", tmp_path / "r.csv", "--samples", 8, "--json")
    saved = json.loads(outcome.out)
    assert saved["lost"] == 0 and saved["rate_hz"] < 20


def test_monitor_names_the_channels_safely_even_if_every_notice_is_lost(microbit, cli):
    assert "no profile" in cli("monitor", "--port", microbit.port).err
    with connect(microbit.port) as node:
        node.load(ALARMED)
    with cable(
        microbit.port, to_host=by_frame(lambda frame: frame * (not has_kind(frame, Notice.EVENT)))
    ) as port:
        outcome = cli("monitor", "--port", port, "--events", 1, "--duration", 30)
    (line,) = outcome.out.splitlines()
    assert "ALARM samples 3 onward" in line and "température" in line and r"two\nlines\x1b[2J" in line


def test_monitor_carries_on_after_a_reset(microbit, cli):
    statuses = []

    def reset_at_the_fourth_status(frame):
        if has_kind(frame, Request.STATUS + REPLY):
            statuses.append(frame)
            if len(statuses) == 4:
                microbit.reset()
        return frame

    with connect(microbit.port) as node:
        node.load(ALARMED, store=True)
    with cable(microbit.port, to_host=by_frame(reset_at_the_fourth_status)) as port:
        outcome = cli("monitor", "--port", port, "--events", 2, "--duration", 30)
    assert outcome.status == 0 and outcome.out.count("ALARM") == 2 and "restarted" in outcome.err


def test_flash_goes_on_past_a_port_that_fails_and_says_which_boards_store(cli, tmp_path):
    profile = replace(WHITE, channels=AWKWARD_NAMES)
    profile.save(tmp_path / "p.json")
    with ExitStack() as stack:
        m0, m4 = (
            stack.enter_context(emulated(need_emulator(name))).port for name in ("cortex-m0", "cortex-m4")
        )
        outcome = cli("flash", "--json", "--port", f"{m0},{tmp_path}/gone", "--port", m4, tmp_path / "p.json")
        assert "does not store" in cli("flash", tmp_path / "p.json", "--port", m4).out
        assert "C node" in cli("flash", "--no-profile", "--port", m4).err
        assert "give a profile" in cli("flash", "--port", m4).err
        for port in (m0, m4):
            with connect(port) as node:
                assert node.identity.runs(profile)
    assert outcome.status == 2 and "no such port" in outcome.err and "watches nothing" in outcome.err
    assert [node.get("stored") for node in json.loads(outcome.out)["nodes"]] == [True, None, False]

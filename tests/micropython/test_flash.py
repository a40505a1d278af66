"""flash, through the real mpremote, to an emulated board."""

import os
from dataclasses import replace

import pytest

from edge_lrcd import Detector, InputError, Profile, Window
from host_tools import NodeError
from host_tools._micropython import flash as flashing
from host_tools._micropython import remote, tools
from host_tools._micropython.repl import Repl
from host_tools._micropython.sensors import own_files
from host_tools._node.client import connect
from host_tools._node.flashing import flash_micropython

from .boards import SAMPLES, SENSOR, board, mpremote, watched
from .streams import WHITE

OLD = WHITE
NEW = Profile(["'); 1/0 #", "é\x03\x04\r\n", "x\\"], [Window(32, max_threshold=3)], hold=5)
NEW_SENSOR = SENSOR.replace("return row", "return row[:3]")
EVENTS = {OLD: Detector(OLD).run(SAMPLES).events, NEW: Detector(NEW).run(SAMPLES[:, :3]).events}


def flash(profile, port, sensor=None, **options):
    return flash_micropython(profile, port, flashing.Setup(own_files([sensor]) if sensor else {}, **options))


def contents(root):
    files = (path for path in root.rglob("*") if path.is_file() and path.suffix != ".log")
    return {path.relative_to(root).as_posix(): path.read_bytes() for path in files}


def detecting_profile(port):
    profile, event = watched(port, [OLD, NEW])
    assert event == EVENTS[profile][-1]
    return profile


@pytest.fixture(scope="module")
def sensors(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sensors")
    tools.write_files(folder, {"old.py": SENSOR.encode(), "it's new.py": NEW_SENSOR.encode()})
    return {OLD: folder / "old.py", NEW: folder / "it's new.py"}


@pytest.fixture(scope="module")
def first_flash(tmp_path_factory, sensors):
    root = tmp_path_factory.mktemp("blank")
    with board(root=root) as node:
        return flash(OLD, node.port, sensor=sensors[OLD]), contents(root)


@pytest.fixture
def storage(first_flash, tmp_path):
    """Of a board that has been flashed with OLD."""
    tools.write_files(tmp_path / "storage", first_flash[1])
    return tmp_path / "storage"


def test_a_blank_board_is_flashed_and_detects_after_a_reboot(first_flash, storage):
    done, files = first_flash
    assert done.running and not done.warnings
    assert files["lrcd_a/lrcd/_core.mpy"][2] >> 2, "the header names no CPU, so this is bytecode"
    assert not [name for name in files if name.startswith("lrcd_a/") and name.endswith(".py")]
    with board(root=storage) as node:
        assert detecting_profile(node.port) == OLD
        assert mpremote(node.port, "eval", "6 * 7").strip() == "42"


def test_a_power_cut_after_any_command_leaves_the_old_detector_or_the_new(
    storage, sensors, tmp_path, monkeypatch
):
    states = [contents(storage)]
    take_outcome = Repl.take_outcome

    def take_snapshot(repl):
        take_outcome(repl)
        if not repl._running and (state := contents(storage)) != states[-1]:
            states.append(state)

    with monkeypatch.context() as patch, board(root=storage) as node:
        patch.setattr(Repl, "take_outcome", take_snapshot)
        assert flash(NEW, node.port, sensor=sensors[NEW]).running
        with connect(node.port) as client:
            assert client.label().channels == list(NEW.channels)
    *writing, final = states
    assert len(writing) > 40
    assert final["sensor.py.bak"] == SENSOR.encode()

    # While the spare slot fills, one state for each file stands for the others. The switch is a single
    # command, so its moments are built: `ready` cut at each byte, and a rename that FAT left half done.
    filling = list({len(state): state for state in writing}.values())
    ready = final["lrcd_b/ready"]
    cut_short = [writing[-1] | {"lrcd_b/ready": ready[:size]} for size in range(len(ready))]
    unsettled = writing[-1] | {"lrcd_b/ready": ready}
    half_renamed = {name: content for name, content in unsettled.items() if name != "sensor.py"}
    expected = [(state, OLD) for state in filling + cut_short]
    expected += [(state, NEW) for state in (unsettled, half_renamed, final)]
    for number, (state, profile) in enumerate(expected):
        tools.write_files(tmp_path / str(number), state)
        with board(root=tmp_path / str(number)) as node:
            assert detecting_profile(node.port) == profile

    # The next flash finishes moving the sensor file that the last one left in its slot.
    tools.write_files(tmp_path / "again", half_renamed)
    with board(root=tmp_path / "again") as node:
        flash(NEW, node.port)
        assert detecting_profile(node.port) == NEW
    assert contents(tmp_path / "again")["lrcd_a/ready"] == b"3 3 ready"


@pytest.mark.parametrize("step", ["reach it", "survey", "clear", "copy to it", "verify", "rehearse"])
def test_a_flash_that_is_interrupted_after_a_step_restarts_the_old_detector(
    step, storage, sensors, monkeypatch
):
    run = remote.Remote._mpremote

    def interrupt(self, aim, *arguments):
        output = run(self, aim, *arguments)
        if aim == step:
            raise KeyboardInterrupt
        return output

    monkeypatch.setattr(remote.Remote, "_mpremote", interrupt)
    with board(root=storage) as node:
        with pytest.raises(KeyboardInterrupt):
            flash(NEW, node.port, sensor=sensors[NEW])
        assert detecting_profile(node.port) == OLD


def test_a_file_that_was_written_wrongly_is_caught(storage, monkeypatch):
    copy = remote.Remote.copy

    def copy_badly(self, files, slot):
        copy(self, files, slot)
        with open(storage / slot / "lrcd_profile.mpy", "r+b") as file:
            file.seek(100)
            file.write(b"?")

    monkeypatch.setattr(remote.Remote, "copy", copy_badly)
    with board(root=storage) as node:
        with pytest.raises(NodeError, match="differ from those sent"):
            flash(NEW, node.port)
        assert detecting_profile(node.port) == OLD


@pytest.mark.parametrize(("length", "message"), [(4096, "needs over"), (800, "to start")])
def test_a_profile_that_is_too_large_is_refused(length, message, storage):
    large = Profile([f"c{i}" for i in range(64)], [Window(length, max_threshold=3)])
    with board(root=storage, heap_bytes=225_000) as node:
        with pytest.raises(NodeError, match=f"too little memory.*{message}"):
            flash(large, node.port)
        assert detecting_profile(node.port) == OLD
    assert (storage / "lrcd_b").exists() == (message == "to start")


def test_the_users_own_files_stay_unless_told_otherwise(storage):
    own = b"print('mine')\n"
    (storage / "main.py").write_bytes(own)
    calmer = replace(OLD, hold=3)
    with board(root=storage) as node:
        done = flash(calmer, node.port)
        assert not done.running
        assert "--replace-main" in done.warnings[0]
        assert (storage / "main.py").read_bytes() == own
        assert flash(calmer, node.port, replace_main=True).running
    assert (storage / "main.py.bak").read_bytes() == own
    assert (storage / "sensor.py").read_text() == SENSOR


def test_without_a_compiler_for_the_node_it_gets_source_files(storage, sensors, monkeypatch):
    # As if the node wanted .mpy version 7.
    monkeypatch.setattr(flashing, "compiled", lambda files, mpy, lean: tools.compiled(files, mpy + 1))
    with board(root=storage) as node:
        done = flash(NEW, node.port, sensor=sensors[NEW])
        assert detecting_profile(node.port) == NEW
    assert (storage / "lrcd_b/lrcd/_screen.py").exists()
    assert "source files" in done.warnings[0]


def test_a_node_can_be_set_up_to_record_before_there_is_a_profile(tmp_path, sensors):
    with board(root=tmp_path) as node:
        assert "no sensor" in flash(None, node.port).warnings[0]
        done = flash(None, node.port, sensor=sensors[OLD])
        assert done.running and not done.warnings
        with connect(node.port) as client:
            assert (client.identity.sensor_count, client.identity.input_count) == (4, 0)


def test_a_missing_or_silent_port_is_an_error(tmp_path, monkeypatch):
    with pytest.raises(NodeError, match="failed to access"):
        flash(OLD, str(tmp_path / "no-port"))
    monkeypatch.setattr(remote, "_FIRST_ANSWER_SECONDS", 1.5)
    near, far = os.openpty()
    with open(near, "rb"), open(far, "rb"), pytest.raises(NodeError, match="no MicroPython answered"):
        flash(OLD, os.ttyname(far))


@pytest.mark.parametrize("source", [None, b"def read(:", b"\xff\x00", b'{"read": 1}', b"x,y\n1,2\n"])
def test_a_bad_sensor_file_is_refused_before_the_port_is_opened(source, tmp_path):
    if source:
        (tmp_path / "sensor.py").write_bytes(source)
    with pytest.raises(InputError, match=r"sensor\.py"):
        flash(OLD, str(tmp_path / "no-port"), sensor=tmp_path / "sensor.py")

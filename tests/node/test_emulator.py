import contextlib
import os
import select
import signal
import subprocess
import sys
from pathlib import Path

import pytest
import serial
from node.rigs import WHITE, eventful, need_emulator, run
from support import ROOT

import host_tools
from host_tools._node import building
from host_tools._node.emulator import emulated, qemu_board

# Every process that this host starts inherits the write end of a pipe, which closes when the last one ends.
HOST = """
import subprocess, sys, time
from host_tools._node.emulator import emulated
start = subprocess.Popen.__init__
def marked(self, *arguments, pass_fds=(), **options):
    start(self, *arguments, pass_fds=(*pass_fds, int(sys.argv[2])), **options)
subprocess.Popen.__init__ = marked
with emulated(sys.argv[1]):
    print("up", flush=True)
    time.sleep(600)
"""


@pytest.mark.parametrize(
    ("emulator", "how"),
    [
        *((emulator, signal.SIGKILL) for emulator in ("cortex-m0", "arduino-mega", "micropython")),
        *((emulator, signal.SIGINT) for emulator in ("cortex-m0", "micropython")),
    ],
)
def test_no_emulator_outlives_its_host(emulator, how, tmp_path):
    need_emulator(emulator)
    watched, held = os.pipe()
    command = [sys.executable, "-c", HOST, emulator, str(held)]
    options = {"cwd": ROOT, "env": os.environ | {"TMPDIR": str(tmp_path)}, "pass_fds": [held]}
    with open(watched), subprocess.Popen(command, stdout=subprocess.PIPE, **options) as host:
        os.close(held)
        try:
            assert host.stdout.readline() == b"up\n"
            host.send_signal(how)
            assert select.select([watched], [], [], 30)[0]
        finally:
            host.kill()


def test_an_emulator_ends_with_its_block():
    with contextlib.suppress(KeyError), emulated(need_emulator("cortex-m4")) as board:
        assert board.process.poll() is None
        raise KeyError
    assert board.process.poll() is not None


@pytest.mark.parametrize("emulator", ["cortex-m4", "cortex-m0", "riscv32"])
def test_a_thousand_instructions_cost_a_thousand(emulator, tmp_path):
    build = building.MACHINES[need_emulator(emulator)].board
    source = Path(__file__).parent / "c/count_nops.c"
    run(build.compiler, *build.arguments.split(), source, "-o", tmp_path / "nops.elf", cwd=ROOT / "firmware")
    with (
        qemu_board(emulator, (tmp_path / "nops.elf").read_bytes()) as board,
        serial.Serial(board.port, timeout=0.2) as line,
    ):
        answer = b""
        for _ in range(100):  # the first question may come before the UART is on
            line.write(b"?")
            if len(answer := answer + line.read(2)) >= 2:
                break
    assert 1000 <= int.from_bytes(answer[:2], "little") <= 1020


def test_missing_packages_are_named(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(
        host_tools.NodeError, match="install gcc-arm-none-eabi libnewlib-arm-none-eabi qemu-system-arm"
    ):
        host_tools.replay(WHITE, eventful(), emulate="cortex-m4")


def test_the_cache_follows_the_sources_and_survives_damage(monkeypatch, tmp_path):
    source = tmp_path / "firmware/core/lrcd.c"
    source.parent.mkdir(parents=True)
    builds = []
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setattr(building, "firmware_dir", lambda: tmp_path / "firmware")
    monkeypatch.setattr(building, "_compile", lambda _: builds.append(source.read_bytes()) or builds[-1])
    machine = building.MACHINES[need_emulator("cortex-m0")]

    for text in (b"first", b"first", b"second"):
        source.write_bytes(text)
        assert building.node_program(machine) == text
    assert builds == [b"first", b"second"]
    for entry in (tmp_path / "edge-lrcd").iterdir():
        entry.write_bytes(entry.read_bytes()[:-1])
    assert building.node_program(machine) == b"second"
    monkeypatch.setenv("XDG_CACHE_HOME", str(source))
    assert building.node_program(machine) == b"second"

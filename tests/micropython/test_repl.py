"""The emulated board's Ctrl-C, which the unix port does not survive at every moment."""

import pytest
import serial

from .boards import board, wait_for

RAW_BANNER = b"raw REPL; CTRL-B to exit\r\n>"
ENTER_RAW_REPL = b"\r\x03\r\x01"  # as mpremote sends it: once, and without waiting in between

# Stands for an interpreter that Ctrl-C left waiting on its own allocator's lock.
STUCK = """
import time
while True:
    try:
        print("stuck")
        time.sleep(600)
    except KeyboardInterrupt:
        pass
"""


@pytest.fixture
def node(tmp_path):
    with board(root=tmp_path) as node:
        yield node


@pytest.fixture
def terminal(node):
    with serial.Serial(node.port, timeout=15) as terminal:
        yield terminal


def expect(terminal, ending):
    heard = terminal.read_until(ending)
    assert heard.endswith(ending)
    return heard


def test_a_ctrl_c_that_meets_the_end_of_a_program_loses_no_input(terminal):
    for _ in range(150):
        terminal.write(b"\x02no Python\r\x03\x01")
        expect(terminal, RAW_BANNER)


def test_a_program_that_outlasts_ctrl_c_is_ended_and_no_input_is_lost(terminal):
    terminal.write(f"exec({STUCK!r})\r".encode())
    expect(terminal, b"stuck\r\n")
    terminal.write(ENTER_RAW_REPL + b"print(6 * 7)\x04")
    assert b"KeyboardInterrupt" in expect(terminal, RAW_BANNER)
    assert expect(terminal, b"\x04>") == b"OK42\r\n\x04\x04>"


def test_an_interpreter_that_dies_at_the_prompt_is_not_a_reset(node, terminal):
    terminal.write(ENTER_RAW_REPL)
    expect(terminal, RAW_BANNER)
    dead = node._repl.interpreter
    dead._process.kill()
    wait_for(lambda: node._repl.interpreter is not dead)
    terminal.write(b"print(6 * 7)\x04")
    assert expect(terminal, b"\x04>") == b"OK42\r\n\x04\x04>"


def test_machine_reset_boots_again(node, terminal):
    (node.root / "main.py").write_text("print('booted')")
    terminal.write(ENTER_RAW_REPL + b"import machine; machine.reset()\x04")
    expect(terminal, b"booted\r\n")

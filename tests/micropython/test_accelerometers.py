"""The drivers, against models of the chips' registers, on a board with an exact clock."""

import numpy as np
import pytest

from .virtual import simulate

CHIPS = {"mpu6050": 0x68, "lis3dh": 0x18, "adxl345": 0x53}
COUNTS_PER_G = {  # in the ranges of 2, 4, 8 and 16 g
    "mpu6050": [16384, 8192, 4096, 2048],
    "lis3dh": [1000, 500, 250, 1000 / 12],
    "adxl345": [256] * 4,
}
every_chip = pytest.mark.parametrize("name", CHIPS)

# Each sample spells its own number, in steps of 1/50 g.
PRELUDE = """
from lrcd.{name} import {driver} as Driver
address = {address}
model = chips[address]
model._motion = lambda n: [(n % 100 - 50) / 50, (n // 100 - 50) / 50, -1]
def watch(seconds, *plan, pins=(4, 5), program=None, stream=True, **options):
    chip = Driver(*pins, **options)
    notes.append(chip.rate_hz)
    run(seconds, *plan, stream=stream, read=chip.read, rate_hz=chip.rate_hz, buffered=True, program=program)
"""


def drive(folder, name, script):
    return simulate(folder, PRELUDE.format(name=name, driver=name.upper(), address=CHIPS[name]) + script)


def spelled(outcome, name, range_g=4):
    """The chip's own number of each sample that came whole."""
    good = np.isfinite(outcome.values[:, 0])
    g = outcome.values[good] / COUNTS_PER_G[name][(2, 4, 8, 16).index(range_g)]
    assert g[:, 2] == pytest.approx(-1, abs=0.007)
    return np.rint(g[:, :2] * 50 + 50) @ [1, 100]


@every_chip
@pytest.mark.parametrize(
    ("range_g", "rate_hz", "speed"), [(2, 25, 1), (4, 200, 1.1), (8, 100, 0.9), (16, 50, 1)]
)
def test_every_sample_comes_once_and_the_chips_clock_sets_the_rate(name, range_g, rate_hz, speed, tmp_path):
    outcome = drive(tmp_path, name, f"model.speed = {speed}; watch(3, rate_hz={rate_hz}, range_g={range_g})")
    assert set(np.diff(spelled(outcome, name, range_g))) == set(np.diff(outcome.numbers)) == {1}
    steps = np.diff(outcome.seconds)[5:] * rate_hz * speed
    assert steps.mean() == pytest.approx(1, rel=0.015)
    assert steps.min() > 0.4 and steps.max() < 1.5, "or a recording would seem to have gaps"
    assert (outcome.late, outcome.skipped, outcome.gaps, outcome.faults) == (0, 0, [], [])


@pytest.mark.parametrize(
    ("name", "asked", "given"), [("mpu6050", 400, 1000 / 3), ("lis3dh", 5000, 400), ("adxl345", 700, 800)]
)
def test_it_takes_the_nearest_rate(name, asked, given, tmp_path):
    outcome = drive(tmp_path, name, f"watch(1.1, rate_hz={asked})")
    assert outcome.notes == [pytest.approx(given)]
    assert len(outcome.numbers) == pytest.approx(given, rel=0.03)


@every_chip
def test_a_short_stall_loses_nothing_and_an_overflow_is_a_gap(name, tmp_path):
    outcome = drive(tmp_path, name, "watch(3, (0.5, lambda _: stall(0.12)), (1, lambda _: stall(1.5)))")
    missed, counted = np.diff(spelled(outcome, name)) - 1, np.diff(outcome.numbers) - 1
    assert np.flatnonzero(missed).tolist() == np.flatnonzero(counted).tolist() == [missed.argmax()]
    assert outcome.skipped == counted.max() == pytest.approx(missed.max(), abs=1)
    assert outcome.gaps == [pytest.approx(2.5, abs=0.05)] and not outcome.trouble


@every_chip
def test_a_board_that_is_a_quarter_too_slow_says_so_however_deep_the_fifo(name, tmp_path):
    script = """
def slow_down(node):
    update = node.detector.update
    node.detector.update = lambda sample: stall(1.25 / 200) or update(sample)
watch(25, (0, slow_down), stream=False)
"""
    assert "losing readings often" in drive(tmp_path, name, script).trouble


def test_a_recording_that_begins_with_samples_in_the_fifo_has_even_stamps(tmp_path):
    script = """
def restart_stream(node):
    stall(0.1)
    node._station.set_mode(0)
    node._station.set_mode(1)
watch(1.5, (1, restart_stream))
"""
    outcome = drive(tmp_path, "mpu6050", script)
    seconds = outcome.seconds[np.flatnonzero(outcome.numbers == 0)[-1] :]
    assert (len(seconds) - 1) / (seconds[-1] - seconds[0]) == pytest.approx(200, rel=0.01)


@every_chip
def test_an_overflow_among_the_reads_of_one_batch_is_a_gap_too(name, tmp_path):
    script = """
read = model.read
def read_late(register, count):
    if count == 6:
        model.read = read
        stall(1)
    return read(register, count)
watch(2, (0.5, lambda _: setattr(model, "read", read_late)))
"""
    outcome = drive(tmp_path, name, script)
    assert np.count_nonzero(np.diff(spelled(outcome, name)) - 1) == len(outcome.gaps) == 1


@every_chip
def test_it_undoes_what_another_program_left_in_the_registers(name, tmp_path):
    script = """
left = {0x68: {0x6B: 0x20, 0x6C: 0x38, 0x23: 0xF8, 0x6A: 0x40},
        0x18: {0x20: 0x99, 0x23: 0x70}, 0x53: {0x2D: 12}}
for register, value in left[address].items():
    model.registers[register] = value
model.fifo = b"seven b"
watch(0.5)
"""
    assert set(np.diff(spelled(drive(tmp_path, name, script), name))) == {1}


@every_chip
def test_a_chip_that_is_plugged_in_late_at_its_other_address_is_found(name, tmp_path):
    script = "del chips[address]; watch(2, (1, lambda _: chips.update({Driver.ADDRESSES[1]: model})))"
    outcome = drive(tmp_path, name, script)
    assert "answers on I2C" in outcome.faults[0] and outcome.faults[1:] == [""]
    assert outcome.events[0] == [pytest.approx(16 / 200, abs=0.01), "invalid", False]
    assert len(spelled(outcome, name)) > 170


@every_chip
def test_a_chip_that_lost_power_is_started_again(name, tmp_path):
    outcome = drive(tmp_path, name, "watch(3, (0.5, lambda _: model.power_on()))")
    assert "has stopped giving samples" in outcome.faults[0] and outcome.faults[1:] == [""]
    assert np.count_nonzero(outcome.seconds > 2) == pytest.approx(200, abs=6) and outcome.gaps
    assert outcome.numbers[-1] == pytest.approx(2.9 * 200, abs=8), "the readings that it missed count as lost"


def test_another_chip_at_the_same_address_is_named(tmp_path):
    [fault] = drive(tmp_path, "mpu6050", "model.registers[0x75] = 0x70; watch(0.1)").faults
    assert "the chip at 0x68 is no MPU-6050: its identity is 0x70" in fault


def test_a_loop_that_polls_rarely_still_gets_every_sample(tmp_path):
    script = """
def program(node):
    while True:
        node.poll()
        clock.sleep_ms(100)
watch(2, program=program)
"""
    outcome = drive(tmp_path, "lis3dh", script)
    assert set(np.diff(spelled(outcome, "lis3dh"))) == {1} and len(outcome.numbers) > 350

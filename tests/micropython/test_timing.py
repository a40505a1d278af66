"""When a node reads its sensor, what it says of that, and what it does when the sensor gives nothing."""

from dataclasses import replace

import numpy as np
import pytest

from .virtual import DEAF, simulate

STAMPED = "read=lambda: [clock.now, 0, 0]"


@pytest.mark.parametrize("rate_hz", [30, 400, 1000])
def test_a_scheduler_tick_of_10_ms_does_not_bunch_the_readings(rate_hz, tmp_path):
    outcome = simulate(tmp_path, f"run(2.5, stream=True, rate_hz={rate_hz}, {STAMPED})", profile=None)
    assert np.diff(outcome.values[:, 0]) == pytest.approx(1e6 / rate_hz, abs=60)
    assert (outcome.late, outcome.skipped) == (0, 0)


def test_late_and_lost_readings_are_stamped_and_counted_as_they_were(tmp_path):
    plan = "(0.5, lambda _: stall(0.015)), (1, lambda _: stall(0.4))"
    outcome = simulate(tmp_path, f"run(2, {plan}, stream=True, rate_hz=400, {STAMPED})")
    read_at = outcome.values[:, 0] / 1e6
    assert outcome.seconds == pytest.approx(read_at, abs=2e-5)
    lateness = (read_at - read_at[0]) * 400 - outcome.numbers
    assert lateness.min() > -0.05
    assert outcome.late == np.count_nonzero(lateness > 0.5) >= 5
    assert outcome.skipped == outcome.numbers[-1] + 1 - len(outcome.numbers) == pytest.approx(160, abs=1)
    assert outcome.gaps == [pytest.approx(1.4, abs=0.01)]


def test_a_node_that_cannot_keep_up_says_so_and_still_watches(tmp_path):
    outcome = simulate(tmp_path, "run(20, rate_hz=1000, read=lambda: stall(0.01) or [0, 0, 0])")
    assert "losing readings often" in outcome.trouble
    assert 0 < 32 * len(outcome.gaps) < outcome.samples / 2, "each gap makes the filter skip up to 32"


@pytest.mark.parametrize(
    ("sensor", "fault"),
    [
        ("RATE_HZ = 100\ndef read(): return None", "has given no sample for 5 s"),
        ("def read(): return None", "has given no sample for 5 s"),
        ("def read(): return [1, 2]\nRATE_HZ = 100", "gives 2 values and the profile takes 3"),
        ("import no_such_driver", "did not start: ImportError: no module named 'no_such_driver'"),
        ("x = 1", "did not start: AttributeError"),
        ("RATE_HZ = 'fast'\ndef read(): pass", "did not start: ValueError"),
        (None, "there is no sensor.py"),
    ],
)
def test_a_sensor_that_gives_nothing_to_watch_is_an_event(sensor, fault, tmp_path):
    outcome = simulate(tmp_path, "run(6)", sensor=sensor)
    assert outcome.events == [[pytest.approx(5.2, abs=0.2), "invalid", False]]
    assert len(outcome.faults) == 1 and fault in outcome.faults[0]
    assert outcome.printed.count("Traceback") <= 1


def test_a_sensor_that_fails_to_start_is_tried_again_and_the_event_ends(tmp_path):
    sensor = """
        from virtual_board import clock, notes
        if clock.now < 7e6:
            raise OSError("not yet")
        RATE_HZ = 50
        read = lambda: [1, 2, 3]
        on_alarm = lambda event: notes.append(event.end is None)
    """
    outcome = simulate(tmp_path, "run(10)", sensor=sensor)
    assert outcome.faults == ["sensor.py did not start: OSError: not yet", ""]
    assert [(side, ended) for _, side, ended in outcome.events] == [("invalid", False), ("invalid", True)]
    assert 7 < outcome.events[1][0] < 8.5 and outcome.notes == [False]


SLOW = """
due = 0
def read():
    global due
    stall(0.05)
    if clock.now >= due:
        due += 20_000_000
        return [1, 2, 3]
"""


@pytest.mark.parametrize(
    ("rate_hz", "options", "count"), [(0.05, "", 0), (None, "timeout_s=30", 0), (None, "", 1)]
)
def test_a_slow_sensor_is_not_taken_for_a_silent_one(rate_hz, options, count, tmp_path):
    """With nothing to go by, the node learns from its first mistake."""
    outcome = simulate(tmp_path, f"{SLOW}\nrun(200, read=read, {options})", replace(DEAF, rate_hz=rate_hz))
    assert len([event for event in outcome.events if not event[2]]) == count


def test_an_error_inside_an_update_starts_the_detector_afresh(tmp_path):
    script = """
        def break_once(node):
            update = node.detector.update
            def fail(sample):
                node.detector.update = update
                raise MemoryError("no room")
            node.detector.update = fail
        run(3, (2, break_once), rate_hz=100, read=lambda: [60, 60, 60])
    """
    outcome = simulate(tmp_path, script)
    assert [ended for *_, ended in outcome.events] == [False, True, False]
    assert outcome.samples == pytest.approx(95, abs=5) and "MemoryError: no room" in outcome.trouble


def test_an_error_in_the_users_loop_costs_no_sample(tmp_path):
    script = """
        def program(node):
            notes.append(clock.now)
            node.poll()
            1 / 0
        run(3.5, rate_hz=100, read=lambda: [1, 2, 3], program=program)
    """
    outcome = simulate(tmp_path, script)
    assert len(outcome.notes) == 4 and "ZeroDivisionError" in outcome.trouble
    assert outcome.samples == pytest.approx(350, abs=1)

"""Streams as machines and loggers really give them, through the command line."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter


@pytest.fixture
def rng():
    return np.random.default_rng(11)


@pytest.fixture
def bench(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    class Bench:
        def write(self, name, times, columns):
            pd.DataFrame({"time_s": times, **columns}).to_csv(name, index=False, float_format="%.12g")
            return name

        def calibrate(self, times, columns, *options):
            outcome = cli("calibrate", self.write("healthy.csv", times, columns), "-o", "p.json", *options)
            assert outcome.status == 0, outcome.err
            return outcome

        def detect(self, times, columns, *options):
            outcome = cli("detect", "p.json", self.write("later.csv", times, columns), "--json", *options)
            printed = json.loads(outcome.out)
            return printed["events"], printed["lines"], outcome.err

    return Bench()


def wandering(rng, rows, memory):
    return lfilter([1], [1, -memory], rng.normal(size=rows))


def motor(rng, times, hum=0.04, rattle=0.0):
    turn, shake = 2 * np.pi * 31.7 * times, rattle * rng.normal(size=len(times))
    x, y, z = 0.01 * rng.normal(size=(3, len(times)))
    return {"x": x + hum * np.sin(turn) + shake, "y": y + hum * np.cos(turn), "z": z + 1}


def figures(line):
    return [float(text) for text in re.findall(r"-?\d[\d.]*", line.split(": ", 1)[1])]


def test_each_line_is_true_in_the_users_units(bench, rng):
    times = np.arange(8000) / 100
    bench.calibrate(times, motor(rng, times))
    later = motor(rng, times)
    later["z"][1000:1500] += 0.1
    later["y"][3000:3600] += 0.04 * rng.normal(size=600)
    later["x"][5000:5200] = later["x"][5000]
    later["z"][7000:7004] -= 0.5
    events, lines, warnings = bench.detect(times, later)
    assert [event["kind"] for event in events] == ["level", "noise", "stuck", "level"]
    assert "level: z moved by 0.1;" in lines[0]
    assert "the noise of y grew" in lines[1]
    assert figures(lines[1]) == pytest.approx([0.01, 0.041], rel=0.2)
    assert "x froze" in lines[2]
    assert figures(lines[3]) == pytest.approx([-0.5], abs=0.02)
    assert "--ignore-level" in warnings


def test_slow_warming_is_a_change_of_level(bench, rng):
    times = np.arange(30_000) / 100
    bench.calibrate(times[:8000], motor(rng, times[:8000]))
    later = motor(rng, times)
    later["z"] += times / 10_000
    assert {event["kind"] for event in bench.detect(times, later)[0]} == {"level"}


def test_another_rate_or_unit_is_named(bench, rng):
    times = np.arange(5000) / 100
    bench.calibrate(times, motor(rng, times))
    assert not bench.detect(times, motor(rng, times))[2]
    assert "rate is 96 Hz" in bench.detect(times / 0.96, motor(rng, times / 0.96))[2]
    for factor in (9.81, 0.001):
        converted = {name: factor * values for name, values in motor(rng, times).items()}
        assert f"are {factor:g} times the healthy ones" in bench.detect(times, converted)[2]


@pytest.mark.parametrize("burst", [24, 128])
def test_a_gap_is_not_signal_and_times_come_from_the_clock(bench, rng, burst):
    def clock():
        wakes = 500 + 30 * np.arange(9600 // burst) + rng.random(9600 // burst)
        return (wakes[:, None] + np.arange(burst) / 100).ravel().round(4)

    times = clock()
    bench.calibrate(times, motor(rng, times, hum=0.4))
    times = clock()
    assert not bench.detect(times, motor(rng, times, hum=0.4))[0]
    rattling = motor(rng, times, hum=0.4, rattle=0.02 * (np.arange(9600) // 1000 == 5))
    (event,), _, _ = bench.detect(times, rattling, "--trace", "trace.csv", "--plot", "plot.png")
    assert 5000 <= event["start"] < 5200
    assert [event["start_time"], event["end_time"]] == pytest.approx(times[[event["start"], event["end"]]])
    trace = pd.read_csv("trace.csv")
    np.testing.assert_allclose(trace.time_s, times)
    np.testing.assert_array_equal(trace.score >= 1, trace.over == 1)


def test_a_counter_may_count_on_but_not_stop(bench, rng):
    def meter(rows, start):
        watts = 800 + 15 * wandering(rng, rows, 0.8)
        return np.arange(rows) * 5, {"watts": watts, "kwh": (start + np.cumsum(watts) / 720_000).round(4)}

    assert re.search(r"Counters +kwh", bench.calibrate(*meter(5000, 30)).out)
    times, later = meter(20_000, 9000)
    later["kwh"][19_000:] = later["kwh"][19_000]
    (event,), _, _ = bench.detect(times, later)
    assert (19_000 <= event["start"] < 19_050, event["channels"][0]) == (True, "kwh")


def test_a_thermometer_that_only_rises_is_no_counter(bench, rng):
    columns = {"bearing": (40 + np.arange(4000) / 500).round(1), "amps": rng.normal(size=4000)}
    assert "Counters" not in bench.calibrate(np.arange(4000), columns).out


def test_an_angle_wraps_without_an_event_once_it_is_named(bench, rng):
    def vane(rows, start):
        degrees = (start + np.cumsum(rng.normal(size=rows))) % 360
        return np.arange(rows), {"vane": degrees, "speed": 6 + wandering(rng, rows, 0.7)}

    healthy, later = vane(3000, 180), vane(20_000, 355)
    bench.calibrate(*healthy)
    events, _, warnings = bench.detect(*later)
    assert events
    assert "--angle 'vane'" in warnings
    bench.calibrate(*healthy, "--angle", "vane")
    assert not bench.detect(*later)[0]


def test_a_code_for_a_failed_reading_is_no_event_once_it_is_named(bench, rng):
    def probes():
        readings = 20 + 0.02 * wandering(rng, 5000, 0.98) + 0.05 * rng.normal(size=(2, 5000))
        return np.arange(5000), dict(zip("ab", (16 * readings).round() / 16, strict=True))

    healthy, later = probes(), probes()
    later[1]["b"][np.arange(5000) % 1000 > 996] = -127
    bench.calibrate(*healthy)
    assert "--missing -127" in bench.detect(*later)[2]
    bench.calibrate(*healthy, "--missing", "-127,85")
    assert not bench.detect(*later)[0]


def test_a_probe_that_drifts_from_its_neighbours_is_named(bench, rng):
    def rooms(rows):
        weather = 4 * np.sin(np.arange(rows) / 200) + np.cumsum(0.02 * rng.normal(size=rows))
        return np.arange(rows), {name: 18 + weather + 0.04 * wandering(rng, rows, 0.9) for name in "abc"}

    bench.calibrate(*rooms(10_000))
    times, later = rooms(40_000)
    assert not bench.detect(times, later)[0]
    later["b"] += times / 5000
    (event,), (line,), _ = bench.detect(times, later)
    assert (event["kind"], event["channels"][0], event["start"] / 5000 < 4) == ("level", "b", True)
    assert re.search(r"b has drifted to [\d.]+ above", line)
    assert event["start"] / 5000 < figures(line)[0] < 8


def test_a_value_past_the_range_of_a_count_is_not_called_stuck(bench, rng):
    times = np.arange(3000) / 100
    bench.calibrate(times, motor(rng, times))
    later = motor(rng, times)
    later["z"][2000:] += 1e6
    (event,), (line,), _ = bench.detect(times, later)
    assert (event["kind"], event["channels"]) == ("range", ["z"])
    assert "z left the range" in line


def test_a_counter_that_never_varies_raises_no_event(bench, rng):
    def node(start):
        return np.arange(3000), {"used": start + 0.0137 * np.arange(3000), "amps": rng.normal(size=3000)}

    bench.calibrate(*node(1000), "--columns", "used,amps")
    assert not bench.detect(*node(5000))[0]


@pytest.mark.parametrize("step", [40, -3000])
def test_a_step_beside_a_far_larger_hum_is_given_its_own_size(bench, rng, step):
    times = np.arange(12_000) / 4000
    counts = np.round(2048 + 300 * np.sin(2 * np.pi * 50 * times) + 4 * rng.normal(size=len(times)))
    bench.calibrate(times[:9000], {"amps": counts[:9000]})
    counts[10_000:11_000] += step
    lines = bench.detect(times[9000:], {"amps": counts[9000:]})[1]
    assert figures(lines[0]) == pytest.approx([step], rel=0.03)

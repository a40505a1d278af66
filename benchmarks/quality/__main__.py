"""Prints the tables of docs/quality.md. Exits with 1 if a figure is outside its limit."""

from __future__ import annotations

import argparse
import sys
import time
import tracemalloc
import warnings
from collections.abc import Iterator

import numpy as np

from host_tools import calibrate, calibrate_white, simulate_arl, simulate_delay

from . import field as machines
from . import public, simulated, tones
from .streams import KINDS, Sensor

# A row of a table, and whether it is within its limits. The first row is the heading.
Rows = Iterator[tuple[list[str], bool]]

SENSORS = 3
WHITE_DELAY_LIMITS = {0.5: 270, 1: 95, 2: 36, 5: 12, 10: 6}


def streams() -> Rows:
    yield ["Stream", "False events / asked", "Delay at θ = 4: mean", "within 150", "T²: mean"], True
    for kind in KINDS:
        ratios, ours, baseline = [], [], []
        for seed in range(SENSORS):
            sensor = Sensor(kind, seed=seed)
            profile = calibrate(sensor.draw(simulated.CALIBRATION_ROWS), arl=simulated.ARL)
            ratios.append(simulated.false_event_ratio(profile, sensor, 200 * simulated.ARL))
            ours.append(simulated.delays(profile, sensor, 4, 100))
            baseline.append(simulated.hotelling_delays(profile, sensor, 4, 100))
        soon = np.mean(np.array(ours) <= 150)
        cells = [f"{np.mean(ours):.0f}", f"{soon:.1%}", f"{np.mean(baseline):.0f}"]
        within = min(ratios) >= 1 / 3 and max(ratios) <= 3 and soon >= 0.99
        yield [kind, ", ".join(f"{ratio:.2f}" for ratio in ratios), *cells], bool(within)


def white() -> Rows:
    profile = calibrate_white(10, arl=5000, side="max")
    lengths = ", ".join(str(window.length) for window in profile.windows)
    yield ["θ", f"Mean delay (windows {lengths})", "Limit", "T²"], True
    for strength, limit in WHITE_DELAY_LIMITS.items():
        delay = simulate_delay(profile, strength, runs=4000)
        baseline = simulated.hotelling_white_delay(10, 5000, strength)
        yield (
            [
                f"{strength:g}",
                f"{delay.mean:.1f} ± {delay.standard_error:.1f}",
                f"{limit}",
                f"{baseline:.1f}",
            ],
            (delay.mean <= limit),
        )
    arl = simulate_arl(profile, runs=4000)
    yield (
        ["0 (the ARL)", f"{arl.mean:.0f} ± {arl.standard_error:.0f}", "", "5000"],
        abs(arl.mean / 5000 - 1) < 0.1,
    )


def sensors() -> Rows:
    yield ["Among 6 channels", "As it should be"], True
    results = [simulated.sensor_failures(Sensor(kind)) for kind in KINDS]
    for failure in simulated.FAILURES:
        named = np.concatenate([result.named[failure] for result in results])
        yield [f"One {failure}: one event that names it", f"{named.sum()} of {len(named)}"], bool(named.all())
    quiet = np.concatenate([result.wild_events for result in results]) == 0
    yield ["One wild sample: no event", f"{quiet.sum()} of {len(quiet)}"], bool(quiet.all())


def field() -> Rows:
    yield ["", "False events", "Healthy time in alarm", "Faults caught", "Loud, at worst", "Steps"], True
    for name, fit in machines.WATCHERS.items():
        found = machines.scores(public.data_folder(), fit)
        for recording, one in found.items() if fit is machines.Ours else ():
            caught = f"{one.caught} of {one.faults}" * bool(one.faults)
            yield (
                [
                    recording,
                    f"{one.false_events}",
                    f"{one.in_alarm:.1%}",
                    caught,
                    f"{one.loud:.0%}",
                    f"{one.step:.0%}",
                ],
                True,
            )
        total = machines.Summary.of(found)
        events = f"{total.false_events}" + f", with {total.asked_for:.1f} asked for" * (fit is machines.Ours)
        shares = [
            f"{total.in_alarm:.1%}",
            f"{total.caught:.0%}",
            f"{total.worst_loud:.0%}",
            f"{total.step:.0%}",
        ]
        yield [f"**All: {name}**", events, *shares], fit is not machines.Ours or total.is_within_limits()


def rare() -> Rows:
    yield ["Stream", "False events at an ARL of 1e6, of 50 asked for", "Delay at θ = 4: mean"], True
    for kind in KINDS:
        sensor = Sensor(kind, channels=3)
        profile = calibrate(sensor.draw(simulated.CALIBRATION_ROWS))
        ratio = simulated.false_event_ratio(profile, sensor, 50 * 10**6)
        yield (
            [kind, f"{50 * ratio:.0f}", f"{simulated.delays(profile, sensor, 4, 100).mean():.0f}"],
            1 / 3 <= ratio <= 3,
        )


def skab() -> Rows:
    runs = public.skab_runs(public.data_folder())
    yield ["Runs", "F1", "False alarms", "Missed", "F1 of always alarming"], True
    for name, prefix in (("all 34", ""), ("valve", "valve"), ("other", "other")):
        score = public.skab_score(runs, prefix)
        always = public.skab_score(
            {key: (faulty | True, faulty) for key, (_, faulty) in runs.items()}, prefix
        )
        within = bool(prefix) or (score.f1 >= 0.79 and score.false_alarms <= 0.135)
        yield (
            [name, f"{score.f1:.3f}", f"{score.false_alarms:.1%}", f"{score.missed:.1%}", f"{always.f1:.2f}"],
            within,
        )
    _, share, events = public.second_half(public.data_folder() / "skab" / "anomaly-free" / "anomaly-free.csv")
    yield ["long healthy run, second half", "", f"{share:.1%} in {events} events", "", ""], True


def tep() -> Rows:
    plant = public.tennessee_eastman(public.data_folder())
    missed = float(np.mean(plant.missed))
    hard = ", ".join(f"{fault} ({share:.2f})" for fault, share in enumerate(plant.missed, 1) if share > 0.5)
    yield ["Threshold", "Mean missed share", "Healthy run in alarm", "Faults mostly missed"], True
    yield ["by the protocol", f"{missed:.3f}", f"{plant.false_alarms:.1%}", hard], missed <= 0.25
    calibrated = [f"{plant.missed_as_calibrated:.3f}", f"{plant.false_alarms_as_calibrated:.1%}"]
    yield ["as calibrated", *calibrated, ""], True


def fan() -> Rows:
    healthy, weighted, events = public.fan(public.data_folder())
    yield ["Recording", "In alarm"], True
    yield ["healthy.csv, unused half", f"{healthy:.2%}"], healthy <= 0.01
    yield ["weighted.csv", f"{weighted:.2%}, events: {events}"], weighted >= 0.95


def fan_tones() -> Rows:
    return tones.fan_rows(public.data_folder())


def cost() -> Rows:
    yield ["Rows", "Channels", "CPU seconds", "Memory beyond the samples"], True
    for rows, channels in ((400, 8), (50_000, 10), (50_000, 64), (10**6, 10), (10**7, 10)):
        samples = np.random.default_rng(0).standard_normal((rows, channels), dtype=np.float32)
        start = time.process_time()
        calibrate(samples)
        seconds = time.process_time() - start
        tracemalloc.start()
        calibrate(samples)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        yield [f"{rows:,}", f"{channels}", f"{seconds:.1f}", f"{peak / 1e6:.0f} MB"], True


def main() -> int:
    parts = {part.__name__: part for part in (field, streams, rare, white, sensors, skab, tep, fan, cost)}
    parts |= {
        "tone-fan": fan_tones,
        "tone-white": tones.white_rows,
        "tone-hum": tones.hum_rows,
        "ignore-level": tones.motor_rows,
    }
    parser = argparse.ArgumentParser(prog="python -m benchmarks.quality", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(parts)} (default: all)")
    chosen = parser.parse_args().parts or list(parts)
    if unknown := set(chosen) - set(parts):
        parser.error(f"no part is named {unknown.pop()}")
    warnings.simplefilter("ignore", UserWarning)  # the protocols prescribe short recordings
    status = 0
    for name in chosen:
        print(f"\n## {name}\n")
        for number, (cells, within) in enumerate(parts[name]()):
            print(f"| {' | '.join(cells)} |" + " OUTSIDE ITS LIMIT" * (not within), flush=True)
            if not number:
                print("| --- " * len(cells) + "|")
            status |= not within
    return status


if __name__ == "__main__":
    sys.exit(main())

"""edge-lrcd demo: record, calibrate and detect on a simulated pump."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from dataclasses import asdict
from pathlib import Path

from edge_lrcd import Detector
from edge_lrcd._files import make_folder, write_atomically
from host_tools import _pump
from host_tools._calibration import calibrate
from host_tools._calibration.report import report
from host_tools._explain import describe
from host_tools._recording import printable

from .output import print_json

_HEALTHY_SAMPLES = 60_000
_MONTH_S = 30 * 86400


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "-o",
        "--output",
        metavar="DIR",
        help="also save the recordings and the profile, to try the other commands on",
    )


def run(args: Namespace) -> int:
    say = (lambda *_: None) if args.json else print
    healthy, faulty = _pump.healthy(_HEALTHY_SAMPLES), _pump.faulty()
    minutes = _HEALTHY_SAMPLES / _pump.RATE_HZ / 60
    say(f"1. Record. A simulated pump idles and runs for {minutes:.0f} minutes.\n")
    profile = calibrate(healthy, arl=_MONTH_S * _pump.RATE_HZ, rate_hz=_pump.RATE_HZ, channels=_pump.CHANNELS)
    say(f"2. Calibrate, for one false alarm a month.\n\n{report(profile)}\n")
    say("3. Detect. In a new recording:")
    for start, end, story in sorted([*_pump.FAULTS, (*_pump.IDLING, "the pump idles, which is no fault")]):
        say(f"   samples {start} to {end}: {story}")
    events = Detector(profile).run(faulty).events
    say("\n   The detector finds:")
    for event in events:
        say(f"   {describe(event)}")
    if args.output:
        folder = Path(args.output)
        make_folder(folder)
        write_atomically(folder / "healthy.csv", _pump.as_csv(healthy))
        write_atomically(folder / "faulty.csv", _pump.as_csv(faulty))
        profile.save(folder / "pump.json")
        say(f"\nWrote healthy.csv, faulty.csv and pump.json in {printable(args.output)}")
    say(
        "\n4. With your own machine:\n"
        "   edge-lrcd calibrate healthy.csv --false-alarm-every 30d -o pump.json\n"
        "   edge-lrcd flash pump.json --port PORT\n"
        "   edge-lrcd replay pump.json faulty.csv --port PORT"
    )
    if args.json:
        print_json(
            {"faults": [fault._asdict() for fault in _pump.FAULTS], "events": list(map(asdict, events))}
        )
    return 0

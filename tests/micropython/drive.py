"""Feeds samples to the port and notes all that it says. Runs on MicroPython and on CPython."""

import json
import struct


def bits(value):
    return None if value != value else struct.unpack("<I", struct.pack("<f", value))[0]


def drive(lrcd, job):
    detector = lrcd.Detector(bytes(job["image"]), job["channels"])
    update = getattr(detector, job["method"])
    for setting in job["thresholds"]:
        detector.set_threshold(*setting)
    detector._laps, detector._in_lap = divmod(job["first"], 1 << 29)
    flags, events, eigenvalues = [], [], []
    for number, sample in enumerate(job["samples"]):
        if number == job["reset_at"]:
            detector.reset()
        flags.append(update([float(value) if isinstance(value, str) else value for value in sample]))
        if flags[-1] & lrcd.ENDED or (flags[-1] & lrcd.ALARM and number == len(job["samples"]) - 1):
            event = detector.event
            events.append(
                [event.start, event.end, event.side, bits(event.value), event.channels, event.window]
            )
        if number % job["stride"] == job["stride"] - 1:
            eigenvalues.append([bits(detector.eigenvalue(*side)) for side in detector.sides])
    counts = [detector.samples, detector.invalid_samples]
    return {"flags": flags, "events": events, "eigenvalues": eigenvalues, "counts": counts}


def main():
    import lrcd

    with open("job.json") as file:
        outcome = drive(lrcd, json.load(file))
    print(json.dumps([lrcd.VIPER, outcome]))


if __name__ == "__main__":
    main()

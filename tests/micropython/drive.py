"""Feeds samples to the port and notes all that it says. Runs on MicroPython and on CPython."""

import json
import struct


def bits(value):
    return None if value != value else struct.unpack("<I", struct.pack("<f", value))[0]


def described(event):
    pitch = event.frequency and bits(event.frequency)
    head = [event.start, event.end, event.kind, event.side, bits(event.value)]
    return head + [event.channels, event.window, event.regime, pitch]  # noqa: RUF005  MicroPython has no [*list]


def drive(lrcd, job):
    detector = lrcd.Detector(bytes(job["image"]), job["channels"], job["regimes"], job["rate_hz"])
    for setting in job["thresholds"]:
        detector.set_threshold(*setting)
    detector._laps, detector._in_lap = divmod(job["first"], 1 << 29)
    flags, events, eigenvalues, scores, switches = [], [], [], [], [[0, detector.regime]]
    gaps, told = set(job["gaps"]), dict(job["told"])
    for number, sample in enumerate(job["samples"]):
        if number == job["reset_at"]:
            detector.reset()
        if number in gaps:
            detector.gap()
        if number in told:
            detector.set_regime(told[number])
        update = getattr(detector, job["method"])
        flags.append(update([float(value) if isinstance(value, str) else value for value in sample]))
        if flags[-1] & lrcd.ENDED or (flags[-1] & lrcd.ALARM and number == len(job["samples"]) - 1):
            events.append(described(detector.event))
        if detector.regime != switches[-1][1]:
            switches.append([number, detector.regime])
        if number % job["stride"] == job["stride"] - 1:
            values = [bits(detector.eigenvalue(*side)) for side in detector.sides]
            eigenvalues.append([value for value in values if value is not None])
            scores.append(bits(detector.score))
    counts = [detector.samples, detector.invalid_samples]
    return dict(
        flags=flags, events=events, eigenvalues=eigenvalues, scores=scores, switches=switches, counts=counts
    )


def main():
    import lrcd

    with open("job.json") as file:
        outcome = drive(lrcd, json.load(file))
    print(json.dumps([lrcd.VIPER, outcome]))


if __name__ == "__main__":
    main()

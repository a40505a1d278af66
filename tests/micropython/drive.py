"""Feeds samples to the port and notes all that it says. Runs on MicroPython and on CPython."""

import json
import struct
from array import array


def bits(value):
    return None if value != value else struct.unpack("<I", struct.pack("<f", value))[0]


def described(event):
    pitch = event.frequency and bits(event.frequency)
    head = [event.start, event.end, event.kind, event.side, bits(event.value)]
    return head + [event.channels, event.window, event.regime, pitch]  # noqa: RUF005  MicroPython has no [*list]


def new_detector(lrcd, job):
    return lrcd.Detector(bytes(job["image"]), job["channels"], job["regimes"], job["rate_hz"])


def take(detector, job, samples):
    if job["method"] != "update_block":
        return [getattr(detector, job["method"])(samples[0])]
    flags = bytearray(b"\xff" * len(samples))
    values = [value for sample in samples for value in sample]
    seen = detector.update_block(array(job["array"], values) if job["array"] else values, flags)
    assert all(bool(seen & 1 << bit) == any(each & 1 << bit for each in flags) for bit in range(8))
    return list(flags)


def drive(lrcd, job):
    """Each turn takes one sample, or one block. Gaps and all else fall between turns."""
    detector = new_detector(lrcd, job)
    for setting in job["thresholds"]:
        detector.set_threshold(*setting)
    detector._laps, detector._in_lap = divmod(job["first"], 1 << 29)
    flags, events, eigenvalues, scores, switches = [], [], [], [], [[0, detector.regime]]
    gaps, told, samples = set(job["gaps"]), dict(job["told"]), job["samples"]
    for number in range(0, len(samples), job["block"]):
        if number == job["reset_at"]:
            detector.reset()
        if job["sleep_every"] and number % job["sleep_every"] == 0:
            saved, detector = detector.save(), new_detector(lrcd, job)
            detector.restore(saved)
        if number in gaps:
            detector.gap()
        if number in told:
            detector.set_regime(told[number])
        rows = samples[number : number + job["block"]]
        taken = take(detector, job, [[float(v) if isinstance(v, str) else v for v in row] for row in rows])
        flags += taken
        if any(each & lrcd.ENDED for each in taken) or (
            flags[-1] & lrcd.ALARM and len(flags) == len(samples)
        ):
            events.append(described(detector.event))
        if detector.regime != switches[-1][1]:
            switches.append([number, detector.regime])
        if len(flags) % job["stride"] == 0:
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

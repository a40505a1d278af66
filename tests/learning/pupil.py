"""Takes a lesson with the MicroPython port. Runs on MicroPython and on CPython."""

import json


def take(lrcd, job):
    detector, flags = lrcd.Detector(bytes(job["image"])), []
    for number, row in enumerate(job["samples"]):
        if number == job["before"]:
            detector.learn(job["count"], job["add"])
        if number in job["gaps"]:
            detector.gap()
        flags.append(detector.update(row))
    return [flags, list(detector.image), detector.refusal]


def main():
    import lrcd

    with open("job.json") as file:
        print(json.dumps(take(lrcd, json.load(file))))

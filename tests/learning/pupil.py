"""Takes a lesson with the MicroPython port. Runs on MicroPython and on CPython."""

import json


def take(lrcd, job):
    detector, flags = lrcd.Detector(bytes(job["image"])), []
    for number, row in enumerate(job["samples"]):
        if number == job["before"]:
            detector.learn(job["count"], job["add"])
        if number in job["gaps"]:
            detector.gap()
        if not job["block"]:
            flags.append(detector.update(row))
        elif number % job["block"] == 0:
            rows = job["samples"][number : number + job["block"]]
            own = bytearray(len(rows))
            detector.update_block([value for each in rows for value in each], own)
            flags.extend(own)
    return [flags, list(detector.image), detector.refusal]


def main():
    import lrcd

    with open("job.json") as file:
        print(json.dumps(take(lrcd, json.load(file))))

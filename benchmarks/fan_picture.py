"""Draws the README's picture: python -m benchmarks.fan_picture RECORDINGS_FOLDER docs/images/fan.png"""

from __future__ import annotations

import sys
from pathlib import Path

import numpy as np

from edge_lrcd import Detector
from host_tools import calibrate
from host_tools._plots.detection import DetectionPlot

from .quality.tones import Fan

RATE_HZ = 200
SECONDS = 30


def main(folder: str, picture: str) -> None:
    fan = Fan.read(Path(folder))
    profile = calibrate(fan.calibration, channels=["x", "y", "z"], rate_hz=RATE_HZ, ignore_level=True)
    samples = np.vstack([fan.healthy[-SECONDS * RATE_HZ :], fan.weighted[: SECONDS * RATE_HZ]])
    result = Detector(profile).run(samples, score=True)
    plot = DetectionPlot(profile, RATE_HZ)
    plot.add(samples, result)
    plot.draw(result.events, picture)
    print(*result.events, sep="\n")


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(*sys.argv[1:])

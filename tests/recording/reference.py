"""One small recording, and ways to write it out and read it back."""

from pathlib import Path

import numpy as np

INPUTS = Path(__file__).parent / "inputs"
NAMES = ["ax", "ay", "az"]
VALUES = np.loadtxt(INPUTS / "clean.csv", delimiter=",", skiprows=1)[:, 1:]


def lines(pattern, values=VALUES):
    """One line for each sample. In the pattern, i is its number, t its time at 50 Hz and ms that in ms."""
    return [
        pattern.format(i=i, t=f"{i / 50:.2f}", ms=20 * i, x=f"{x:.3f}", y=f"{y:.3f}", z=f"{z:.3f}") + "\n"
        for i, (x, y, z) in enumerate(values)
    ]


def body(pattern, values=VALUES):
    return "".join(lines(pattern, values))


def with_column(name, cells):
    """The recording with one more column in front."""
    rows = (f"{cell},{line}" for cell, line in zip(cells, lines("{x},{y},{z}"), strict=False))
    return f"{name},ax,ay,az\n" + "".join(rows)


def warned(recording, *words):
    return any(all(word in message for word in words) for message in recording.warnings)

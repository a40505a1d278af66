"""A short seeded run of the fuzzer, and what longer runs have found."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from recording import fuzz
from recording.reference import INPUTS, VALUES


def test_damaged_files_are_read_or_refused(tmp_path):
    outcomes = [fuzz.check(tmp_path / "case", *fuzz.case(seed)) for seed in range(400)]
    assert 0.3 < np.mean(outcomes) < 0.9


def test_a_damaged_line_spoils_no_other(tmp_path):
    for seed in range(200):
        fuzz.check_others_survive(tmp_path / "case", *fuzz.damaged_line(seed))


# The file, the sample that is damaged, and the damage.
FINDINGS = {
    "a value after the trailing separator": ("banner-no-header.txt", 0, b"1500,", b"1,2345,"),
    "that value shifting the names": ("date-and-time.TXT", 2, b"9.839,", b"9.81,234"),
    "one point among decimal commas": ("excel-european.csv", 2, b"9,839", b"9."),
    "one comma among decimal points": ("serial-plotter.txt", 1, b"9.804", b"9,6"),
    "noise taken for a header": ("banner-no-header.txt", 1, b"1520,0.102,-0.585,9.804", b"1'5x,0.1:5,-0.5)"),
    "a brace taken for JSON": ("serial-plotter.txt", 0, b"ax:0.033\tay:-0.507\taz:9.769", b"{0.,"),
    "a bracket taken for JSON": ("spaces.dat", 0, b"  0.00   0.033   -0.507   9.769", b"["),
    "noise outranking the header": ("clean.csv", 0, b"0.00,0.033,-0.507,9.769", b"0/9,-1x3,[507,9%"),
    "a number of endless digits": ("serial-plotter.txt", 1, b"9.804", b"9" * 16000 + b"x"),
    "a line of endless cells": ("clean.csv", 1, b"9.804", b"9.804" + b",a" * 200_000),
}


@pytest.mark.parametrize("finding", FINDINGS)
def test_findings(read, finding):
    name, sample, old, new = FINDINGS[finding]
    recording = read((INPUTS / name).read_bytes().replace(old, new, 1))
    assert "rtcTime" not in recording.channels
    assert_array_equal(recording[:sample], VALUES[:sample])
    assert_array_equal(recording[sample - 59 :], VALUES[sample + 1 :])

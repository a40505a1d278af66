"""The compiled scanner against Python's float()."""

import random
from decimal import Decimal

import numpy as np
import pytest

from host_tools._recording._scanner import scan


def scanned(text, slots=(-1,), separator=","):
    rows = text.count(b"\n")
    values, letters = np.zeros((rows, len(slots))), np.zeros((len(slots), rows, 8), np.uint8)
    longest = np.zeros(len(slots), np.intc)
    end, rows, _ = scan(text, 0, ord(separator), ord("."), np.array(slots, np.intc), values, letters, longest)
    return values[:rows], end


def check_exact(cells):
    """Twice a row, because only a cell with a separator after it can take the short cut."""
    values, _ = scanned("".join(f"{cell},{cell}\n" for cell in cells).encode(), (-1, -1))
    assert values.tobytes() == np.repeat([float(cell) for cell in cells], 2).tobytes()


@pytest.mark.parametrize(
    "spelling", ["%r", "%.18e", "%.17g", "%.6E", "%+.3f", "%.0f", "%.5f", "%.19f", "%.25f"]
)
def test_numbers_are_rounded_as_python_rounds_them(spelling):
    noise = np.random.default_rng(0)
    values = noise.normal(size=20_000) * 10.0 ** noise.choice([0, 3, -3, *range(-130, 130, 26)], 20_000)
    check_exact([spelling % value for value in values.tolist()])


def test_numbers_at_and_beside_a_tie():
    noise = np.random.default_rng(1)
    values = noise.uniform(1, 10, 10_000) * 10.0 ** noise.choice([-40, -5, 0, 14, 15, 16, 17, 18, 60], 10_000)
    ties = [(Decimal(value) + Decimal(np.nextafter(value, np.inf))) / 2 for value in values.tolist()]
    check_exact([f"{tie:.{places}e}" for tie in ties for places in (16, 17, 18)])
    check_exact([f"{tie:.19g}" for tie in ties])


def test_extremes():
    check_exact(
        ["-0", "0e999", "1e999", "4.9e-324", "1e-999", "9007199254740993", "1.", ".5", "0" * 99 + "1"]
    )
    check_exact(["9" * 19, "9" * 20, "18446744073709551616", "0." + "0" * 30, "0." + "0" * 30 + "7", "1e23"])
    check_exact(["18446744073709551616.", "1844674407370955161.6", "0." + "9" * 19, "0." + "9" * 20, "-0.0"])


@pytest.mark.parametrize("separator", ", ")
def test_it_takes_only_lines_that_python_reads_the_same_way(separator):
    chance, taken = random.Random(0), 0
    for _ in range(30_000):
        line = "".join(chance.choices(["1", "25", ".", "-", "+", "e", " ", ",", "nan", "n", separator], k=5))
        values, end = scanned(f"{line}\n".encode(), (-1, -1), separator)
        if end:
            cells = line.split(separator.strip() or None)
            np.testing.assert_array_equal(values, [[float(cell.strip() or "nan") for cell in cells]])
            taken += 1
    assert taken > 200


def test_text_without_a_last_line_end_is_refused():
    with pytest.raises(ValueError, match="line end"):
        scanned(b"1\n2")

"""Tables in every format, and their lookup compiled in C and run in MicroPython."""

import csv
import json
import math
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from support import need_tool

from host_tools import run_length, table, threshold

KEPT = Path(__file__).with_name("formats")
STRICT = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Wconversion", "-Wdouble-promotion", "-Werror"]
ARLS = (1e3, 1e4, 1e5, 1e12)
INSIDE = [(p, w, side, arl) for p, w, side in [(3, 8, "max"), (3, 8, "min"), (10, 200, "min")] for arl in
          (1e3, 1001, 3e3, 1e4, 9.9e4, 2e8, 1e12)]  # fmt: skip
OUTSIDE = [(3, 8, "max", arl) for arl in (999, 1.01e12, 0, -1, math.nan, math.inf)]
OUTSIDE += [(4, 8, "max", 1e4), (3, 9, "max", 1e4), (10, 8, "min", 1e4), (65539, 8, "max", 1e4)]


@pytest.fixture(scope="module")
def grid():
    return table([10, 3], [8, 200], ARLS)


def interpolated(p, w, side, arl):
    values = [threshold(p, w, known, side=side) for known in ARLS]
    if side == "max":
        return np.interp(np.log(arl), np.log(ARLS), values)
    return np.exp(np.interp(np.log(arl), np.log(ARLS), np.log(values)))


def check_answers(command):
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    assert [float(line) for line in lines[: len(INSIDE)]] == pytest.approx(
        [interpolated(*query) for query in INSIDE], rel=1e-5
    )
    assert lines[len(INSIDE) :] == ["refused"] * len(OUTSIDE)


def test_lookup_in_c(grid, tmp_path):
    grid.save(tmp_path / "thresholds.h")
    calls = "".join(
        f'ask({p}, {w}, LRCD_TABLE_{side.upper()}, "{arl}");\n' for p, w, side, arl in INSIDE + OUTSIDE
    )
    (tmp_path / "main.c").write_text(f"""
#include "thresholds.h"
#include "thresholds.h"
#include <stdio.h>
#include <stdlib.h>
static void ask(long p, long w, int side, const char *arl) {{
    float found = -1.0f;
    if (lrcd_table_lookup(&lrcd_thresholds, p, w, side, strtof(arl, NULL), &found) == LRCD_TABLE_OK)
        printf("%.9g\\n", (double)found);
    else
        puts(found == -1.0f ? "refused" : "overwritten");
}}
int main(void) {{ {calls} return 0; }}
""")
    subprocess.run([need_tool("gcc"), *STRICT, "main.c", "-o", "main"], cwd=tmp_path, check=True)
    check_answers([tmp_path / "main"])


@pytest.mark.parametrize(
    ("compiler", "flags"), [("avr-gcc", ["-mmcu=atmega328p", *STRICT]), ("g++", ["-xc++", *STRICT[1:]])]
)
def test_header_builds_with_16_bit_int_and_as_cpp(grid, tmp_path, compiler, flags):
    grid.save(tmp_path / "thresholds.h")
    (tmp_path / "use.c").write_text(
        '#include "thresholds.h"\n'
        "int use(float *b) { return lrcd_table_lookup(&lrcd_thresholds, 3, 8, LRCD_TABLE_MIN, 2e3f, b); }\n"
    )
    subprocess.run([need_tool(compiler), *flags, "-c", "use.c"], cwd=tmp_path, check=True)


def test_lookup_in_micropython(grid, tmp_path):
    grid.save(tmp_path / "thresholds.py")
    (tmp_path / "main.py").write_text(f"""
from thresholds import lookup
nan, inf = float("nan"), float("inf")
for query in {INSIDE + OUTSIDE}:
    try:
        print(lookup(*query))
    except ValueError:
        print("refused")
""")
    check_answers([need_tool("micropython"), tmp_path / "main.py"])


def test_lookup_between_powers_of_ten_keeps_the_arl(tmp_path):
    table(10, 200, [1e5, 1e6]).save(tmp_path / "thresholds.py")
    module = {}
    exec((tmp_path / "thresholds.py").read_text(), module)
    for side in ("max", "min"):
        assert run_length(10, 200, module["lookup"](10, 200, side, 3e5), side=side) == pytest.approx(
            3e5, rel=0.06
        )


def test_any_executor_does_the_work_and_stays_open(grid):
    class Counting(ThreadPoolExecutor):
        jobs = 0

        def submit(self, *arguments):
            self.jobs += 1
            return super().submit(*arguments)

    with Counting(1) as executor:
        assert table([3, 10, 3], [200, 8], reversed(ARLS), executor=executor) == grid
        assert executor.jobs == len(grid.rows) == 7
        assert executor.submit(abs, -1).result() == 1


def read_entries(path):
    if path.suffix == ".json":
        document = json.loads(path.read_text())
        return [{**entry, "version": document["version"]} for entry in document["entries"]]
    return list(csv.DictReader(path.read_text().splitlines()))


@pytest.mark.parametrize("ending", ["csv", "json"])
def test_command_writes_version_1(cli, tmp_path, ending):
    path = tmp_path / f"table.{ending}"
    outcome = cli("table", "--channels", 3, "--window", "2,32", "--arl", "1e3,1e4", "--centred", "-o", path)
    assert outcome.status == 0
    assert "left out" in outcome.err
    for entry, kept in zip(read_entries(path), read_entries(KEPT / f"table-v1.{ending}"), strict=True):
        assert {**entry, "threshold": None} == {**kept, "threshold": None}
        side = entry["side"]
        expected = threshold(3, int(entry["window"]), float(entry["arl"]), side=side, centred=side == "min")
        assert float(entry["threshold"]) == pytest.approx(expected)

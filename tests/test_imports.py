"""Imports point one way."""

import ast
import sys
from importlib.util import resolve_name
from pathlib import Path

ROOT = Path(__file__).parent.parent
# A part of host_tools may import only from the rows below its own. Unlisted parts are the last row.
ROWS = [
    {"__init__", "__main__"},
    {"_cli"},
    {"_evaluation", "_paper"},
    {"_plots", "_export"},
    {"_explain", "_node"},
    {"_calibration", "_micropython"},
    {"_thresholds", "_trace"},
    {"theory", "_recording", "_sizes"},
]


def imports(package):
    for path in sorted((ROOT / package).rglob("*.py")):
        parts = path.relative_to(ROOT).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from ((parts, alias.name.split(".")) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                module = resolve_name("." * node.level + (node.module or ""), ".".join(parts[:-1]))
                yield from ((parts, f"{module}.{alias.name}".split(".")) for alias in node.names)


def row_of(part):
    if not ((ROOT / "host_tools" / part).exists() or (ROOT / "host_tools" / f"{part}.py").exists()):
        return 0  # a name of the package itself
    return next((number for number, row in enumerate(ROWS) if part in row), len(ROWS))


def test_the_detector_needs_only_numpy():
    outside = {name[0] for _, name in imports("edge_lrcd")} - sys.stdlib_module_names - {"edge_lrcd"}
    assert outside - {"pandas"} == {"numpy"}  # pandas is imported only to make a data frame


def test_the_host_tools_import_downward():
    upward = {
        f"{'/'.join(parts)} imports {'.'.join(name[:2])}"
        for parts, name in imports("host_tools")
        if name[0] == "host_tools"
        and name[1:2] != [parts[1]]
        and row_of(parts[1]) >= row_of([*name, "__init__"][1])
    }
    assert not upward

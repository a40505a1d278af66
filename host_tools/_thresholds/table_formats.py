"""A table as CSV, JSON, a C header or a MicroPython module. The last two carry their lookup code."""

from __future__ import annotations

import json
import os
import textwrap
import zlib
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

from edge_lrcd import InputError
from edge_lrcd._files import StrPath
from host_tools._paths import firmware_dir

if TYPE_CHECKING:
    from .tables import Table

VERSION = 1
_COLUMNS = ("channels", "window", "side", "arl", "threshold", "centred", "method")


def _records(table: Table) -> list[tuple[Any, ...]]:
    return [
        (channels, window, side, arl, threshold, table.centred and side == "min", table.method)
        for (channels, window, side), thresholds in table.rows.items()
        for arl, threshold in zip(table.arls, thresholds, strict=True)
    ]


def as_document(table: Table) -> dict[str, Any]:
    entries = [dict(zip(_COLUMNS, record, strict=True)) for record in _records(table)]
    return {"format": "edge-lrcd table", "version": VERSION, "entries": entries}


def _json(table: Table) -> str:
    return json.dumps(as_document(table), indent=2) + "\n"


def _csv(table: Table) -> str:
    lines = [",".join((*_COLUMNS, "version"))]
    lines += [
        f"{channels},{window},{side},{arl:.16g},{threshold:.9g},{int(centred)},{method},{VERSION}"
        for channels, window, side, arl, threshold, centred, method in _records(table)
    ]
    return "\n".join(lines) + "\n"


def _literals(values: Iterable[float], suffix: str = "") -> str:
    """Nine digits, which is all that a float32 holds."""
    return " ".join(f"{float(f'{value:.9g}')!r}{suffix}," for value in values)


def _title(table: Table) -> str:
    centring = "centred" if table.centred else "plain"
    return f"edge-lrcd table, version {VERSION}: {table.method} method, {centring} windows on the min side."


def _lookup_source(name: str) -> str:
    return (firmware_dir() / "table" / name).read_text(encoding="utf-8")


def _c_lines(values: Iterable[float]) -> str:
    return textwrap.fill(_literals(values, "f"), 100, initial_indent="    ", subsequent_indent="    ")


def _c(table: Table) -> str:
    rows = "\n".join(f"    {{{p}, {w}, LRCD_TABLE_{side.upper()}}}," for p, w, side in table.rows)
    thresholds = "\n".join(_c_lines(values) for values in table.rows.values())
    # A guard of its own makes two different tables in one file an error, not a silent choice of the first.
    guard = f"LRCD_THRESHOLDS_{zlib.crc32((rows + thresholds).encode()):08X}_H"
    return f"""\
/* {_title(table)}
 *
 *     float threshold;
 *     if (lrcd_table_lookup(&lrcd_thresholds, channels, window, LRCD_TABLE_MAX, arl, &threshold) == 0) ...
 */
#ifndef {guard}
#define {guard}

{_lookup_source("lrcd_table.h")}
#if LRCD_TABLE_VERSION != {VERSION}
#error "This table does not match the lrcd_table.h included before it. Write the table again."
#endif

static const lrcd_table_row lrcd_thresholds_rows[] = {{
{rows}
}};

static const float lrcd_thresholds_arls[] = {{
{_c_lines(table.arls)}
}};

static const float lrcd_thresholds_values[] = {{
{thresholds}
}};

static const lrcd_table lrcd_thresholds = {{
    {len(table.rows)}, {len(table.arls)}, lrcd_thresholds_rows, lrcd_thresholds_arls, lrcd_thresholds_values
}};

#endif
"""


def _micropython(table: Table) -> str:
    rows = "\n".join(
        f'        ({p}, {w}, "{side}", ({_literals(values)})),' for (p, w, side), values in table.rows.items()
    )
    return f"""\
# {_title(table)}
#
#     threshold = lookup(channels, window, "max", arl)
#
{_lookup_source("lrcd_table.py")}

VERSION = {VERSION}
TABLE = Table(
    ({_literals(table.arls)}),
    (
{rows}
    ),
)
lookup = TABLE.lookup
"""


_WRITERS = {".csv": _csv, ".json": _json, ".h": _c, ".py": _micropython}


def writer_for(path: StrPath) -> Callable[[Table], str]:
    ending = os.path.splitext(path)[1].lower()
    if ending not in _WRITERS:
        raise InputError(
            f"cannot tell which format to write {path} in. End its name in .csv, .json, .h or .py."
        )
    return _WRITERS[ending]

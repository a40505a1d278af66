"""Formats that their own libraries read: MATLAB, Parquet and TDMS."""

from __future__ import annotations

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import IO, Any

import numpy as np

from edge_lrcd import InputError

from .frames import columns_table
from .matching import chosen_sheet
from .names import listed, shown
from .nesting import leaves
from .settings import rate_in_fields
from .table import CHUNK_BYTES, Options, Report, Table, check_width


def _library(module: str, extra: str, what: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        raise InputError(f'it is a {what} file. To read it, run: pip install "edge-lrcd[{extra}]"') from None


@contextmanager
def _reading(what: str) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # these libraries let through whatever their parsers raise
        raise InputError(f"this {what} file is damaged ({shown(str(error))}). Save it again.") from None


def _rows_at_a_time(columns: int) -> int:
    check_width(columns)
    return max(1, CHUNK_BYTES // (8 * max(columns, 1)))


def _longest(lengths: dict[str, int], report: Report) -> list[str]:
    longest = max(lengths.values())
    if others := [name for name, length in lengths.items() if length < longest]:
        report.warn(f"ignored {listed(others)} (fewer than the {longest} samples of the rest)")
    return [name for name in lengths if name not in others]


def parquet_table(file: IO[bytes], options: Options, report: Report) -> Table:
    parquet, arrow = (_library(module, "parquet", "Parquet") for module in ("pyarrow.parquet", "pyarrow"))
    report.format["format"] = "Parquet"

    def flat(table: Any) -> Any:
        while any(arrow.types.is_struct(field.type) for field in table.schema):
            table = table.flatten()
        return table

    with _reading("Parquet"):
        reader = parquet.ParquetFile(file)
        schema = flat(reader.schema_arrow.empty_table()).schema
    if lists := [field.name for field in schema if arrow.types.is_nested(field.type)]:
        report.warn(f"ignored {listed(lists)} (a list in each row). Save a row for each sample.")
    names = [name for name in schema.names if name not in lists]

    def pieces() -> Iterator[list[np.ndarray]]:
        with _reading("Parquet"):
            for batch in reader.iter_batches(_rows_at_a_time(len(schema))):
                table = flat(arrow.Table.from_batches([batch]))
                yield [
                    np.asarray(column)
                    for name, column in zip(table.column_names, table.columns, strict=True)
                    if name not in lists
                ]

    return columns_table(["index" if name == "__index_level_0__" else name for name in names], pieces())


def tdms_table(file: IO[bytes], options: Options, report: Report) -> Table:
    nptdms = _library("nptdms", "tdms", "TDMS")
    import_module("nptdms.log").log_manager.set_level(logging.ERROR)
    with _reading("TDMS"):
        document = nptdms.TdmsFile.open(file)
        groups = {
            group.name: {each.name: each for each in group.channels() if len(each)}
            for group in document.groups()
        }
        if document.file_status.incomplete_final_segment:
            report.warn("the file is cut short: it ends before its last sample does")
    names = [name for name, channels in groups.items() if channels]
    if not names:
        raise InputError(
            "this TDMS file has no samples. Give the .tdms file, not its index, or record again."
        )
    if len(names) > 1 and not options.sheet:
        raise InputError(f"this TDMS file has several groups. Give --sheet one of {listed(names)}.")
    name = chosen_sheet(names, options.sheet or names[0])
    report.format.update(format="TDMS", sheet=name)
    channels = groups[name]
    # The last segment of a file that was cut short has more samples of some channels than of others.
    most = max(map(len, channels.values()))
    length = min(len(each) for each in channels.values() if len(each) > 0.9 * most)
    kept = _longest({name: min(len(each), length) for name, each in channels.items()}, report)
    if length < most:
        report.warn(f"its channels differ in length, so only the first {length} of {most} samples were read")
    step = _rows_at_a_time(len(kept))

    def pieces() -> Iterator[list[np.ndarray]]:
        with _reading("TDMS"):
            for start in range(0, length, step):
                yield [channels[name].read_data(start, min(step, length - start)) for name in kept]

    table = columns_table(kept, pieces())
    increment = channels[kept[0]].properties.get("wf_increment")
    if isinstance(increment, float) and 1e-12 < increment < 1e12:
        table.rate_hz = float(f"{1 / increment:.6g}")
    return table


def matlab_table(file: IO[bytes], options: Options, report: Report) -> Table:
    from scipy.io import loadmat

    with _reading("MATLAB"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        content = loadmat(file, simplify_cells=True)
    variables = dict(leaves({name: value for name, value in content.items() if not name.startswith("__")}))
    arrays = {
        name: value
        for name, value in variables.items()
        if isinstance(value, np.ndarray)
        and value.dtype.kind in "biufc"
        and value.ndim in (1, 2)
        and value.size > 1
    }
    if not arrays:
        raise InputError(
            "this MATLAB file has no vector or matrix of numbers. Convert a table with table2array."
        )
    if options.sheet:
        inside = {name: value for name, value in arrays.items() if name.startswith(f"{options.sheet}.")}
        arrays = inside or {(name := chosen_sheet(list(arrays), options.sheet)): arrays[name]}
    # MATLAB has no custom as to which way time runs, so it is taken to run along the longer side.
    arrays = {
        name: value.reshape(len(value), -1)
        if value.ndim == 1 or not (options.transpose or len(value) < value.shape[1])
        else value.T
        for name, value in arrays.items()
    }
    kept = _longest({name: len(value) for name, value in arrays.items()}, report)
    report.format.update(format="MATLAB", variables=listed(kept))
    step = _rows_at_a_time(sum(arrays[name].shape[1] for name in kept))
    names = [
        name if width == 1 else f"{name}_{place}" if len(kept) > 1 else ""
        for name in kept
        for width in [arrays[name].shape[1]]
        for place in range(width)
    ]
    starts = range(0, len(arrays[kept[0]]), step)
    table = columns_table(
        names, ([column for name in kept for column in arrays[name][at : at + step].T] for at in starts)
    )
    table.rate_hz = rate_in_fields(variables.items(), report)
    return table

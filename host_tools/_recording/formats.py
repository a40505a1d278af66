"""Telling the formats apart by their content, whatever the file is called, and unpacking them.

A format's module is imported when it is needed: start-up is a large part of the time that a CSV takes.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from importlib import import_module
from itertools import chain
from typing import Any

from edge_lrcd import InputError

from .matching import chosen_sheet
from .names import listed
from .source import Source, refuse_binary, utf8_pieces
from .table import Options, Report, Table
from .text import text_table

_DEEPEST_PACKING = 3
_BOOT_NOISE = 1024
_COMPRESSIONS = {rb"\x1f\x8b\x08": "gzip", rb"BZh\d1AY": "bz2", rb"\xfd7zXZ": "lzma"}
# Version 4 of MATLAB's format has no mark: a type, rows, columns, whether it is complex, and a name.
_MATLAB_4 = (
    rb"(?s)[\0-\x34]\0\0\0.{8}[\0\1]\0\0\0[\2-\x40]\0\0\0[A-Za-z]\w*\0"
    rb"|\0\0[\3\4].{9}\0\0\0[\0\1]\0\0\0[\2-\x40][A-Za-z]\w*\0"
)
_LIBRARIES = {
    rb"PAR1": "parquet_table",
    rb"TDS[mh]": "tdms_table",
    rb"MATLAB 5": "matlab_table",
    _MATLAB_4: "matlab_table",
}
_FOREIGN = {
    rb"\xd0\xcf\x11\xe0": "an old Excel workbook (.xls), or one with a password",
    rb"\x80[\x02-\x05]": "a Python pickle, which is never loaded",
    rb"\x89HDF": "an HDF5 file",
    rb"MATLAB 7\.3": "a MATLAB 7.3 file, which is HDF5 inside (save -v7 writes one that can be read)",
    rb"ARROW1": "an Arrow or Feather file",
    rb"ULog\x01": "a PX4 log, which ulog2csv converts",
    rb"%PDF-": "a PDF document",
    rb"\x89PNG|\xff\xd8\xff": "a picture",
    rb"fLaC|OggS|ID3[\x02-\x04]|RIFX": "audio of another kind than WAV",
    rb"SQLite format": "an SQLite database",
}
_NOT_DATA = re.compile(
    r"(^|/)(meta/|__MACOSX/|\.|(metadata|annotation|readme|licen[cs]e)[^/]*$)|/$", re.IGNORECASE
)


def _archive_errors() -> tuple[type[Exception], ...]:
    import lzma
    import zipfile
    import zlib

    return (OSError, ValueError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


def _unpacking(file: Any, report: Report) -> Callable[[int], bytes]:
    def read(size: int) -> bytes:
        data = bytearray()
        try:
            while len(data) < size and (more := file.read1(size - len(data))):
                data += more
        except EOFError:
            report.warn("the compressed file is cut short; the samples before the cut were read")
        except _archive_errors() as error:
            raise InputError(f"its compressed data is damaged ({error}). Copy it again.") from None
        return bytes(data)

    return read


def _zip_table(source: Source, options: Options, report: Report, stack: ExitStack, depth: int) -> Table:
    import zipfile

    from .workbooks import workbook_table

    file = source.seekable_file(stack)
    try:
        archive = stack.enter_context(zipfile.ZipFile(file))
        names = archive.namelist()
        if "xl/workbook.xml" in names:
            return workbook_table(file, options, report, stack)
        if "mimetype" in names:
            raise InputError("it is an OpenDocument file. Save it as .xlsx or CSV.")
        members = [name for name in names if not _NOT_DATA.search(name)]
        if not members:
            raise InputError("this archive holds no recording. Export it again.")
        if len(members) > 1 and not options.sheet:
            raise InputError(f"this archive holds several files. Give --sheet one of {listed(members)}.")
        report.format["sheet"] = name = chosen_sheet(members, options.sheet or members[0])
        member = stack.enter_context(archive.open(name))
    except InputError:
        raise
    except _archive_errors() as error:
        raise InputError(f"this archive cannot be opened ({error}). Copy it again, or unpack it.") from None
    return open_table(
        Source(_unpacking(member, report)), replace(options, sheet=None), report, stack, depth + 1
    )


def _is_json_document(start: bytes) -> bool:
    """Whether it is one JSON value, and not a line of JSON for each sample or a log's [stamp]."""
    text = start[:65536].strip().removesuffix(b"```").strip()
    first, _, rest = text.partition(b"\n")
    if re.match(rb'\{\s*("|$)', text):
        first = first.rstrip(b"\r, ")
        if not rest:
            return not first.endswith(b"}") or bool(re.search(rb'\[|\{\s*"\d[^"]*":', first))
        # A first line that stays open before another object may only have been cut short.
        return first.endswith(b"[") or not (first.endswith(b"}") or rest.startswith(b'{"'))
    return bool(
        re.match(rb"\[\s*([\[{]|$)|\[\s*\n\s*\S+[,\]]\s*\n", text)
        or (not rest and re.fullmatch(rb"\[[-+\d.,eE\s]+\]?", first))
    )


def open_table(source: Source, options: Options, report: Report, stack: ExitStack, depth: int = 0) -> Table:
    if depth > _DEEPEST_PACKING:
        raise InputError("it is packed too many times over. Unpack it first.")
    start = source.peek(16)
    for mark, module in _COMPRESSIONS.items():
        if re.match(mark, start):
            report.format["compression"] = module
            file = stack.enter_context(import_module(module).open(source))
            return open_table(Source(_unpacking(file, report)), options, report, stack, depth + 1)
    if start.startswith((b"PK\3\4", b"PK\5\6")):
        return _zip_table(source, options, report, stack, depth)
    if start.startswith((b"RIFF", b"RF64")) and start[8:12] == b"WAVE":
        from .arrays import wav_table

        return wav_table(source, report)
    if start.startswith(b"\x93NUMPY"):
        from .arrays import npy_table

        return npy_table(source, options, report, stack)
    for mark, reader in _LIBRARIES.items():
        if re.match(mark, start):
            read = getattr(import_module(".libraries", __package__), reader)
            return read(source.seekable_file(stack), options, report)
    for mark, what in _FOREIGN.items():
        if re.match(mark, start):
            raise InputError(f"it is {what}. Export the samples as CSV, .xlsx, WAV or .npy.")
    pieces = utf8_pieces(source, options.encoding, report)
    first = next(pieces, b"")
    # A pipe may have sent nothing yet but a board's boot noise.
    if not source.live or len(first) > _BOOT_NOISE:
        refuse_binary(first)
    bare = re.sub(rb"\A(\xef\xbb\xbf)?(\s*(```|//|#)[^\n]*\n){0,20}", b"", first)
    # A pipe's first line says too little, unless it names a payload or opens a list of rows.
    is_line = bare.count(b"\n") <= 1 and b"payload" not in bare and bare[:2] not in (b"[[", b"[{")
    if _is_json_document(bare) and not (source.live and is_line and len(bare.strip()) > 1):
        from .json_documents import json_table

        return json_table(chain([bare], pieces), options, report)
    return text_table(chain([first], pieces), replace(options, live=source.live), report)

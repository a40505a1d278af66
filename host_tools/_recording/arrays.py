"""Binary arrays: WAV and NumPy's .npy, both read a chunk at a time."""

from __future__ import annotations

import io
import math
import struct
import tokenize
import warnings
from collections.abc import Iterator
from contextlib import ExitStack
from typing import IO

import numpy as np

from edge_lrcd import InputError

from .frames import columns_table
from .source import Source
from .table import CHUNK_BYTES, Batch, Kind, Options, Report, Table, check_width

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_UNKNOWN_SIZES = (0, 0x7FFFFFFF, 0xFFFFFFFF)
_LONGEST_NPY_HEADER = 1 << 18


def _frames(source: Source, size: int, count: int | None, report: Report) -> Iterator[bytes]:
    """Whole frames of `size` bytes: `count` of them, or all that there are."""
    left = math.inf if count is None else count * size
    rest = b""
    while left > 0 and (piece := source.read_some(int(min(left, CHUNK_BYTES)))):
        left -= len(piece)
        data = rest + piece
        end = len(data) - len(data) % size
        rest = data[end:]
        yield data[:end]
    if rest or 0 < left < math.inf:
        report.warn("the file is cut short: it ends before its last sample does")


def _wav_values(data: bytes, code: int, size: int) -> np.ndarray:
    if code == _FLOAT:
        return _as_floats(np.frombuffer(data, f"<f{size}"))
    if size == 1:
        return (np.frombuffer(data, np.uint8) - 128.0) / 128
    widened = np.zeros((len(data) // size, 4), np.uint8)
    widened[:, 4 - size :] = np.frombuffer(data, np.uint8).reshape(-1, size)
    return widened.view("<i4") / 2.0**31


def wav_table(source: Source, report: Report) -> Table:
    source.read(12)
    form = b""
    while True:
        header = source.read(8)
        if len(header) < 8:
            raise InputError("this WAV file ends before its samples start. Record or export it again.")
        name, length = struct.unpack("<4sI", header)
        if name == b"data":
            break
        length += length % 2
        body = source.read(min(length, 64))
        form = body if name == b"fmt " else form
        length -= len(body)
        while length and (skipped := source.read_some(min(length, CHUNK_BYTES))):
            length -= len(skipped)
    code, channels, rate, _, frame = struct.unpack("<HHIIH", form.ljust(14, b"\0")[:14])
    if code == _EXTENSIBLE:
        code = int.from_bytes(form[24:26], "little")
    size = frame // max(channels, 1)
    if frame != size * channels or size not in {_PCM: (1, 2, 3, 4), _FLOAT: (4, 8)}.get(code, ()):
        raise InputError("this WAV file is compressed or damaged. Export it as PCM or floating-point WAV.")
    check_width(channels)
    coding = "floating point" if code == _FLOAT else "PCM, scaled so that full scale is 1"
    report.format["format"] = f"WAV, {8 * size}-bit {coding}"
    frames = _frames(source, frame, None if length in _UNKNOWN_SIZES else length // frame, report)
    batches = (Batch.of_rows(_wav_values(data, code, size), channels) for data in frames)
    return Table.of_channels([""] * channels, batches, float(rate) or None)


def _npy_header(source: Source) -> tuple[tuple[int, ...], bool, np.dtype]:
    version = source.read(8)[6:7]
    size = source.read(2 if version == b"\1" else 4)
    text = source.read(min(int.from_bytes(size, "little"), _LONGEST_NPY_HEADER))
    if version == b"\3":
        # It differs from version 2 only in being UTF-8, and NumPy has no public reader for it.
        text = text.decode(errors="replace").encode("ascii", "backslashreplace")
    header = io.BytesIO(struct.pack("<I", len(text)) + text)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return np.lib.format.read_array_header_2_0(header)
    except (ValueError, TypeError, SyntaxError, IndexError, RecursionError, tokenize.TokenError):
        raise InputError("its .npy header is damaged. Save it again with numpy.save.") from None


def _as_floats(values: np.ndarray) -> np.ndarray:
    with np.errstate(invalid="ignore", over="ignore"):
        return values.astype(np.float64)


def _by_channel(file: IO[bytes], dtype: np.dtype, samples: int, channels: int) -> Iterator[Batch]:
    """Batches from a file that holds one whole channel after another."""
    origin = file.tell()
    if file.seek(0, io.SEEK_END) - origin < samples * channels * dtype.itemsize:
        raise InputError("it is cut short, and its last channel is incomplete. Save it again.")
    step = max(1, CHUNK_BYTES // (channels * dtype.itemsize))
    for start in range(0, samples, step):
        columns = []
        for channel in range(channels):
            file.seek(origin + (channel * samples + start) * dtype.itemsize)
            columns.append(
                _as_floats(np.frombuffer(file.read(min(step, samples - start) * dtype.itemsize), dtype))
            )
        yield Batch(np.stack(columns, axis=1))


def _record_table(source: Source, dtype: np.dtype, samples: int, report: Report) -> Table:
    names = list(dtype.names or ())
    if any(dtype[name].shape for name in names):
        raise InputError("it has fields that are arrays. Save one field for each channel.")
    arrays = (np.frombuffer(data, dtype) for data in _frames(source, dtype.itemsize, samples, report))
    return columns_table(names, ([array[name] for name in names] for array in arrays if len(array)))


def npy_table(source: Source, options: Options, report: Report, stack: ExitStack) -> Table:
    shape, by_column, dtype = _npy_header(source)
    report.format["format"] = "NumPy array"
    if dtype.hasobject:
        raise InputError(
            "it holds pickled objects, which are never loaded. Save an array of numbers instead."
        )
    if dtype.names and len(shape) == 1 and shape[0] > 0 and 0 < dtype.itemsize <= CHUNK_BYTES:
        return _record_table(source, dtype, shape[0], report)
    if dtype.kind not in "biuf" or len(shape) not in (1, 2) or min(shape) <= 0:
        raise InputError(
            f"it holds an array of {dtype.name} with shape {shape}. Save real numbers as (samples, channels)."
        )
    samples, channels = (*shape, 1)[:2]
    if options.transpose and len(shape) == 2:
        samples, channels, by_column = channels, samples, not by_column
    check_width(channels)
    if by_column:
        batches = _by_channel(source.seekable_file(stack), dtype, samples, channels)
    else:
        frames = _frames(source, channels * dtype.itemsize, samples, report)
        batches = (Batch.of_rows(_as_floats(np.frombuffer(data, dtype)), channels) for data in frames)
    return Table([""] * channels, [Kind.NUMBER] * channels, batches)

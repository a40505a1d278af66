"""Bytes from a file or a pipe, and whole lines from those bytes."""

from __future__ import annotations

import codecs
import io
import os
import re
import select
import shutil
import stat
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import IO, Any

from edge_lrcd import InputError
from edge_lrcd._files import StrPath

from .table import CHUNK_BYTES, MAX_LOADED_BYTES, MIB, Report

# How long a pipe is given to fill a chunk: a fast writer gets large chunks, a slow one is not kept waiting.
_GATHER_SECONDS = 0.02
_SNIFFED_BYTES = 1 << 16
_CONTROLS = bytes([*range(9), *range(14, 26), *range(28, 32)])
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


class Source:
    """A stream of bytes that can be looked into before it is read."""

    def __init__(
        self, read: Callable[[int], bytes], file: IO[bytes] | None = None, live: bool = False
    ) -> None:
        self._read = read
        self._file = file
        self._ahead = b""
        self.live = live

    def peek(self, size: int) -> bytes:
        """The next `size` bytes or more; fewer at the end, or if a pipe has only sent a shorter line."""
        while len(self._ahead) < size and not (self.live and b"\n" in self._ahead):
            more = self._read(CHUNK_BYTES)
            if not more:
                break
            self._ahead += more
        return self._ahead

    def read_some(self, size: int = CHUNK_BYTES) -> bytes:
        if not self._ahead:
            return self._read(size)
        data, self._ahead = self._ahead[:size], self._ahead[size:]
        return data

    def read(self, size: int = CHUNK_BYTES) -> bytes:
        parts = []
        while size > 0 and (part := self.read_some(min(size, CHUNK_BYTES))):
            parts.append(part)
            size -= len(part)
        return b"".join(parts)

    def seekable_file(self, stack: ExitStack) -> IO[bytes]:
        """Everything not yet read, as a file positioned at its first byte."""
        if self._file is not None:
            self._file.seek(-len(self._ahead), os.SEEK_CUR)
            return self._file
        import tempfile

        copy = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        shutil.copyfileobj(self, copy, CHUNK_BYTES)
        copy.seek(0)
        return copy


def _gather(descriptor: int, size: int) -> bytes:
    data = bytearray(os.read(descriptor, size))
    deadline = time.monotonic() + _GATHER_SECONDS
    while data and len(data) < size and os.name == "posix":
        left = deadline - time.monotonic()
        ready = left > 0 and select.select([descriptor], [], [], left)[0]
        if not ready or not (more := os.read(descriptor, size - len(data))):
            break
        data += more
    return bytes(data)


def _lent_source(file: IO[Any]) -> Source:
    """A file that the caller opened, from where it stands. It may be a wrapper, as gzip's is."""
    if getattr(file, "closed", False):
        raise InputError("it is closed. Read it inside the `with` block, or give its name.")
    live = hasattr(file, "seekable") and not file.seekable()
    read = getattr(file, "read1", file.readline) if live else file.read

    def read_bytes(size: int) -> bytes:
        try:
            data = read(size)
        except UnicodeError:
            raise InputError(
                'it is not text in the encoding that it was opened with. Open it with "rb".'
            ) from None
        except io.UnsupportedOperation:
            raise InputError('it is not open for reading. Open it with "rb".') from None
        return data.encode(errors="replace") if isinstance(data, str) else bytes(data)

    return Source(read_bytes, live=live)


def open_source(path: StrPath | IO[Any], stack: ExitStack) -> Source:
    file: Any
    if not isinstance(path, str | os.PathLike):
        return _lent_source(path)
    if path == "-":
        if sys.stdin is None:
            raise InputError("it is closed. Pipe a recording in, or give a file name.")
        file = getattr(sys.stdin, "buffer", None) or io.BytesIO(sys.stdin.read().encode())
    elif os.path.isdir(path):
        raise InputError("it is a folder. Name a recording inside it.")
    else:
        try:
            file = stack.enter_context(open(path, "rb"))  # noqa: SIM115
        except OSError as error:
            raise InputError(f"{error.strerror}. Check the name and the folder.") from None
    try:
        descriptor = file.fileno()
    except io.UnsupportedOperation:
        return Source(file.read)
    if stat.S_ISREG(os.fstat(descriptor).st_mode):
        return Source(file.read, file)
    return Source(lambda size: _gather(descriptor, size), live=True)


def _wide_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[0:512:2], start[1:512:2]
    for encoding, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if high.count(0) > 0.6 * len(high) and low.count(0) < 0.1 * len(low):
            return encoding
    return None


def _decoder(encoding: str) -> codecs.IncrementalDecoder:
    try:
        b"0".decode(encoding, "replace")
        return codecs.getincrementaldecoder(encoding)("replace")
    except (LookupError, ValueError):
        raise InputError(f"--encoding {encoding} is unknown. Try utf-8, utf-16 or cp1252.") from None


def utf8_pieces(source: Source, encoding: str | None, report: Report) -> Iterator[bytes]:
    """The text as UTF-8. Bytes of an undeclared code page pass through, for `decoded` to deal with."""
    encoding = encoding or _wide_encoding(source.peek(16))
    report.format["encoding"] = encoding or "utf-8"
    if encoding is None:
        yield from iter(source.read_some, b"")
        return
    decoder = _decoder(encoding)
    try:
        for piece in iter(source.read_some, b""):
            yield decoder.decode(piece).encode(errors="replace")
    except UnicodeError as error:
        raise InputError(f"it is not {encoding} text ({error}). Give another --encoding.") from None


def refuse_binary(start: bytes) -> None:
    """Text has hardly any control bytes. Boot noise has, but lines of text follow it."""
    sample = re.sub(b"\0{16,}", b"", start[:_SNIFFED_BYTES])
    controls = len(sample) - len(sample.translate(None, _CONTROLS))
    if controls > max(0.02 * len(sample), 3) and not re.search(
        rb"[\r\n](?:[\t\x1b -~\x80-\xff]{3,2000}\r?[\r\n]){6}", sample
    ):
        raise InputError(
            "it is a binary file, of no format that can be read. Export the samples as CSV, WAV or .npy. "
            "If it is a capture of a serial port, check the baud rate and have the board print text."
        )


def line_chunks(pieces: Iterator[bytes], longest: int) -> Iterator[bytes]:
    """Chunks of whole lines that end in LF. A last line that has no end comes as a chunk of its own."""
    rest = b""
    after_return = False
    for piece in filter(None, pieces):
        if after_return:
            piece = piece.removeprefix(b"\n")
        after_return = piece.endswith(b"\r")
        if b"\r" in piece:
            piece = piece.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if b"\0" in piece:
            # What a memory card holds where the power failed.
            piece = re.sub(b"\0+", b"\n", piece)
        end = piece.rfind(b"\n") + 1
        if len(rest) + (piece.find(b"\n") if end else len(piece)) > longest:
            raise InputError(
                f"it has a line longer than the limit of {longest // MIB} MiB. "
                "Write one sample a line, or add --transpose if each line is a channel."
            )
        if end:
            yield b"".join((rest, memoryview(piece)[:end]))
            rest = b""
        rest += piece[end:]
    if rest:
        yield rest


def loaded(pieces: Iterator[bytes], what: str, advice: str) -> bytes:
    """All of a text that cannot be streamed."""
    text = bytearray()
    for piece in pieces:
        text += piece
        if len(text) > MAX_LOADED_BYTES:
            raise InputError(f"{what} is limited to {MAX_LOADED_BYTES // MIB} MiB. {advice}")
    return bytes(text)


def _decoded_line(line: bytes) -> str:
    for encoding in ("utf-8", "cp1252"):
        try:
            return line.decode(encoding)
        except UnicodeDecodeError:
            continue
    return line.decode("latin-1")


def decoded(chunk: bytes) -> list[str]:
    """The lines of a chunk. Each is decoded alone, so that boot noise does not spoil the header."""
    try:
        text = chunk.decode()
    except UnicodeDecodeError:
        text = "\n".join(map(_decoded_line, chunk.split(b"\n")))
    if "\ufeff" in text or "\x1a" in text or "\x1b" in text:
        # Byte-order marks, the DOS end of file and terminal colours.
        text = re.sub(r"[\ufeff\x1a]|\x1b\[[0-9;]{0,20}[mK]", "", text)
    return text.removesuffix("\n").split("\n")

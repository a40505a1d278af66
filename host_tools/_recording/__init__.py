"""Recordings as loggers write them, read whole or as a stream of blocks."""

from .names import csv_header, printable
from .opening import as_recording, open_recording, read_recording, several
from .recording import Recording
from .stream import RecordingStream
from .texts import as_text

__all__ = [
    "Recording",
    "RecordingStream",
    "as_recording",
    "as_text",
    "csv_header",
    "open_recording",
    "printable",
    "read_recording",
    "several",
]

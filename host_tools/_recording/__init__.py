"""Recordings as loggers write them, read whole or as a stream of blocks."""

from .names import csv_header, printable
from .recording import Recording, RecordingStream, open_recording, read_recording

__all__ = ["Recording", "RecordingStream", "csv_header", "open_recording", "printable", "read_recording"]

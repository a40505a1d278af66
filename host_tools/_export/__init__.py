"""A profile as a folder that builds or runs unedited."""

from .exporting import TARGETS, export
from .targets import c_files

__all__ = ["TARGETS", "c_files", "export"]

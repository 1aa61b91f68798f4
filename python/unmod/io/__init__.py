"""Reads captures, writes results, and unfolds from file to file."""

from ._read import Capture, read
from ._run._pipeline import unfold_file, unfold_files
from ._source import FileFormatError
from ._write import write

__all__ = ["Capture", "FileFormatError", "read", "unfold_file", "unfold_files", "write"]

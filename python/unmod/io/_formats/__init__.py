"""The one table of file formats. Each has a module, with `open_source` and perhaps `open_sink`."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import Any, NamedTuple

from .._source import Choice, FileFormatError
from . import _audio, _hdf5, _matlab, _netcdf, _npy, _npz, _parquet, _raw, _sigmf, _text, _xlsx


class Format(NamedTuple):
    name: str
    suffixes: str
    # How its files begin, as a pattern. That counts where the suffix names no format.
    magic: bytes
    module: Any = None
    # "variable" if it holds several arrays by name, and "axis" if a row may be a channel.
    takes: str = ""
    # What to do, if it is not read.
    advice: str = ""


# Audio that cannot go past full scale.
_BOUNDED = (".flac", ".ogg", ".mp3")
_SOUNDS = ".wav .rf64 .w64 .flac .aif .aiff .au .caf .ogg .mp3"
_EDF = rb"(0 {7}|\xffBIOSEMI).{160}(\d\d\.\d\d\.\d\d){2}"
_JSON = rb'(\xef\xbb\xbf)?\s*\[?\s*\{\s*"'
_INFLUX = rb"\w+(,\w+=[^ ,]+)* \w+=[^ ]+ \d{10,19}\r?\n"
_ARCHIVE = rb"PK\x03\x04|7z\xbc\xaf|\x28\xb5\x2f\xfd"
_CONVERT = "read it with {}, and save it as .npy".format
_UNPACK = "unpack it; only text may stay packed, in gzip, bzip2 or xz"
_HEAD_BYTES = 256

FORMATS = (
    TEXT := Format("text", ".csv .tsv .txt", b"", _text),
    AUDIO := Format("audio", _SOUNDS, rb"(RIFF|RF64)....WAVE|fLaC|OggS", _audio),
    Format("NumPy", ".npy", rb"\x93NUMPY", _npy, "axis"),
    Format("NumPy", ".npz", b"", _npz, "variable axis"),
    Format("MATLAB", ".mat", rb"MATLAB \d\.\d MAT-file", _matlab, "variable axis"),
    HDF5 := Format("HDF5", ".h5 .hdf5 .hdf", rb"\x89HDF", _hdf5, "variable axis"),
    RAW := Format("raw", ".bin .iq .pcm .raw", b"", _raw),
    Format("netCDF", ".nc .nc4 .cdf", rb"CDF[\x01\x02\x05]", _netcdf, "variable axis"),
    Format("SigMF", ".sigmf .sigmf-meta .sigmf-data", b"", _sigmf),
    Format("Parquet", ".parquet .pq", rb"PAR1[\x00-\x1f]", _parquet),
    Format("Excel", ".xlsx .xlsm", b"", _xlsx, "variable"),
    Format("TDMS", ".tdms", rb"TDS[mh]", advice="convert it to HDF5 with npTDMS's as_hdf"),
    Format("EDF or BDF", ".edf .bdf", _EDF, advice=_CONVERT("pyedflib or MNE")),
    Format("JSON or JSON lines", ".json .jsonl .ndjson", _JSON, advice="save it as CSV"),
    Format("InfluxDB's line protocol", ".lp", _INFLUX, advice="export it as CSV"),
    Format(
        "old Excel or OpenDocument", ".xls .ods", rb"\xd0\xcf\x11\xe0", advice="save it as .xlsx"
    ),
    Format("Arrow or Feather", ".arrow .feather", rb"ARROW1\0|FEA1\0", advice="save it as Parquet"),
    Format("miniSEED", ".mseed .miniseed", b"", advice=_CONVERT("ObsPy")),
    Format("MDF", ".mf4 .mdf", rb"MDF {5}\d", advice="export it to HDF5 with asammdf"),
    Format("FITS", ".fits", rb"SIMPLE  = ", advice=_CONVERT("astropy")),
    Format("SQLite", ".sqlite", rb"SQLite format 3\0", advice="export its table as CSV"),
    Format("AAC, Opus or video", ".m4a .aac .opus .mp4", rb"....ftyp", advice="convert it to WAV"),
    Format("a pickle", ".pkl .pickle", b"", advice="loading one can run code; save it as .npy"),
    Format("an archive", ".zip .7z .zst .tar .tgz", _ARCHIVE, advice=_UNPACK),
)
WRITTEN = {
    suffix: own
    for own in FORMATS
    if hasattr(own.module, "open_sink")
    for suffix in (".wav .rf64 .w64" if own is AUDIO else own.suffixes).split()
}


def by_suffix(path: str | os.PathLike[str]) -> Format | None:
    suffix = Path(path).suffix.lower()
    return next((own for own in FORMATS if suffix in own.suffixes.split()), None)


def _by_content(path: Path) -> Format:
    with (unpack := _text.opener(path))(path, "rb") as file:
        head = file.read(_HEAD_BYTES)
    found = next((own for own in FORMATS if own.magic and re.match(own.magic, head, re.S)), None)
    if unpack is not open:
        found = found or by_suffix(path.with_suffix(""))
        if found and found.module and found is not TEXT:
            return Format(f"compressed {found.name}", "", b"", advice=_UNPACK)
    return found or TEXT


def to_read(path: Path, choice: Choice) -> Format:
    """The suffix decides. Where it names text or nothing, so may the first bytes."""
    found = by_suffix(path) or TEXT
    if choice.dtype is not None:
        if found.module and found not in (TEXT, RAW, HDF5) and not _sigmf.is_bare_data(path):
            raise FileFormatError("it states its own type; a dtype is only for raw files")
        found = RAW
    elif found is TEXT:
        found = _by_content(path)
    if not found.module:
        raise FileFormatError(f"it is {found.name}, which is not read here; {found.advice}")
    if choice.variable is not None and "variable" not in found.takes:
        raise FileFormatError("its format has no variables; choose a column instead")
    if choice.time_axis == 1 and "axis" not in found.takes:
        raise FileFormatError("only a stored array can have a time axis of 1")
    return found


def to_write(path: str | os.PathLike[str], normalised: bool = False) -> Format:
    suffix = Path(path).suffix.lower()
    found = AUDIO if normalised and suffix == ".flac" else WRITTEN.get(suffix)
    if normalised and found is not AUDIO:
        raise FileFormatError(f"{path}: only audio is normalised; use .wav or .flac")
    if not found and suffix in _BOUNDED:
        advice = "use .wav, or normalise it" if suffix == ".flac" else "use .wav"
        raise FileFormatError(f"{path}: {suffix} cannot hold samples past full scale; {advice}")
    if not found:
        raise FileFormatError(f"{path}: the output's suffix must be one of {' '.join(WRITTEN)}")
    return found


def default_name(source: Path) -> str:
    """The name of an input's output, in the input's format or the nearest that is written."""
    if source.suffix.lower() in (".gz", ".bz2", ".xz"):
        source = source.with_suffix("")
    suffix = source.suffix.lower()
    return source.stem + (suffix if suffix in WRITTEN else ".wav" if suffix in _BOUNDED else ".npy")

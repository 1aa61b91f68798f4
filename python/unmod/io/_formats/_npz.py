"""NumPy's archive of named arrays."""

from __future__ import annotations

import contextlib
import functools
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from ..._arrays import Array
from .._sink import Plan, Sink, gathering
from .._source import Input, Source, check_fits_in_memory
from .._variables import Variable, open_variables
from ._npy import read_npy_header


def open_source(given: Input) -> Source:
    archive = given.stack.enter_context(zipfile.ZipFile(given.path))

    def load(entry: zipfile.ZipInfo) -> Array:
        check_fits_in_memory(entry.file_size, entry.filename)
        with archive.open(entry) as file:
            return np.lib.format.read_array(file, allow_pickle=False)

    variables = {}
    for entry in (entry for entry in archive.infolist() if entry.filename.endswith(".npy")):
        with archive.open(entry) as file:
            shape, _, dtype = read_npy_header(file, entry.file_size)
        if dtype.kind in "fiucb":
            variables[entry.filename[:-4]] = Variable(shape, dtype, functools.partial(load, entry))
    return open_variables(variables, given.choice)


def open_sink(path: Path, plan: Plan) -> contextlib.AbstractContextManager[Sink]:
    def save(variables: dict[str, Any]) -> None:
        # numpy.savez before 2.0 leaves the archive open on an error, to fail again at exit.
        with zipfile.ZipFile(path, "w") as archive:
            for name, value in variables.items():
                with archive.open(f"{name}.npy", "w", force_zip64=True) as entry:
                    np.lib.format.write_array(entry, np.asarray(value))

    return gathering(plan, save)

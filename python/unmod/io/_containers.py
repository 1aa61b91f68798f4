"""Reads files of named variables: .npz, MATLAB's .mat and HDF5."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import re
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from .._arrays import Array
from .._extras import require
from ._binary import read_npy_header
from ._formats import _hdf5
from ._source import Choice, Source, check_fits_in_memory
from ._variables import Variable, open_variables

_MATLAB_NUMBERS = re.compile(r"double|single|logical|u?int\d+")


def _npz_variables(path: Path, stack: contextlib.ExitStack) -> dict[str, Variable]:
    archive = stack.enter_context(zipfile.ZipFile(path))

    def load(entry: zipfile.ZipInfo) -> Array:
        check_fits_in_memory(entry.file_size, entry.filename)
        with archive.open(entry) as file:
            return np.lib.format.read_array(file, allow_pickle=False)

    variables = {}
    for entry in archive.infolist():
        if entry.filename.endswith(".npy"):
            with archive.open(entry) as file:
                shape, _, dtype = read_npy_header(file, entry.file_size)
            if dtype.kind in "fiucb":
                variables[entry.filename[:-4]] = Variable(
                    shape, functools.partial(load, entry), dtype
                )
    return variables


def _matlab5_variables(path: Path) -> dict[str, Variable]:
    import scipy.io

    def load(name: str) -> Any:
        return scipy.io.loadmat(path, variable_names=[name], simplify_cells=True)[name]

    def numeric(name: str) -> Array:
        return np.asarray(load(name))

    def fields(prefix: str, struct: Any) -> None:
        for key, value in struct.items() if isinstance(struct, dict) else ():
            fields(f"{prefix}.{key}", value)
            if (
                isinstance(value, (np.ndarray, int, float))
                and np.asarray(value).dtype.kind in "fiuc"
            ):
                variables[f"{prefix}.{key}"] = Variable(
                    np.shape(value),
                    functools.partial(np.asarray, value),
                    np.asarray(value).dtype,
                )

    variables: dict[str, Variable] = {}
    check_fits_in_memory(path.stat().st_size, "it")
    for name, shape, kind in scipy.io.whosmat(path):
        if name.startswith("__"):
            continue  # MATLAB's own, such as the workspace of a function handle
        if _MATLAB_NUMBERS.fullmatch(kind):
            variables[name] = Variable(
                tuple(shape),
                functools.partial(numeric, name),
                np.dtype(bool if kind == "logical" else kind),
            )
        elif kind == "struct":
            fields(name, load(name))
    return variables


def _matlab73_variables(path: Path, stack: contextlib.ExitStack) -> dict[str, Variable]:
    h5py = require("h5py", "hdf5", "reading a MATLAB v7.3 file")
    file = stack.enter_context(h5py.File(path, "r"))

    def load(dataset: Any) -> Array:
        # MATLAB stores by columns, so HDF5 shows each array transposed.
        values: Array = np.squeeze(np.asarray(dataset[()]).T)
        return values["real"] + 1j * values["imag"] if values.dtype.names else values

    variables = {}
    for name, item in _hdf5.own_datasets(file).items():
        kind = item.attrs.get("MATLAB_class", "double")
        kind = kind.decode() if isinstance(kind, bytes) else kind
        numbers = item.dtype.kind in "fiuc" or item.dtype.names == ("real", "imag")
        if numbers and _MATLAB_NUMBERS.fullmatch(kind) and not name.startswith("#"):
            dtype = np.dtype(bool) if kind == "logical" else item.dtype
            variables[name.replace("/", ".")] = Variable(
                item.shape[::-1], functools.partial(load, item), dtype
            )
    return variables


def open_npz(path: Path, choice: Choice, stack: contextlib.ExitStack) -> Source:
    return open_variables(_npz_variables(path, stack), choice)


def open_matlab(path: Path, choice: Choice, stack: contextlib.ExitStack) -> Source:
    with path.open("rb") as file:
        head = file.read(520)
    is_hdf5 = b"\x89HDF" in (head[:4], head[512:516])
    return open_variables(
        _matlab73_variables(path, stack) if is_hdf5 else _matlab5_variables(path), choice
    )


def open_hdf5(path: Path, choice: Choice, stack: contextlib.ExitStack) -> Source:
    """A dataset's path may begin with a slash or not."""
    paths: dict[str, Any] = {
        field: value.lstrip("/")
        for field in ("variable", *choice.asides)
        if isinstance(value := getattr(choice, field), str)
    }
    return open_variables(_hdf5.variables(path, stack), dataclasses.replace(choice, **paths))

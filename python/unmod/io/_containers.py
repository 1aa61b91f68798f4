"""Reads files of named variables: .npz, and MATLAB's .mat."""

from __future__ import annotations

import contextlib
import functools
import math
import re
import zipfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Array
from .._extras import require
from . import _timing
from ._binary import read_npy_header
from ._source import (
    Choice,
    FileFormatError,
    Source,
    check_fits_in_memory,
    from_array,
    select_columns,
)

_RATE = re.compile(r"f_?s|sr|s?rate|sfreq|sampl(?:e|ing)_?(?:rate|freq(?:uency)?)", re.IGNORECASE)
_MATLAB_NUMBERS = re.compile(r"double|single|u?int\d+")


class _Variable(NamedTuple):
    shape: tuple[int, ...]
    load: Callable[[], Array]
    itemsize: int


def _npz_variables(path: Path, stack: contextlib.ExitStack) -> dict[str, _Variable]:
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
            if dtype.kind in "fiuc":
                variables[entry.filename[:-4]] = _Variable(
                    shape, functools.partial(load, entry), dtype.itemsize
                )
    return variables


def _matlab5_variables(path: Path) -> dict[str, _Variable]:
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
                variables[f"{prefix}.{key}"] = _Variable(
                    np.shape(value),
                    functools.partial(np.asarray, value),
                    np.asarray(value).itemsize,
                )

    variables: dict[str, _Variable] = {}
    check_fits_in_memory(path.stat().st_size, "it")
    for name, shape, kind in scipy.io.whosmat(path):
        if name.startswith("__"):
            continue  # MATLAB's own, such as the workspace of a function handle
        if _MATLAB_NUMBERS.fullmatch(kind):
            variables[name] = _Variable(
                tuple(shape), functools.partial(numeric, name), np.dtype(kind).itemsize
            )
        elif kind == "struct":
            fields(name, load(name))
    return variables


def _matlab73_variables(path: Path, stack: contextlib.ExitStack) -> dict[str, _Variable]:
    h5py = require("h5py", "hdf5", "reading a MATLAB v7.3 file")
    file = stack.enter_context(h5py.File(path, "r"))

    def load(dataset: Any) -> Array:
        # MATLAB stores by columns, so HDF5 shows each array transposed.
        values: Array = np.squeeze(np.asarray(dataset[()]).T)
        return values["real"] + 1j * values["imag"] if values.dtype.names else values

    def visit(name: str, item: Any) -> None:
        if (
            not isinstance(item, h5py.Dataset)
            or name.startswith("#")
            or item.external
            or item.is_virtual
        ):
            return
        kind = item.attrs.get("MATLAB_class", "double")
        numbers = item.dtype.kind in "fiuc" or item.dtype.names == ("real", "imag")
        if numbers and _MATLAB_NUMBERS.fullmatch(
            kind.decode() if isinstance(kind, bytes) else kind
        ):
            variables[name.replace("/", ".")] = _Variable(
                item.shape[::-1], functools.partial(load, item), item.dtype.itemsize
            )

    variables: dict[str, _Variable] = {}
    file.visititems(visit)
    return variables


def _listing(variables: Mapping[str, _Variable]) -> str:
    shown = (f"{name[:40]!r} {variable.shape}" for name, variable in variables.items())
    return ", ".join(shown) or "no arrays of numbers"


def _load(variables: Mapping[str, _Variable], name: str) -> Array:
    if name not in variables:
        raise FileFormatError(f"no variable is {name!r}; it holds {_listing(variables)}")
    check_fits_in_memory(variables[name].itemsize * math.prod(variables[name].shape), name)
    return variables[name].load()


def _open_variables(variables: Mapping[str, _Variable], choice: Choice) -> Source:
    sizes = {name: math.prod(variable.shape) for name, variable in variables.items()}
    arrays = [name for name in variables if sizes[name] > 1 and name != choice.reference]
    clocks = {
        name: values
        for name in arrays
        if name != choice.variable
        and sizes[name] == max(variables[name].shape)
        and _timing.is_time_name(name.rpartition(".")[2])
        and _timing.is_time(
            name.rpartition(".")[2], values := _load(variables, name).ravel(), False
        )
    }
    left = [name for name in arrays if name not in clocks]
    if choice.variable is None and len(left) != 1:
        raise FileFormatError(f"choose the variable that is folded; it holds {_listing(variables)}")
    name = choice.variable or left[0]
    source = from_array(_load(variables, name), name)

    if isinstance(choice.reference, str) and not choice.reference.isdigit():
        truth = from_array(_load(variables, choice.reference))
        if truth.frames != source.frames:
            raise FileFormatError(f"the reference has {truth.frames} samples, not {source.frames}")
        source.reference = truth.read
    source = select_columns(source, choice)
    for clock in [clock for clock, values in clocks.items() if len(values) == source.frames][:1]:
        _timing.attach_time(source, clock, clocks[clock])
    stated = {
        key: rate
        for key in variables
        if sizes[key] == 1
        and _RATE.fullmatch(key.rpartition(".")[2])
        and 0 < (rate := float(_load(variables, key).real.item())) < math.inf
    }
    # Of several structs, the signal's own has its rate.
    own = {k: rate for k, rate in stated.items() if k.rpartition(".")[0] == name.rpartition(".")[0]}
    if len(rates := set((own or stated).values())) == 1:
        source.rate = rates.pop()
    elif rates:
        source.notes.append(
            f"{' and '.join(own or stated)} disagree, so neither is taken as the rate"
        )
    return source


def open_npz(path: Path, choice: Choice, stack: contextlib.ExitStack) -> Source:
    return _open_variables(_npz_variables(path, stack), choice)


def open_matlab(path: Path, choice: Choice, stack: contextlib.ExitStack) -> Source:
    with path.open("rb") as file:
        head = file.read(520)
    is_hdf5 = b"\x89HDF" in (head[:4], head[512:516])
    return _open_variables(
        _matlab73_variables(path, stack) if is_hdf5 else _matlab5_variables(path), choice
    )

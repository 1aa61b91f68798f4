"""MATLAB's files: version 5 through scipy, and version 7.3, which is HDF5."""

from __future__ import annotations

import contextlib
import functools
import math
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .._sink import Plan, Sink, gathering
from .._source import Input, Source, check_fits_in_memory
from .._variables import Variable, open_variables
from . import _cf, _hdf5

_NUMBERS = re.compile(r"double|single|logical|u?int\d+")


def _variable(name: str, shape: tuple[int, ...], kind: Any, read: Callable[[], Any]) -> Variable:
    dtype = np.dtype(bool if str(kind) == "logical" else kind)

    def load() -> Any:
        check_fits_in_memory(dtype.itemsize * math.prod(shape), name)
        return np.squeeze(read())

    return Variable(shape, dtype, load)


def _fields(name: str, value: Any) -> Iterator[tuple[str, Variable]]:
    if isinstance(value, dict):
        for key, field in value.items():
            yield from _fields(f"{name}.{key}", field)
    elif isinstance(value, (np.ndarray, int, float)):
        array = np.asarray(value)
        yield name, Variable(array.shape, array.dtype, lambda: array)


def _version_5(path: Path) -> dict[str, Variable]:
    import scipy.io

    def read(name: str) -> Any:
        return scipy.io.loadmat(path, variable_names=[name], simplify_cells=True)[name]

    variables = {}
    check_fits_in_memory(path.stat().st_size, "it")
    for name, shape, kind in scipy.io.whosmat(path):
        # Underscores mark MATLAB's own, such as the workspace of a function handle.
        if _NUMBERS.fullmatch(kind) and not name.startswith("__"):
            variables[name] = _variable(name, tuple(shape), kind, functools.partial(read, name))
        elif kind == "struct":
            variables.update(_fields(name, read(name)))
    return variables


def _version_73(file: Any) -> dict[str, Variable]:
    def read(values: Any) -> Any:
        return values[()].T  # MATLAB stores by columns, so HDF5 shows each array transposed

    variables = {}
    for path, item in _hdf5.own_datasets(file).items():
        name, kind = path.replace("/", "."), _cf.text(item.attrs.get("MATLAB_class", "double"))
        # An empty array holds its shape, and a sparse one its indices and values apart.
        is_plain = not (item.attrs.get("MATLAB_empty") or "MATLAB_sparse" in item.parent.attrs)
        if is_plain and _NUMBERS.fullmatch(kind) and not name.startswith("#"):
            values = _hdf5.paired(item)
            kind = kind if kind == "logical" else values.dtype
            variables[name] = _variable(
                name, item.shape[::-1], kind, functools.partial(read, values)
            )
    return variables


def open_source(given: Input) -> Source:
    head = given.file.read(520)
    if b"\x89HDF" in (head[:4], head[512:516]):
        return open_variables(_version_73(_hdf5.open_file(given)), given.choice)
    return open_variables(_version_5(given.path), given.choice)


def open_sink(path: Path, plan: Plan) -> contextlib.AbstractContextManager[Sink]:
    import scipy.io

    return gathering(plan, functools.partial(scipy.io.savemat, path, oned_as="column"))

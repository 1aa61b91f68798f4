"""Reads and writes the datasets of an HDF5 file, by path and a block at a time."""

from __future__ import annotations

import contextlib
import functools
import shutil
from collections.abc import Callable, Iterator
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from ..._arrays import Array
from ..._extras import require
from .._variables import Variable, is_rate_name

SUFFIXES = (".h5", ".hdf5", ".hdf")
# HDF5 reads and writes a chunk whole, and caches one of this size.
_CHUNK_BYTES = 1 << 20


def own_datasets(file: Any) -> dict[str, Any]:
    """The datasets whose values lie in this file. Others could read any file on the machine."""
    found = {}

    def visit(name: str, item: Any) -> None:
        if getattr(item, "shape", None) is not None and not (item.external or item.is_virtual):
            found[name] = item

    file.visititems(visit)
    return found


def variables(path: Path, stack: contextlib.ExitStack) -> dict[str, Variable]:
    """Each dataset of numbers, and each attribute named like a sample rate."""
    file = stack.enter_context(require("h5py", "hdf5", "reading an HDF5 file").File(path, "r"))
    found = {}
    for name, dataset in own_datasets(file).items():
        if dataset.dtype.kind not in "fiucb":
            continue
        load = functools.partial(np.asarray, dataset)
        found[name] = Variable(dataset.shape, load, dataset.dtype, dataset)
        for holder in (PurePosixPath("/", name), *PurePosixPath("/", name).parents):
            attributes = file[str(holder)].attrs
            for key in filter(is_rate_name, attributes):
                if (value := np.asarray(attributes[key])).dtype.kind in "fiu" and value.size == 1:
                    found[str(holder / key)[1:]] = Variable((), value.copy, value.dtype)
    return found


@contextlib.contextmanager
def writer(
    temporary: Path,
    target: Path,
    name: str,
    shape: tuple[int, ...],
    dtype: np.dtype[Any],
    rate: float | None,
) -> Iterator[Callable[[Array, Array | None], None]]:
    """Append rows of ``shape`` to the dataset ``name``. All else that ``target`` holds is kept."""
    h5py = require("h5py", "hdf5", "writing an HDF5 file")
    keeps = target.is_file() and target.stat().st_size > 0
    if keeps and not h5py.is_hdf5(target):
        raise ValueError(f"{target} is there already, and is not an HDF5 file")
    if keeps:
        shutil.copyfile(target, temporary)
    place = PurePosixPath("/", name)
    clock = (
        place.with_name("time" if name == "signal" else f"time_of_{place.name}")
        if place.name
        else place
    )

    with h5py.File(temporary, "r+" if keeps else "w") as file:
        # A link could lead into another file, which would then be written to.
        links = (file.get(str(part), getlink=True) for part in reversed(place.parents[:-1]))
        if any(link is not None and not isinstance(link, h5py.HardLink) for link in links):
            raise ValueError(f"in {target}, the path {place} goes through a link")
        blocked = any(isinstance(file.get(str(part)), h5py.Dataset) for part in place.parents)
        if blocked or isinstance(file.get(str(place)), h5py.Group):
            raise ValueError(f"in {target}, {place} is a group or lies under a dataset")

        def create(at: PurePosixPath, row: tuple[int, ...], kind: np.dtype[Any]) -> Any:
            if str(at) in file:
                del file[str(at)]
            rows = min(max(_CHUNK_BYTES // (kind.itemsize * int(np.prod(row))), 1), 1 << 14)
            return file.create_dataset(
                str(at), (0, *row), kind, maxshape=(None, *row), chunks=(rows, *row)
            )

        datasets = [create(place, shape, dtype)]
        if rate:
            datasets[0].attrs["rate"] = rate

        def write(block: Array, time: Array | None) -> None:
            if time is not None and len(datasets) == 1:
                datasets.append(create(clock, (), time.dtype))
            for dataset, values in zip(datasets, (block.reshape(-1, *shape), time), strict=False):
                if values is not None and len(values):
                    dataset.resize(len(dataset) + len(values), axis=0)
                    dataset[-len(values) :] = values

        yield write

"""Reads the datasets of an HDF5 or netCDF-4 file, by path and a block at a time."""

from __future__ import annotations

import functools
import io
import math
import operator
from pathlib import PurePosixPath
from typing import Any

import numpy as np

from ..._extras import require
from .._source import Input, Source, check_fits_in_memory
from .._variables import RATE_NAME, Variable, open_variables, scalar
from . import _cf
from ._hdf5_writer import CACHE_BYTES, TIME_ATTRIBUTE
from ._hdf5_writer import open_sink as open_sink

_PAIRS = (("real", "imag"), ("re", "im"), ("r", "i"), ("i", "q"))


def open_file(given: Input) -> Any:
    h5py = require("h5py", "hdf5", "reading HDF5, which netCDF-4 and MATLAB v7.3 are too,")
    return given.stack.enter_context(h5py.File(given.path, "r"))


def own_datasets(file: Any) -> dict[str, Any]:
    """The datasets whose values lie in this file. Others could read any file on the machine."""
    found = {}

    def visit(name: str, item: Any) -> None:
        if getattr(item, "shape", None) is not None and not (item.external or item.is_virtual):
            found[name] = item

    file.visititems(visit)
    return found


def _with_room_for_its_chunks(file: Any, name: str) -> Any:
    """A chunk is unpacked whole. Unless a row of them is cached, that is for every block."""
    import h5py

    chunks, shape, size = operator.attrgetter("chunks", "shape", "dtype.itemsize")(file[name])
    if not chunks:
        return file[name]
    across = math.prod(-(-n // own) for n, own in sorted(zip(shape, chunks, strict=True))[:-1])
    access = h5py.h5p.create(h5py.h5p.DATASET_ACCESS)
    room = max(2 * across * math.prod(chunks) * size, CACHE_BYTES)
    access.set_chunk_cache(min(100 * across, 1 << 20) + 1, room, 0)
    return h5py.Dataset(h5py.h5d.open(file.id, name.encode(), access))


def paired(dataset: Any) -> Any:
    """Complex, if its two fields are I and Q."""
    dtype = dataset.dtype
    own = {name.lower(): name for name in dtype.names or () if dtype[name].kind in "fiu"}
    if not (fields := [own[name] for pair in _PAIRS if own.keys() == set(pair) for name in pair]):
        return dataset

    def read(index: Any) -> Any:
        return (pairs := dataset[index])[fields[0]] + 1j * pairs[fields[1]]

    return _cf.Lazy(dataset.shape, np.result_type(np.complex64, *(dtype[n] for n in fields)), read)


def _unwritten(dataset: Any) -> int:
    held = dataset.id.get_storage_size()
    if dataset.chunks:
        held = dataset.id.get_num_chunks() * math.prod(dataset.chunks) * dataset.dtype.itemsize
    return int(math.prod(dataset.shape) * dataset.dtype.itemsize - held)


def _alone(dataset: Any, attributes: dict[str, Any]) -> bytes:
    """A file that holds only its values and their packing."""
    import h5py

    check_fits_in_memory(dataset.nbytes, dataset.name)
    with h5py.File(image := io.BytesIO(), "w") as file:
        file["values"] = dataset[()]
        file["values"].attrs.update(
            {key: attributes[key] for key in attributes.keys() & _cf.PACKING}
        )
    return image.getvalue()


def open_source(given: Input) -> Source:
    file, as_netcdf = open_file(given), functools.cache(lambda: _cf.open_dataset(given))
    found: dict[str, Variable] = {}
    for name in list(own_datasets(file)):
        dataset, place = _with_room_for_its_chunks(file, name), PurePosixPath("/", name)
        attributes = {key: dataset.attrs[key] for key in _cf.ATTRIBUTES if key in dataset.attrs}
        if _cf.text(attributes.get("NAME")).startswith("This is a netCDF dimension"):
            continue  # one that has no coordinates is stored as zeros
        scales = dataset.dims if "DIMENSION_LIST" in dataset.attrs else ()
        dimensions = [axis[0].name[1:] if len(axis) else "" for axis in scales]
        values, is_packed = paired(dataset), attributes.keys() & _cf.PACKING
        if dataset.dtype.kind in "fiu" and (is_packed or (dimensions and dataset.fillvalue)):
            try:
                values = _cf.unpacked(as_netcdf()[name])
            except (OSError, IndexError):  # the file holds something that netCDF does not allow
                values = _cf.unpacked(
                    _cf.open_dataset(given, _alone(dataset, attributes))["values"]
                )
        own_time = dataset.attrs.get(TIME_ATTRIBUTE)
        found[name] = _cf.variable(values, attributes, dimensions)._replace(
            own_time=own_time and str(place.with_name(own_time))[1:], unwritten=_unwritten(dataset)
        )
        for holder in (place, *place.parents):
            for key in filter(RATE_NAME.fullmatch, stated := file[str(holder)].attrs):
                found |= scalar(str(holder / key)[1:], stated[key])
    return open_variables(found, given.choice)

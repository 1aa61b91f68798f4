"""netCDF: version 4 is HDF5, and the classic format is read whole through scipy."""

from __future__ import annotations

import numpy as np

from ..._extras import require
from .._source import FileFormatError, Input, Source, check_fits_in_memory
from .._variables import Variable, is_rate_name, open_variables
from . import _cf, _hdf5


def open_source(given: Input) -> Source:
    if (magic := given.file.read(4)) == b"CDF\x05":
        raise FileFormatError("it is netCDF's CDF-5, which is not read here; use nccopy -k nc4")
    if not magic.startswith(b"CDF"):
        require("h5py", "hdf5", "reading netCDF-4")
        return _hdf5.open_source(given)
    import scipy.io

    check_fits_in_memory(given.path.stat().st_size, "it")
    variables = {}
    with scipy.io.netcdf_file(given.path, mmap=False) as file:
        for name, own in file.variables.items():
            attributes = {key: getattr(own, key) for key in _cf.ATTRIBUTES if hasattr(own, key)}
            if own.dimensions == (name,):
                attributes["CLASS"] = "DIMENSION_SCALE"
            if own.data.dtype.kind in "fiu":
                variables[name] = _cf.variable(own.data, attributes, own.dimensions)
        for key in filter(is_rate_name, vars(file)):
            if (rate := np.asarray(getattr(file, key))).dtype.kind in "fiu" and rate.size == 1:
                variables[key] = Variable((), rate.copy, rate.dtype)
    return open_variables(variables, given.choice)

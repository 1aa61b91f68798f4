"""netCDF. Version 4 is HDF5, and the classic formats go through the netCDF4 library alone."""

from __future__ import annotations

from .._source import FileFormatError, Input, Source, check_fits_in_memory
from .._variables import RATE_NAME, open_variables, scalar
from . import _cf, _hdf5


def open_source(given: Input) -> Source:
    if given.file.read(3) != b"CDF":
        return _hdf5.open_source(given)
    check_fits_in_memory(given.path.stat().st_size, "it")
    variables = {}
    try:
        # From a file, the library would give zeros for what lies past its end.
        file = _cf.open_dataset(given, given.path.read_bytes())
        for name, own in file.variables.items():
            attributes = vars(own) | {"CLASS": "DIMENSION_SCALE" * (own.dimensions == (name,))}
            if own.dtype.kind in "fiu" and own.size:
                (values := _cf.unpacked(own))[(slice(-1, None),) * own.ndim]
                variables[name] = _cf.variable(values, attributes, own.dimensions)
    except (PermissionError, RuntimeError):
        raise FileFormatError("it is cut short, or its header is damaged") from None
    for key in filter(RATE_NAME.fullmatch, file.ncattrs()):
        variables |= scalar(key, file.getncattr(key))
    return open_variables(variables, given.choice)

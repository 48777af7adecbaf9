"""Two facts about a variable that the netCDF4 package hides, asked of the C library under it."""

from __future__ import annotations

import ctypes
import sys
from functools import cache
from pathlib import Path
from typing import Any

import netCDF4

_OWN_STORAGE = range(3)
"""NC_CHUNKED, NC_CONTIGUOUS and NC_COMPACT."""


@cache
def library() -> ctypes.CDLL:
    """Return the library that the package has loaded."""
    extension = Path(sys.modules[netCDF4.Dataset.__module__].__file__ or "")
    if sys.platform == "win32":
        # Only Windows does not look for a function in the libraries that an extension links to.
        bundled = extension.parents[1].glob("netcdf4.libs/netcdf*.dll")
        return ctypes.CDLL(str(next(bundled, Path(sys.base_prefix, "Library/bin/netcdf.dll"))))
    return ctypes.CDLL(str(extension))


def is_virtual(variable: Any) -> bool:
    """HDF5 reads such a variable as zeros, without an error, if it cannot open the source."""
    storage = ctypes.c_int(-1)
    library().nc_inq_var_chunking(variable._grpid, variable._varid, ctypes.byref(storage), None)
    return storage.value not in _OWN_STORAGE


def true_shape(variable: Any) -> tuple[int, ...]:
    """The package finds dimensions by name, and so takes a group's own for its parent's."""
    numbers, size = (ctypes.c_int * variable.ndim)(), ctypes.c_size_t()
    library().nc_inq_vardimid(variable._grpid, variable._varid, numbers)
    shape = []
    for number in numbers:
        library().nc_inq_dimlen(variable._grpid, number, ctypes.byref(size))
        shape.append(size.value)
    return tuple(shape)

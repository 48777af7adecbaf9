"""Move a tree of groups between memory and netCDF-4. No other module uses the library."""

from __future__ import annotations

import ctypes
import errno
import inspect
import math
import threading
import warnings
from collections import ChainMap
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from energyconv import limits
from energyconv.codes import CANNOT_HOLD
from energyconv.diagnostics import Place
from energyconv.errors import CannotHoldError, InvalidInputError
from energyconv_smspp import codes
from energyconv_smspp.document.isolation import DiedError, Grant, isolated
from energyconv_smspp.document.tree import Array, Group
from energyconv_smspp.sniff import CLASSIC_MARKS, HDF5_MARK

# The library is not thread-safe, even on separate files.
_LOCK = threading.Lock()
_SECONDS, _SECONDS_PER_BYTE, _SECONDS_PER_VALUE = 3.0, 1e-5, 1e-5
"""The processor time that reading may take: ten times what many small groups or chunks need.

Values count as well as bytes, since a compressed file has any number of them in a few bytes.
"""
# The Python package calls a virtual dataset contiguous, so the C library under it is asked.
# Windows does not find that library's functions this way.
_EXTENSION = ctypes.CDLL(inspect.getfile(netCDF4.Dataset))
_inquire_storage = getattr(_EXTENSION, "nc_inq_var_chunking", None)
_OWN_STORAGE = range(3)
"""NC_CHUNKED, NC_CONTIGUOUS and NC_COMPACT."""


def parse(data: bytes, file: str) -> Group:
    """Read a whole file from its bytes, so that the library never sees a name or a URL."""
    if not data.startswith((HDF5_MARK, *CLASSIC_MARKS)):
        raise _damaged(file, "it does not start as one")
    try:
        with _LOCK:
            return isolated(partial(_parse, data, file), _SECONDS + _SECONDS_PER_BYTE * len(data))
    except DiedError:
        raise _damaged(file, "the netCDF library crashes or hangs on it") from None


def _parse(data: bytes, file: str, grant: Grant) -> Group:
    with warnings.catch_warnings():
        # The library warns, and carries on, when it leaves out a variable that it cannot read.
        warnings.simplefilter("error", UserWarning)
        try:
            with netCDF4.Dataset("smspp", memory=data) as dataset:
                total = sum(_sizes(dataset, file, 0))
                limits.enforce("array-values", total, "all the variables", Place(file))
                grant(_SECONDS_PER_VALUE * total)
                return _read(dataset, file)
        except InvalidInputError:
            raise
        except Exception as error:  # A damaged file makes the library raise errors of every kind.
            raise _damaged(file, str(getattr(error, "strerror", None) or error)) from None


def _damaged(file: str, cause: str) -> InvalidInputError:
    message = f"this is not a netCDF file, or it is damaged or cut short: {cause}"
    return InvalidInputError.of(codes.BAD_FILE, message, Place(file))


def save(root: Group, path: Path) -> None:
    if reason := root.excess():
        hint = "--form generic writes one AbstractBlock"
        raise CannotHoldError.of(CANNOT_HOLD, f"the model {reason}", hint=hint)
    with _LOCK:
        try:
            with netCDF4.Dataset(path, "w", format="NETCDF4") as dataset:
                # Each return from data to definitions walks the whole file, so define all first.
                for variable, values in list(_define(root, dataset, ChainMap())):
                    if values.size:
                        variable[...] = values if values.ndim else values[()]
        except RuntimeError as error:
            raise OSError(errno.EIO, str(error)) from None


def _sizes(source: Any, file: str, depth: int) -> Iterator[int]:
    place = Place(file, group=source.path)
    limits.enforce("import-depth", depth, "groups within groups", place)
    for name, dimension in source.dimensions.items():
        limits.enforce("array-values", len(dimension), f"dimension {name}", place)
    for name, variable in source.variables.items():
        size = math.prod(variable.shape)
        limits.enforce("array-values", size, f"variable {name}", place)
        yield size
    for group in source.groups.values():
        yield from _sizes(group, file, depth + 1)


def _read(source: Any, file: str) -> Group:
    place = Place(file, group=source.path)
    return Group(
        _attributes(source),
        {name: len(dimension) for name, dimension in source.dimensions.items()},
        {name: _array(variable, place) for name, variable in source.variables.items()},
        {name: _read(group, file) for name, group in source.groups.items()},
        place,
    )


def _attributes(holder: Any) -> dict[str, Any]:
    return {name: holder.getncattr(name) for name in holder.ncattrs()}


def _array(variable: Any, place: Place) -> Array:
    if variable.dtype is not str and not isinstance(variable.datatype, np.dtype):
        message = f"{variable.name} has a user-defined netCDF type, and SMS++ files have none"
        raise InvalidInputError.of(codes.BAD_FILE, message, place)
    if _is_virtual(variable):
        message = f"{variable.name} is an HDF5 virtual dataset, whose values are stored elsewhere"
        raise InvalidInputError.of(codes.BAD_FILE, message, place, "store them in the variable")
    _turn_conversions_off(variable)
    values = np.asarray(variable[...], dtype=object if variable.dtype is str else None)
    return Array(variable.dimensions, values, _attributes(variable))


def _is_virtual(variable: Any) -> bool:
    """HDF5 reads such a variable as zeros, without an error, if it cannot open the source."""
    storage = ctypes.c_int()
    if _inquire_storage is not None:
        _inquire_storage(variable._grpid, variable._varid, ctypes.byref(storage), None)
    return storage.value not in _OWN_STORAGE


def _turn_conversions_off(variable: Any) -> None:
    variable.set_auto_maskandscale(False)
    variable.set_auto_chartostring(False)


def _define(group: Group, target: Any, outer: ChainMap[str, Any]) -> Iterator[tuple[Any, Any]]:
    _set_attributes(target, group.attributes)
    visible = outer.new_child()
    for name, size in group.dimensions.items():
        visible[name] = target.createDimension(name, size), size
    for name, array in group.arrays.items():
        shape = zip(array.dimensions, array.values.shape, strict=True)
        dimensions = [_dimension(target, visible, *axis) for axis in shape]
        kind = str if array.values.dtype == object else array.values.dtype.newbyteorder("=")
        variable = target.createVariable(name, kind, dimensions)
        _turn_conversions_off(variable)
        _set_attributes(variable, array.attributes)
        yield variable, array.values
    for name, child in group.groups.items():
        yield from _define(child, target.createGroup(name), visible)


def _dimension(target: Any, visible: ChainMap[str, Any], name: str, size: int) -> Any:
    """Find or make a dimension. A new one gets a name of its own, since names are counts."""
    if name not in visible or visible[name][1] != size:
        name = f"Size_{size}"
        while name in visible and visible[name][1] != size:
            name += "_"
        if name not in visible:
            visible[name] = target.createDimension(name, size), size
    return visible[name][0]


def _set_attributes(holder: Any, attributes: dict[str, Any]) -> None:
    # Bytes become the char attributes that SMS++ reads; a fill value means nothing to it.
    holder.setncatts(
        {
            name: value.encode() if isinstance(value, str) else value
            for name, value in attributes.items()
            if name != "_FillValue"
        }
    )

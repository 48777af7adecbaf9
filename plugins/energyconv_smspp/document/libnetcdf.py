"""The reading functions of the netCDF C library, as the netCDF4 package ships it.

They are called directly, because the package is slow to import, is slow over each small variable,
and hides that a variable is virtual.
"""

from __future__ import annotations

import ctypes
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from ctypes import byref, c_char_p, c_int, c_size_t, c_void_p
from functools import cache
from importlib.machinery import PathFinder
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

LOCK = threading.Lock()
"""The library is not thread-safe, even on separate files."""
GLOBAL = -1
"""The variable number that stands for the group itself."""

_NAME_BYTES = 257
_TYPES = {
    number: np.dtype(name)
    for number, name in enumerate(
        ("i1", "S1", "i2", "i4", "f4", "f8", "u1", "u2", "u4", "i8", "u8", "O"), start=1
    )
}
"""NC_BYTE to NC_STRING. Higher numbers are user-defined types."""
_OWN_STORAGE = range(3)
"""NC_CHUNKED, NC_CONTIGUOUS and NC_COMPACT."""


class Dimension(NamedTuple):
    name: str
    size: int


class Variable(NamedTuple):
    """`type` is `None` if it is user-defined."""

    group: int
    number: int
    name: str
    type: np.dtype[Any] | None
    dimensions: tuple[Dimension, ...]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(each.size for each in self.dimensions)


@cache
def library() -> ctypes.CDLL:
    """Load the library. It sets itself up only when a file is opened."""
    loaded = ctypes.CDLL(_location())
    loaded.nc_strerror.restype = c_char_p
    return loaded


@contextmanager
def opened(data: bytes) -> Iterator[int]:
    """Yield the root group of a file in memory. Every function raises `OSError` on damage."""
    root = c_int()
    _call("nc_open_mem", b"smspp", 0, c_size_t(len(data)), data, byref(root))
    try:
        yield root.value
    finally:
        library().nc_close(root)


def groups(parent: int) -> dict[str, int]:
    found, name = {}, ctypes.create_string_buffer(_NAME_BYTES)
    for group in _numbers("nc_inq_grps", parent):
        _call("nc_inq_grpname", group, name)
        found[name.value.decode()] = group
    return found


def dimensions(group: int) -> list[Dimension]:
    """Return a group's own dimensions, without those of its parents."""
    return [_dimension(group, number) for number in _numbers("nc_inq_dimids", group, 0)]


def variables(group: int) -> Iterator[Variable]:
    name, kind, rank = ctypes.create_string_buffer(_NAME_BYTES), c_int(), c_int()
    for number in _numbers("nc_inq_varids", group):
        _call("nc_inq_varndims", group, number, byref(rank))
        axes = (c_int * rank.value)()
        _call("nc_inq_var", group, number, name, byref(kind), None, axes, None)
        own = tuple(_dimension(group, axis) for axis in axes)
        yield Variable(group, number, name.value.decode(), _TYPES.get(kind.value), own)


def is_virtual(variable: Variable) -> bool:
    """HDF5 reads such a variable as zeros, without an error, if it cannot open the source."""
    storage = c_int()
    _call("nc_inq_var_chunking", variable.group, variable.number, byref(storage), None)
    return storage.value not in _OWN_STORAGE


def values(variable: Variable) -> NDArray[Any]:
    """Return the values as they are stored, with strings as bytes."""
    assert variable.type is not None
    sizes = c_size_t * len(variable.shape)
    where = variable.group, variable.number, sizes(), sizes(*variable.shape)
    return _fetch("nc_get_vara", where, variable.type, variable.shape)


def attributes(group: int, variable: int) -> Iterator[tuple[str, NDArray[Any] | None]]:
    """Yield each attribute as a vector, or as `None` if its type is user-defined."""
    count, kind, length = c_int(), c_int(), c_size_t()
    _call("nc_inq_varnatts", group, variable, byref(count))
    for number in range(count.value):
        name = ctypes.create_string_buffer(_NAME_BYTES)
        _call("nc_inq_attname", group, variable, number, name)
        _call("nc_inq_att", group, variable, name, byref(kind), byref(length))
        type, where = _TYPES.get(kind.value), (group, variable, name)
        vector = None if type is None else _fetch("nc_get_att", where, type, (length.value,))
        yield name.value.decode(), vector


def _location() -> str:
    package = find_spec("netCDF4")
    folders = list(package.submodule_search_locations or ()) if package else []
    extension = PathFinder.find_spec("_netCDF4", folders)
    if extension is None or extension.origin is None:
        raise ModuleNotFoundError("No module named 'netCDF4'", name="netCDF4")
    if sys.platform == "win32":
        # Only Windows does not look for a function in the libraries that an extension links to.
        bundled = Path(extension.origin).parents[1].glob("netcdf4.libs/netcdf*.dll")
        return str(next(bundled, Path(sys.base_prefix, "Library", "bin", "netcdf.dll")))
    return extension.origin


def _call(function: str, *arguments: object) -> None:
    if status := getattr(library(), function)(*arguments):
        raise OSError(status, library().nc_strerror(status).decode())


def _numbers(function: str, group: int, *more: int) -> list[int]:
    """Call a function that lists numbers: once for their count, and once for them."""
    count = c_int()
    _call(function, group, byref(count), None, *more)
    numbers = (c_int * count.value)()
    _call(function, group, byref(count), numbers, *more)
    return list(numbers)


def _dimension(group: int, number: int) -> Dimension:
    name, size = ctypes.create_string_buffer(_NAME_BYTES), c_size_t()
    _call("nc_inq_dim", group, number, name, byref(size))
    return Dimension(name.value.decode(), size.value)


def _fetch(
    function: str, where: Sequence[object], type: np.dtype[Any], shape: tuple[int, ...]
) -> NDArray[Any]:
    found = np.zeros(shape, type)
    if found.size and type.kind == "O":
        strings = (c_char_p * found.size)()
        _call(function, *where, strings)
        found.flat[:] = [each or b"" for each in strings]
        _call("nc_free_string", c_size_t(found.size), strings)
    elif found.size:
        _call(function, *where, c_void_p(found.ctypes.data))
    return found

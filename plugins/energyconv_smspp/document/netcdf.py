"""Read a netCDF file into a tree of groups, within the limits and in a child process."""

from __future__ import annotations

import math
import threading
import warnings
from contextlib import ExitStack
from functools import cache, partial
from typing import Any, NamedTuple

import netCDF4
import numpy as np

from energyconv import limits
from energyconv.diagnostics import Place
from energyconv.errors import InvalidInputError
from energyconv_smspp import codes
from energyconv_smspp.document import native
from energyconv_smspp.document.isolation import DiedError, Grant, isolated
from energyconv_smspp.document.tree import Array, Group
from energyconv_smspp.sniff import NETCDF_MARKS

LOCK = threading.Lock()
"""The library is not thread-safe, even on separate files."""

_SECONDS, _SECONDS_PER_BYTE, _SECONDS_PER_VALUE = 3.0, 1e-5, 1e-5
"""The processor time that reading may take: ten times what many small groups or chunks need.

Values count as well as bytes, since a compressed file has any number of them in a few bytes.
"""
_DAMAGE = (OSError, RuntimeError, ValueError, LookupError, AttributeError, TypeError, MemoryError)
"""What the package raises for a damaged file."""


class _Unread(NamedTuple):
    owner: Group
    variable: Any
    shape: tuple[int, ...]


def parse(data: bytes, file: str) -> Group:
    """Read a whole file from its bytes, so that the library never sees a name or a URL."""
    if not data.startswith(NETCDF_MARKS):
        raise _damaged(file, "it does not start as one")
    seconds = _SECONDS + _SECONDS_PER_BYTE * len(data)
    try:
        # A child process ends without closing the file, which takes long if it has many groups.
        with LOCK, ExitStack() as closing:
            _load_libraries()
            return isolated(partial(_parse, data, file, closing), seconds)
    except DiedError:
        raise _damaged(file, "the netCDF library crashes or hangs on it") from None


@cache
def _load_libraries() -> None:
    """Load now what HDF5 loads at first use, since the child process can open no file."""
    native.library()
    with netCDF4.Dataset("filters", "w", memory=0) as probe:
        probe.has_zstd_filter()
        probe.has_bzip2_filter()
        probe.has_blosc_filter()


def _parse(data: bytes, file: str, closing: ExitStack, grant: Grant) -> Group:
    unread: list[_Unread] = []
    try:
        root = _outline(closing.enter_context(_opened(data, file)), file, unread)
        total = sum(math.prod(each.shape) for each in unread)
        limits.enforce("array-values", total, "all the variables", Place(file))
        grant(_SECONDS_PER_VALUE * total)
        for owner, variable, shape in unread:
            owner.arrays[variable.name] = _array(variable, shape, owner.place)
        return root
    except _DAMAGE as error:
        raise _damaged(file, str(getattr(error, "strerror", None) or error)) from None


def _opened(data: bytes, file: str) -> Any:
    with warnings.catch_warnings(record=True) as skipped:
        # The package leaves out a variable of a type that it does not know, and only warns.
        warnings.simplefilter("always", UserWarning)
        dataset = netCDF4.Dataset("smspp", memory=data)
    if any(each.category is UserWarning for each in skipped):
        dataset.close()
        raise _user_defined("a variable", Place(file))
    return dataset


def _damaged(file: str, cause: str) -> InvalidInputError:
    message = f"this is not a netCDF file, or it is damaged or cut short: {cause}"
    return InvalidInputError.of(codes.BAD_FILE, message, Place(file))


def _outline(source: Any, file: str, unread: list[_Unread]) -> Group:
    """Return a group without arrays, and list its variables once their sizes are checked."""
    place = Place(file, group=source.path)
    limits.enforce("import-depth", source.path.count("/"), "groups within groups", place)
    sizes = {name: len(each) for name, each in source.dimensions.items()}
    group = Group(_attributes(source, place), sizes, place=place)
    for name, size in sizes.items():
        limits.enforce("array-values", size, f"dimension {name}", place)
    for name, variable in source.variables.items():
        shape = native.true_shape(variable)
        limits.enforce("array-values", math.prod(shape), f"variable {name}", place)
        unread.append(_Unread(group, variable, shape))
    for name, child in source.groups.items():
        group.groups[name] = _outline(child, file, unread)
    return group


def _array(variable: Any, shape: tuple[int, ...], place: Place | None) -> Array:
    if variable.dtype is not str and not isinstance(variable.datatype, np.dtype):
        raise _user_defined(variable.name, place)
    if native.is_virtual(variable):
        message = f"{variable.name} is an HDF5 virtual dataset, whose values are stored elsewhere"
        raise InvalidInputError.of(codes.BAD_FILE, message, place, "store them in the variable")
    kind = object if variable.dtype is str else variable.dtype.newbyteorder("=")
    # Unlike indexing, this takes the shape as given, masks nothing, and is quick on a scalar.
    counts = list(shape) or [1]
    stored = variable._get([0] * len(counts), counts, [1] * len(counts))
    values = np.asarray(stored, kind).reshape(shape)
    return Array(variable.dimensions, values, _attributes(variable, place))


def _attributes(holder: Any, place: Place | None) -> dict[str, Any]:
    found = {}
    for name in holder.ncattrs():
        try:
            found[name] = holder.getncattr(name)
        except KeyError:
            raise _user_defined(f"the attribute {name}", place) from None
        if np.asarray(found[name]).dtype.kind == "V":
            raise _user_defined(f"the attribute {name}", place)
    return found


def _user_defined(what: str, place: Place | None) -> InvalidInputError:
    message = f"{what} has a user-defined netCDF type, and SMS++ files have none"
    return InvalidInputError.of(codes.BAD_FILE, message, place)

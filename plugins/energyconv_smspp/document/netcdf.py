"""Read a netCDF file into a tree of groups, within the limits and in a child process."""

from __future__ import annotations

import math
from contextlib import ExitStack
from functools import partial
from typing import Any, NamedTuple

from numpy.typing import NDArray

from energyconv import limits
from energyconv.diagnostics import Place
from energyconv.errors import InvalidInputError
from energyconv_smspp import codes
from energyconv_smspp.document import libnetcdf
from energyconv_smspp.document.isolation import DiedError, Grant, isolated
from energyconv_smspp.document.tree import Array, Group
from energyconv_smspp.sniff import NETCDF_MARKS

_SECONDS, _SECONDS_PER_BYTE, _SECONDS_PER_VALUE = 3.0, 1e-5, 1e-5
"""The processor time that reading may take: ten times what many small groups or chunks need.

Values count as well as bytes, since a compressed file has any number of them in a few bytes.
"""


class _Unread(NamedTuple):
    owner: Group
    variable: libnetcdf.Variable


def parse(data: bytes, file: str) -> Group:
    """Read a whole file from its bytes, so that the library never sees a name or a URL."""
    if not data.startswith(NETCDF_MARKS):
        raise _damaged(file, "it does not start as one")
    seconds = _SECONDS + _SECONDS_PER_BYTE * len(data)
    try:
        # A child process ends without closing the file, which takes long if it has many groups.
        with libnetcdf.LOCK, ExitStack() as closing:
            libnetcdf.library()  # The child could not open it.
            return isolated(partial(_parse, data, file, closing), seconds)
    except DiedError:
        raise _damaged(file, "the netCDF library crashes or hangs on it") from None


def _parse(data: bytes, file: str, closing: ExitStack, grant: Grant) -> Group:
    unread: list[_Unread] = []
    try:
        root = _outline(closing.enter_context(libnetcdf.opened(data)), file, (), unread)
        total = sum(math.prod(each.variable.shape) for each in unread)
        limits.enforce("array-values", total, "all the variables", Place(file))
        grant(_SECONDS_PER_VALUE * total)
        for owner, variable in unread:
            owner.arrays[variable.name] = _array(variable, owner.place)
        return root
    except (OSError, ValueError, LookupError, MemoryError) as error:
        raise _damaged(file, str(getattr(error, "strerror", None) or error)) from None


def _damaged(file: str, cause: str) -> InvalidInputError:
    message = f"this is not a netCDF file, or it is damaged or cut short: {cause}"
    return InvalidInputError.of(codes.BAD_FILE, message, Place(file))


def _outline(number: int, file: str, path: tuple[str, ...], unread: list[_Unread]) -> Group:
    """Return a group without arrays, and list its variables once their sizes are checked."""
    place = Place(file, group="/" + "/".join(path))
    limits.enforce("import-depth", len(path), "groups within groups", place)
    attributes = _attributes(number, libnetcdf.GLOBAL, place)
    group = Group(attributes, dict(libnetcdf.dimensions(number)), place=place)
    for name, size in group.dimensions.items():
        limits.enforce("array-values", size, f"dimension {name}", place)
    for variable in libnetcdf.variables(number):
        size = math.prod(variable.shape)
        limits.enforce("array-values", size, f"variable {variable.name}", place)
        unread.append(_Unread(group, variable))
    for name, child in libnetcdf.groups(number).items():
        group.groups[name] = _outline(child, file, (*path, name), unread)
    return group


def _array(variable: libnetcdf.Variable, place: Place | None) -> Array:
    if variable.type is None:
        raise _user_defined(variable.name, place)
    if libnetcdf.is_virtual(variable):
        message = f"{variable.name} is an HDF5 virtual dataset, whose values are stored elsewhere"
        raise InvalidInputError.of(codes.BAD_FILE, message, place, "store them in the variable")
    attributes = _attributes(variable.group, variable.number, place)
    values = libnetcdf.values(variable)
    if values.dtype == object:
        encoding = str(attributes.get("_Encoding", "utf-8"))
        values.flat[:] = [each.decode(encoding) for each in values.flat]
    return Array(tuple(each.name for each in variable.dimensions), values, attributes)


def _attributes(group: int, variable: int, place: Place | None) -> dict[str, Any]:
    found = {}
    for name, vector in libnetcdf.attributes(group, variable):
        if vector is None:
            raise _user_defined(f"the attribute {name}", place)
        found[name] = _attribute(vector)
    return found


def _attribute(vector: NDArray[Any]) -> Any:
    """Return characters as one text, and a vector of one entry as that entry."""
    if vector.dtype.kind == "S":
        return vector.tobytes().replace(b"\0", b"").decode(errors="replace")
    if vector.dtype == object:
        texts = [each.decode(errors="replace") for each in vector]
        return texts[0] if len(texts) == 1 else texts
    return vector[0] if len(vector) == 1 else vector


def _user_defined(what: str, place: Place | None) -> InvalidInputError:
    message = f"{what} has a user-defined netCDF type, and SMS++ files have none"
    return InvalidInputError.of(codes.BAD_FILE, message, place)

"""Write a tree of groups as a netCDF-4 file."""

from __future__ import annotations

import errno
from collections import ChainMap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import netCDF4

from energyconv.codes import CANNOT_HOLD
from energyconv.errors import CannotHoldError
from energyconv_smspp.document.netcdf import LOCK
from energyconv_smspp.document.tree import Group

_LARGE = 100_000
"""Larger arrays are deflated, which every netCDF-4 library can undo."""


def save(root: Group, path: Path) -> None:
    if reason := root.excess():
        hint = "--form generic writes one AbstractBlock"
        raise CannotHoldError.of(CANNOT_HOLD, f"the model {reason}", hint=hint)
    with LOCK:
        try:
            with netCDF4.Dataset(path, "w", format="NETCDF4") as dataset:
                # Each return from data to definitions walks the whole file, so define all first.
                for variable, values in list(_define(root, dataset, ChainMap())):
                    if values.size:
                        variable[...] = values if values.ndim else values[()]
        except RuntimeError as error:
            raise OSError(errno.EIO, str(error)) from None


def _define(group: Group, target: Any, outer: ChainMap[str, Any]) -> Iterator[tuple[Any, Any]]:
    _set_attributes(target, group.attributes)
    visible = outer.new_child()
    for name, size in group.dimensions.items():
        visible[name] = target.createDimension(name, size), size
    for name, array in group.arrays.items():
        shape = zip(array.dimensions, array.values.shape, strict=True)
        dimensions = [_dimension(target, visible, *axis) for axis in shape]
        kind = str if array.values.dtype == object else array.values.dtype.newbyteorder("=")
        is_large = kind is not str and array.values.size > _LARGE
        variable = target.createVariable(name, kind, dimensions, zlib=is_large, complevel=1)
        variable.set_auto_maskandscale(False)
        variable.set_auto_chartostring(False)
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

"""Write a document back, in the types and forms that SMS++ reads. No meaning changes."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from energyconv.diagnostics import Log
from energyconv.errors import InvalidInputError
from energyconv_smspp.document import schema
from energyconv_smspp.document.block import Block
from energyconv_smspp.document.schema import ANY, TIME
from energyconv_smspp.document.storing import store
from energyconv_smspp.document.tree import Document, Group

_PAIRED = ("StoringBatteryRho", "ExtractingBatteryRho")


def normalised(document: Document) -> Group:
    root = document.root.copy()
    for key, group in root.groups.items():
        for block in Block(group, key, Log()).walk():
            for name in (each for each in block.fields if each in block):
                # A block that was not chosen has not been checked, and may stay as it is.
                with suppress(InvalidInputError):
                    _normalise(block, name)
            with suppress(InvalidInputError):
                _state_defaults(block)
    return root


def _normalise(block: Block, name: str) -> None:
    field, array = block.fields[name], block.group.arrays[block.spelling(name)]
    values = block.stored(name)
    if name == "Model":
        kind = array.attributes.get("ModelType", "L")
        block.group.put(name, values, type="O")
        attributes = {**array.attributes, "ModelType": kind}
        block.group.arrays[name] = block.group.arrays[name]._replace(attributes=attributes)
    elif name == "PathGroupIndices":
        # Names stay text, and numbers take the type of the other path variables.
        if array.values.dtype.kind in "fiu":
            numbers = block.check_numbers("PathStart", array.values)
            block.group.put(name, numbers, array.dimensions, "u4")
    elif _is_readable(block, name, array.values) and field.type != "O":
        same = (
            values.reshape(array.values.shape) if values.size == array.values.size else array.values
        )
        block.group.put(name, same, array.dimensions, field.type)
    elif array.values.dtype != object or field.type != "O":
        store(block, name, values)


def _is_readable(block: Block, name: str, stored: np.ndarray) -> bool:
    """Can SMS++ read a variable in the shape that it has?"""
    axes, values = block.fields[name].axes, block.stored(name)
    if ANY in axes:
        return True
    if name in schema.FULL_MATRICES:
        is_full = stored.size == len(values) * block.steps
        return is_full and stored.shape in (values.shape, (block.steps,))
    if stored.ndim == 0:
        return True
    if axes == (TIME,):
        return stored.shape == (block.steps,)
    return np.array_equal(stored.squeeze(), values.squeeze())


def _state_defaults(block: Block) -> None:
    """Write out what SMS++ needs, and the defaults on which its versions differ."""
    dimensions = block.group.dimensions
    if block.kind == "UCBlock" and block.size(schema.NODES) == 1:
        dimensions.setdefault(schema.LINES, 0)
    if block.kind == "MCFBlock":
        dimensions.setdefault("NArcs", block.size("NArcs"))
    wanted = ["InstalledQuantity"] if block.kind == "InvestmentBlock" else []
    if block.kind == "BatteryUnitBlock" and any(name in block for name in _PAIRED):
        wanted += _PAIRED
    for name in (each for each in wanted if each not in block):
        store(block, name, block.stored(name))

"""Write a document back, in the types and forms that SMS++ reads. No meaning changes."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from energyconv.diagnostics import Log
from energyconv.errors import InvalidInputError
from energyconv_smspp.document import schema
from energyconv_smspp.document.block import Block
from energyconv_smspp.document.networks import Networks
from energyconv_smspp.document.shapes import misshapen
from energyconv_smspp.document.storing import store
from energyconv_smspp.document.tree import Document, Group
from energyconv_smspp.document.waterways import arc_ends

_PAIRED = ("StoringBatteryRho", "ExtractingBatteryRho")


def normalised(document: Document) -> Group:
    root = document.root.copy()
    for key, group in root.groups.items():
        for block in Block(group, key, Log()).walk():
            # A block that was not chosen has not been checked, and may stay as it is.
            with suppress(InvalidInputError):
                _state_defaults(block)
            current = block.fresh()
            for name in _in_order(current):
                with suppress(InvalidInputError):
                    _normalise(current, name)
    return root


def _in_order(block: Block) -> Iterator[str]:
    """Yield the variables. Rewriting one may add `NumberInstants`, which bears on the others."""
    names = [each for each in block.fields if each in block]
    had_instants = schema.INSTANTS in block.group.dimensions
    yield from names
    if not had_instants and schema.INSTANTS in block.group.dimensions:
        yield from names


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
    elif field.type == "O":
        if array.values.dtype != object:
            store(block, name, values)
    elif (same := _in_own_shape(block, name)) is not None:
        block.group.put(name, same, array.dimensions, field.type_for(same))
    else:
        store(block, name, values)


def _in_own_shape(block: Block, name: str) -> NDArray[Any] | None:
    """Return the values of a variable in the shape that it has, if SMS++ reads that."""
    stored, values = block.group.arrays[block.spelling(name)].values, block.stored(name)
    if name in schema.FULL_MATRICES and stored.size != len(values) * block.steps:
        return None
    if misshapen(block, name):
        return None
    if stored.size == 1 <= values.size:
        values = values.ravel()[:1]
    return values.reshape(stored.shape) if values.size == stored.size else None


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
    if block.kind == "UCBlock":
        _add_closed_lines(Networks(block))
    if block.kind == "HydroUnitBlock":
        _complete_arcs(block)
    if block.kind == "DesignNetworkBlock" and "DesignLines" not in block:
        store(block, "DesignLines", np.arange(block.size("NumberDesignLines")))
    if block.kind == "IntermittentUnitBlock":
        _free_constant(block)


def _add_closed_lines(networks: Networks) -> None:
    """SMS++ throws on a network of several nodes that has no line."""
    holders = networks.line_holders() if networks.kinds == {"DCNetworkBlock"} else []
    for holder in holders:
        if holder.size(schema.NODES) > 1 and not holder.size(schema.LINES):
            for name, field in holder.fields.items():
                if {schema.LINES, schema.BRANCHES} & set(field.axes):
                    holder.group.arrays.pop(holder.spelling(name), None)
            holder.group.dimensions[schema.LINES] = 1
            holder.group.dimensions.pop(schema.BRANCHES, None)
            closed = {"StartLine": 0, "EndLine": 1, "MinPowerFlow": 0, "MaxPowerFlow": 0}
            for name, value in (closed | {"LineName": "closed"}).items():
                holder.group.put(name, [value], [schema.LINES], holder.fields[name].type)


def _complete_arcs(block: Block) -> None:
    if "StartArc" in block or "EndArc" in block:
        for name, values in zip(("StartArc", "EndArc"), arc_ends(block), strict=True):
            if name not in block:
                store(block, name, values)
    if "LinearTerm" not in block and (block.stored("MaxFlow") > 0).any():
        is_pump = (block.stored("MinFlow") < 0).any(axis=0)
        store(block, "LinearTerm", is_pump.repeat(block.stored("NumberPieces")))


def _free_constant(block: Block) -> None:
    """A unit without power whose design is fixed at 1 is a constant. Old releases relax it."""
    bounds = ("MinCapacityDesign", "MaxCapacityDesign")
    is_idle = not (block.stored("MinPower").any() or block.stored("MaxPower").any())
    if is_idle and all(block.number(name) == 1 for name in bounds):
        store(block, "InvestmentCost", block.stored("InvestmentCost") / 2)
        for name in bounds:
            store(block, name, np.array(2.0))

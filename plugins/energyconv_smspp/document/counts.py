"""The counts of a block. Most are dimensions; some are inherited, or follow from its contents."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from energyconv import limits
from energyconv_smspp import codes
from energyconv_smspp.document import schema

if TYPE_CHECKING:
    from energyconv_smspp.document.block import Block

_ONE_BY_DEFAULT = (schema.NODES, schema.ARCS, schema.RESERVOIRS, schema.INTERVALS)
_SHARE_A_HORIZON = ("UCBlock", "HydroSystemUnitBlock", "DesignNetworkBlock")
_DATA_SIZES = ("ScenarioSize", "NumNonzero", "NumberScenarios", schema.NETWORKS, schema.INTERVALS)


def count(block: Block, axis: str) -> int:
    dimensions = block.group.dimensions
    stated = dimensions.get(axis, dimensions.get(schema.OLD_NAMES.get(axis, axis)))
    derived = _derived(block, axis)
    if stated is not None and derived is not None and stated != derived:
        raise block.fault(f"{axis} is {stated}, and should be {derived}", codes.BAD_SIZE)
    size = next(each for each in (derived, stated, _default(block, axis)) if each is not None)
    if axis == schema.BRANCHES:
        size = max(size, block.size(schema.LINES))
    if size == 0 and (axis == schema.TIME or axis in _ONE_BY_DEFAULT):
        raise block.fault(f"{block.kind} needs the dimension {axis}, of at least 1", codes.MISSING)
    limit = "steps" if axis == schema.TIME else "array-values" if axis in _DATA_SIZES else "nodes"
    limits.enforce(limit, size, axis, block.place)
    return size


def units(block: Block) -> Iterator[Block]:
    """Yield the units of a UCBlock or a HydroSystemUnitBlock, in order."""
    hydro = "Hydro" if block.kind == "HydroSystemUnitBlock" else ""
    for number in range(block.size(f"Number{hydro}Units")):
        yield block.child(f"{hydro}UnitBlock_{number}")


def nested_units(unit: Block) -> list[Block]:
    """Return a unit, and the hydro system that holds it if there is one."""
    parent = unit.parent
    return [unit, parent] if parent and parent.kind == "HydroSystemUnitBlock" else [unit]


def _derived(block: Block, axis: str) -> int | None:
    parent = block.parent
    match axis:
        case schema.TIME if parent and parent.kind in _SHARE_A_HORIZON:
            return parent.steps
        case schema.NODES if parent and block.kind.endswith("NetworkBlock"):
            return parent.size(axis)
        case schema.PIECES:
            return int(block.stored("NumberPieces").sum())
        case schema.BUDGETS:
            return int(block.stored("NumberPollutantZones").sum())
        case schema.OUTPUT_GENERATORS:
            return _members(block, schema.GENERATORS)
        case schema.GENERATORS | schema.STORAGES if block.kind == "UCBlock":
            return _members(block, axis)
    return None


def _default(block: Block, axis: str) -> int:
    if axis == schema.NETWORKS:
        return block.steps
    if axis == schema.INTERVALS and block.kind == "ECNetworkBlock" and block.parent:
        return block.parent.size(axis)
    return int(axis in _ONE_BY_DEFAULT)


def _members(block: Block, axis: str) -> int:
    """Count the generators or the storages of a block."""
    if block.kind in ("UCBlock", "HydroSystemUnitBlock"):
        return sum(_members(unit, axis) for unit in units(block))
    if block.kind == "HydroUnitBlock":
        return block.size(schema.ARCS if axis == schema.GENERATORS else schema.RESERVOIRS)
    return int(axis == schema.GENERATORS or block.kind == "BatteryUnitBlock")

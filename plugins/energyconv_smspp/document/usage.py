"""Which variables of a block take part in its model."""

from __future__ import annotations

from typing import TYPE_CHECKING

from energyconv_smspp.document import schema

if TYPE_CHECKING:
    from energyconv_smspp.document.block import Block

_NEVER = ("Capacity", "MaxCapacity", "BatteryMaxCapacity", "ConverterMaxCapacity")
_RAMPS = ("DeltaRampUp", "DeltaRampDown")


def is_used(block: Block, name: str) -> bool:
    """Could the value of a variable change the optimum, with the rest of the file as it is?"""
    services = schema.RESERVES if name == "Gamma" else [x for x in schema.SERVICES if x in name]
    if services:
        return any(_has_zones(block, service) for service in services)
    if name.endswith("CapacityDesign") and block.kind.endswith("UnitBlock"):
        cost = name.removesuffix("CapacityDesign")[:-3] + "InvestmentCost"
        return bool(block.number(cost))
    if name == "InitialFlowRate" or (name, block.kind) == ("InitialPower", "BatteryUnitBlock"):
        return any(ramp in block for ramp in _RAMPS)
    if name.startswith("Output"):
        return schema.OUTPUTS in block.group.dimensions
    if name in ("UphillFlow", "DownhillFlow"):
        return "StartArc" in block or "EndArc" in block
    if "Pollutant" in name:
        return bool(block.size(schema.POLLUTANTS))
    if name == "Cost" and block.kind == "BatteryUnitBlock":
        return "ReferenceSchedule" not in block
    return name not in _NEVER


def _has_zones(block: Block, service: str) -> bool:
    grid = block.grid
    return grid is not None and bool(grid.size(f"Number{service}Zones"))

"""Check the variables of a block, and take from them the data that its equations need."""

from __future__ import annotations

from typing import Any

import numpy as np

from energyconv.diagnostics import Log
from energyconv.errors import InvalidInputError, collecting
from energyconv.ir.flat import Floats
from energyconv_smspp.document.block import Block
from energyconv_smspp.document.rules import require, require_not_negative
from energyconv_smspp.equations.assembly import obstacle


def check_fields(block: Block) -> None:
    """Raise for all the variables that are malformed, or for one that has no equations here."""
    faults = Log()
    for name in block.fields:
        if name in block:
            with collecting(faults):
                block.stored(name)
    InvalidInputError.check(faults)
    if "Scale" in block.fields:
        require_not_negative(block, "Scale")
    if name := next(block.unmodelled(), ""):
        raise obstacle(block, f"energyconv has no equations for {name} in a {block.kind}")


def design_data(block: Block, prefix: str = "") -> dict[str, Any]:
    """Return the data of a unit's design variable; none without an investment cost."""
    if not (cost := block.number(f"{prefix}InvestmentCost")):
        return {}
    low, high = (block.number(f"{prefix}{end}CapacityDesign") for end in ("Min", "Max"))
    names = f"{prefix}MinCapacityDesign {prefix}MaxCapacityDesign"
    message = f"{prefix}MinCapacityDesign is above its maximum"
    require(block, low <= abs(high), message, "raise the maximum, which is 1 by default", names)
    return {
        f"{prefix}InvestmentCost": cost,
        f"{prefix}MinCapacityDesign": low,
        f"{prefix}MaxCapacityDesign": high,
        f"{prefix}integer": high < 0,
    }


def given(block: Block, names: str) -> dict[str, Any]:
    """Return those of the named variables that differ from their defaults."""
    return {name: block.given(name) for name in names.split()}


def stated(block: Block, names: str) -> dict[str, Any]:
    """Return those of the named variables that the file gives, so that they can be edited."""
    return {name: block.table(name) if block.states(name) else None for name in names.split()}


def lower_limit(block: Block, name: str, is_sized: bool) -> Floats | None:
    """A lower limit of 0 is kept as a bound, but is not worth the rows that a size calls for."""
    return block.table(name) if block.states(name) and not is_sized else block.given(name)


def has_infinity(*arrays: Any) -> bool:
    return any(each is not None and np.isinf(each).any() for each in arrays)

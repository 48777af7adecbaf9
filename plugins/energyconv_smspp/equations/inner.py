"""The blocks that a stochastic, Benders or investment block can hold."""

from __future__ import annotations

from energyconv_smspp.document.block import Block
from energyconv_smspp.equations.assembly import Assembly, Setup
from energyconv_smspp.equations.flows import add_flow_network
from energyconv_smspp.equations.grid import UNITS, add_grid, add_lone_unit, unknown_class

INNER = {"UCBlock": add_grid, "MCFBlock": add_flow_network, **dict.fromkeys(UNITS, add_lone_unit)}


def require_inner(block: Block) -> None:
    if block.kind not in INNER:
        raise unknown_class(block, block.kind)


def add_inner(block: Block, assembly: Assembly, setup: Setup) -> None:
    require_inner(block)
    INNER[block.kind](block, assembly, setup)

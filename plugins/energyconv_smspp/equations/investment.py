"""InvestmentBlock: sizes for some units and lines of an inner block."""

from __future__ import annotations

from typing import Any

import numpy as np

from energyconv.ir import End, Shape
from energyconv_smspp import codes
from energyconv_smspp.document.block import Block, unless
from energyconv_smspp.document.rules import require_order
from energyconv_smspp.equations.assembly import Assembly, Setup, inputs_of, obstacle
from energyconv_smspp.equations.fields import check_fields
from energyconv_smspp.equations.inner import add_inner
from energyconv_smspp.equations.sddp import add_sddp
from energyconv_smspp.equations.stochastic import add_two_stage
from energyconv_smspp.equations.terms import weighted_inputs
from energyconv_smspp.equations.variant import FIXED, Fixed, Variant

_STOCHASTIC = {"TwoStageStochasticBlock": add_two_stage, "SDDPBlock": add_sddp}
_INPUTS = ("LowerBound", "UpperBound", "InstalledQuantity", "Cost", "DisinvestmentCost")
_SIZED = ("ThermalUnitBlock", "IntermittentUnitBlock", "BatteryUnitBlock")


def asset(m: Variant) -> None:
    low, high = (m.optional(name, Shape.SCALAR) for name in ("LowerBound", "UpperBound"))
    size = m.variable("size", Shape.SCALAR, lower=low, upper=high, by_scenario=False)
    change = size - m.scalar("InstalledQuantity") if "InstalledQuantity" in m else size
    if "may_shrink" in m:
        added, removed = (
            m.variable(name, Shape.SCALAR, lower=0, by_scenario=False)
            for name in ("added", "removed")
        )
        m.constrain("change", change == added - removed)
        m.pay("disinvestment_cost", "DisinvestmentCost", removed, Shape.SCALAR)
        change = added
    m.pay("investment_cost", "Cost", change, Shape.SCALAR)
    m.port("output", "value", value=size)


def investment_limit(m: Variant) -> None:
    if "Constraints_LowerBound" in m:
        m.constrain("least", weighted_inputs(m) >= m.scalar("Constraints_LowerBound"))
    if "Constraints_UpperBound" in m:
        m.constrain("most", weighted_inputs(m) <= m.scalar("Constraints_UpperBound"))


def add_investment(block: Block, assembly: Assembly, setup: Setup) -> None:
    inner, keys = block.child("InnerBlock"), []
    with assembly.guarded(block):
        keys = _assets(block)
    assets = dict(zip(keys, block.stored("UpperBound").tolist(), strict=True)) if keys else {}
    _STOCHASTIC.get(inner.kind, add_inner)(inner, assembly, setup._replace(assets=assets))
    if block.log.errors or assembly.obstacles.errors:
        return
    sizes = [_add_asset(block, assembly, k, key) for k, key in enumerate(keys)]
    if block.size("NumConstraints"):
        block.need("Constraints_A")
    for k, row in enumerate(block.stored("Constraints_A")):
        inputs = np.flatnonzero(row).tolist()
        data = {f"A_{j}": row[j] for j in inputs}
        for name in ("Constraints_LowerBound", "Constraints_UpperBound"):
            data[name] = unless(block.stored(name)[k], block.fields[name].default)
        name = assembly.node(f"investment_limit_{k}", investment_limit, data, block)
        for j in inputs if assembly.elements[name].model.ports else ():
            assembly.join(End(name, f"input_{j}"), sizes[j])


def _assets(block: Block) -> list[tuple[str, int]]:
    check_fields(block)
    for name in ("ReplicateBatteryUnits", "ReplicateIntermittentUnits"):
        if block.group.text(name) not in ("", "0"):
            raise obstacle(block, f"energyconv has no equations for {name}")
    if block.size("NumAssets"):
        block.need("Assets")
    require_order(block, "LowerBound", "UpperBound")
    if (block.stored("AssetType") > 1).any():
        raise obstacle(block, "energyconv has no equations for an AssetType other than 0 and 1")
    pairs = zip(block.stored("AssetType").tolist(), block.stored("Assets").tolist(), strict=True)
    keys = [("line" if is_line else "unit", number) for is_line, number in pairs]
    if len(set(keys)) < len(keys):
        raise block.fault("Assets has one unit or line twice")
    return keys


def _add_asset(block: Block, assembly: Assembly, k: int, key: tuple[str, int]) -> End:
    users = assembly.take(("asset", *key))
    if not users:
        sized = "line" if key[0] == "line" else " or ".join(_SIZED)
        raise block.fault(f"Assets[{k}] is {key[1]}, and the inner block has no such {sized}")
    data: dict[str, Any] = {name: block.stored(name)[k] for name in _INPUTS if name in block}
    data |= {name: None for name in ("LowerBound", "UpperBound") if np.isinf(data.get(name, 0))}
    least, installed = (block.stored(name)[k] for name in ("LowerBound", "InstalledQuantity"))
    is_convex = block.stored("Cost")[k] + block.stored("DisinvestmentCost")[k] >= 0
    if not is_convex and least < installed:
        message = f"Cost + DisinvestmentCost of asset {k} is negative, which is not convex"
        raise obstacle(block, message, codes.NOT_LINEAR, "raise LowerBound to InstalledQuantity")
    data["may_shrink"] = bool(
        is_convex and (installed or least < 0 or "DisinvestmentCost" in block)
    )
    if not data["may_shrink"]:
        data["InstalledQuantity"] = Fixed(installed) if installed else None
    if any(f"{FIXED}UpperBound" in assembly.elements[user.node].data for user in users):
        data["UpperBound"] = Fixed(data["UpperBound"])
    wanted = f"{users[0].node}_investment" if len(users) == 1 else f"{key[0]}_{key[1]}_investment"
    name = assembly.node(wanted, asset, data | {"number": k}, block, inputs_of(block, _INPUTS))
    for user in users:
        assembly.join(user, End(name, "output"))
    return End(name, "output")

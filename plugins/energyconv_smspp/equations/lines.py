"""DCNetworkBlock and DesignNetworkBlock: links, lines under Kirchhoff's laws, and hyperarcs."""

from __future__ import annotations

from typing import Any

import numpy as np

from energyconv.ir import End
from energyconv_smspp import codes
from energyconv_smspp.document.block import Block, unless
from energyconv_smspp.document.networks import LineData, Networks
from energyconv_smspp.document.rules import require
from energyconv_smspp.equations.assembly import Assembly, Setup, obstacle
from energyconv_smspp.equations.fields import has_infinity
from energyconv_smspp.equations.terms import bounded, design, size_of
from energyconv_smspp.equations.variant import Fixed, Variant

_INPUTS = ("MinPowerFlow", "Efficiency", "LineSusceptance", "NetworkCost")
_DESIGN_INPUTS = ("MinCapacityDesign", "MaxCapacityDesign")


def line(m: Variant) -> None:
    size = size_of(m, design(m))
    flow = bounded(m, "flow", m.optional("MinPowerFlow"), m.series("MaxPowerFlow"), size)
    m.port("start", "power", flow=-flow)
    m.port("end", "power", flow=m.times("Efficiency", flow))
    for k in m.numbers("Efficiency"):
        m.port(f"end_{k}", "power", flow=m.series(f"Efficiency_{k}") * flow)
    if "LineSusceptance" in m:
        susceptance = m.series("LineSusceptance")
        first, last = (m.incoming(f"{end}_angle", "angle", "angle") for end in ("start", "end"))
        in_service = susceptance != 0 if "switched" in m else None
        m.constrain("kirchhoff", flow == susceptance * (first - last), where=in_service)
    if "NetworkCost" in m and "MinPowerFlow" in m:
        amount = m.variable("absolute_flow", lower=0)
        m.constrain("forward", amount >= flow)
        m.constrain("backward", amount >= -flow)
        m.pay("flow_cost", "NetworkCost", amount)
    else:
        m.pay("flow_cost", "NetworkCost", flow)


def add_lines(networks: Networks, assembly: Assembly, setup: Setup) -> None:
    """Add the lines, and list their ports under ("bus", n) in the assembly's open ports."""
    lines, block = networks.lines(), networks.holder
    designs = _designs(networks.design, {each.number for each in lines})
    if designs and len({each.number for each in lines}) < len(lines):
        raise obstacle(block, "a designed line must have the same ends at every step")
    holders = networks.line_holders()
    inputs = [name for name in _INPUTS if any(name in holder for holder in holders)]
    for each in lines:
        is_asset = ("line", each.number) in setup.assets
        if is_asset and each.number in designs:
            message = f"'{each.name}' is an asset and has a design variable, which is bilinear"
            raise obstacle(block, message, codes.NOT_LINEAR)
        data = _data(each, designs.get(each.number, {}), is_asset, inputs)
        own = [*inputs, *(_DESIGN_INPUTS if each.number in designs else ())]
        name = assembly.node(each.name, line, data, networks.grid, own)
        ports = {"start": each.start, "end": each.ends[0]}
        if data["LineSusceptance"] is not None:
            for port, bus in ports.items():
                assembly.open_ports["bus", bus].append(End(name, f"{port}_angle", "phase"))
        for port, bus in (ports | {f"end_{k}": n for k, n in enumerate(each.ends) if k}).items():
            assembly.open_ports["bus", bus].append(End(name, port, "grid"))
        if is_asset:
            assembly.open_ports["asset", "line", each.number].append(End(name, "asset"))
        if each.number in designs:
            assembly.open_ports["unit", block.group].append(End(name, ""))


def _designs(block: Block | None, numbers: set[int]) -> dict[int, dict[str, Any]]:
    """Return the data of each design variable, by the number of its line."""
    if block is None:
        return {}
    designed = np.arange(block.size("NumberDesignLines"))
    if "DesignLines" in block:
        designed = block.stored("DesignLines")
    if (np.diff(designed) <= 0).any() or not numbers.issuperset(designed.tolist()):
        raise block.fault("DesignLines must be increasing numbers below NumberLines")
    lows, highs = block.stored("MinCapacityDesign"), block.stored("MaxCapacityDesign")
    binary = highs < 0
    lows, tops = np.where(binary, np.maximum(lows, 0), lows), np.where(binary, 1, highs)
    message, names = (
        "MinCapacityDesign is above MaxCapacityDesign",
        "MinCapacityDesign MaxCapacityDesign",
    )
    require(
        block, (lows <= tops)[:, None], message, "raise the maximum, which is 1 by default", names
    )
    return {
        int(number): {
            "InvestmentCost": block.stored("InvestmentCost")[k],
            "MinCapacityDesign": Fixed(lows[k]) if binary[k] else lows[k],
            "MaxCapacityDesign": Fixed(-1) if binary[k] else highs[k],
            "integer": bool(binary[k]),
        }
        for k, number in enumerate(designed)
    }


def _data(
    each: LineData, designed: dict[str, Any], is_asset: bool, inputs: list[str]
) -> dict[str, Any]:
    """A limit or an efficiency that the file gives stays a parameter, unless it would take rows."""
    is_sized = bool(designed) or is_asset
    has_gain = "Efficiency" in inputs and not each.susceptance.any()
    has_bound = "MinPowerFlow" in inputs and not (is_sized or each.cost.any())
    return {
        **designed,
        **{f"Efficiency_{k}": gain for k, gain in enumerate(each.efficiencies) if k},
        "Efficiency": each.efficiencies[0] if has_gain else unless(each.efficiencies[0], 1),
        "MinPowerFlow": each.least if has_bound else unless(each.least, 0),
        "MaxPowerFlow": each.most,
        "LineSusceptance": unless(each.susceptance, 0),
        "switched": bool(each.susceptance.any() and not each.susceptance.all()),
        "NetworkCost": unless(each.cost, 0),
        "asset": is_asset,
        "number": each.number,
        "unlimited": is_sized and has_infinity(each.least, each.most),
    }

"""HydroUnitBlock and HydroSystemUnitBlock: reservoirs, the arcs between them, and cuts."""

from __future__ import annotations

import math
from collections.abc import Container
from typing import Any

import numpy as np

from energyconv.ir import Edge, End, Shape
from energyconv.ir.builder import T, Term, counter, sum_of, t
from energyconv_smspp import codes
from energyconv_smspp.document.block import Block, unless
from energyconv_smspp.document.counts import nested_units, units
from energyconv_smspp.document.rules import require, require_not_negative, require_order
from energyconv_smspp.document.schema import ARCS, OUTPUTS, RESERVES, RESERVOIRS
from energyconv_smspp.document.waterways import arc_delays, arc_ends, arc_pieces
from energyconv_smspp.equations.connector import Connector
from energyconv_smspp.equations.fields import check_fields, stated
from energyconv_smspp.equations.terms import (
    emit,
    follow_schedule,
    inject,
    less,
    plus,
    provide,
    ramps,
    shares_of_power,
)
from energyconv_smspp.equations.variant import Equations, Fixed, Variant

_ARC_INPUTS = (
    *("MinPower", "MaxPower", "LinearTerm", "ConstantTerm", "ActivePowerCost", "InertiaPower"),
    *("UphillFlow", "DownhillFlow", "DeltaRampUp", "DeltaRampDown", "InitialFlowRate"),
    *("PrimaryRho", "SecondaryRho", "Scale", "OutputEfficiency"),
)


def reservoir(m: Variant) -> None:
    volume = m.variable("volume", lower=m.series("MinVolumetric"), upper=m.series("MaxVolumetric"))
    before = volume[t - 1, Edge.WRAP if "cyclic" in m else Edge.ZERO]
    if "fed" in m:
        before += (t == 0) * m.incoming("start", "value", "value")
    elif "cyclic" not in m:
        before += (t == 0) * m.scalar("InitialVolumetric")
    arrivals = m.incoming("water", "flow", "water")
    m.constrain("balance", volume == before + m.series("Inflows") + arrivals)
    if "valued" in m:
        m.port("end", "value", value=volume[T - 1])
    emit(m, None, volume)


def spillway(m: Variant) -> None:
    _flow(m)


def turbine(m: Variant) -> None:
    flow, power = _flow(m), _power(m)
    running = m.series("MaxFlow") > 0 if "pauses" in m else None
    if running is not None:
        m.constrain("idle", power == 0, where=m.series("MaxFlow") <= 0)
    for k in m.numbers("LinearTerm"):
        piece = m.scalar(f"LinearTerm_{k}") * flow
        if f"ConstantTerm_{k}" in m:
            piece += m.scalar(f"ConstantTerm_{k}")
        m.constrain(f"piece_{k}", power <= piece, where=running)
    if reserves := shares_of_power(m, power):
        m.constrain("min_power", less(power, reserves) >= m.series("MinPower"))
        m.constrain("max_power", plus(power, reserves) <= m.series("MaxPower"))


def pump(m: Variant) -> None:
    """Its arc points downhill, so its flow and its power are negative."""
    flow = _flow(m)
    m.constrain("consumption", _power(m) == m.scalar("LinearTerm_0") * flow)


def hydro_unit(m: Variant) -> None:
    """The total power of a unit's arcs."""
    power = m.variable("power")
    m.constrain("total", power == m.incoming("arcs", "flow", "power"))
    follow_schedule(m, power)


def future_cost(m: Variant) -> None:
    cost = m.variable(
        "future_cost", Shape.SCALAR, lower=m.optional("PolyFunction_lb", Shape.SCALAR)
    )
    m.cost("water_cost", m.scaled(cost))
    if "PolyFunction_b" in m:
        j, cuts = counter("cut", 0, m.scalar("PolyFunction_NumRow") - 1)
        terms = [
            m.series(f"PolyFunction_A_{n}", Shape.VECTOR).at(j)
            * m.incoming(f"reservoir_{n}", "value", "value")
            for n in m.numbers("PolyFunction_A")
        ]
        constant = m.series("PolyFunction_b", Shape.VECTOR).at(j)
        m.constrain("cuts", cost >= sum_of([*terms, constant]), over=cuts)


def _flow(m: Variant) -> Term:
    flow = m.variable("flow", lower=m.series("MinFlow"), upper=m.series("MaxFlow"))

    def delayed(delay: str) -> Term:
        return flow[t - m.scalar(delay), Edge.ZERO] if delay in m else flow

    ramps(m, flow, "InitialFlowRate")
    m.port("upstream", "water", flow=-delayed("UphillFlow"))
    if "downstream" in m:
        m.port("downstream", "water", flow=delayed("DownhillFlow"))
    return flow


def _power(m: Variant) -> Term:
    power = m.variable("power", lower=m.series("MinPower"), upper=m.series("MaxPower"))
    m.pay("energy_cost", "ActivePowerCost", power, Shape.SCALAR)
    inject(m, power)
    if "totalled" in m:
        m.port("unit", "power", flow=power)
    if "InertiaPower" in m:
        provide(m, "Inertia", m.series("InertiaPower") * power)
    emit(m, power)
    return power


def _scale(block: Block) -> Fixed | None:
    """The one number is in each arc and reservoir, so none of them offers it."""
    scale = math.prod(each.number("Scale") for each in nested_units(block))
    return None if scale == 1 else Fixed(scale)


def _has_total(block: Block) -> bool:
    """Does the unit's name go to a node for its total power, rather than to its one reservoir?"""
    return block.size(RESERVOIRS) > 1 or "ReferenceSchedule" in block


def reservoir_names(block: Block) -> list[str]:
    if not _has_total(block):
        return [block.label]
    return [f"{block.label}_reservoir_{n}" for n in range(block.size(RESERVOIRS))]


def arc_names(block: Block) -> list[str]:
    return [f"{block.label}_arc_{arc}" for arc in range(block.size(ARCS))]


def add_hydro(block: Block, connector: Connector, valued: Container[int] = ()) -> list[str]:
    """Add a unit and return its reservoirs. Those in `valued` hand out their last volume."""
    _check(block)
    assembly, (starts, ends) = connector.assembly, arc_ends(block)
    total = None
    if _has_total(block):
        data = {**stated(block, "ReferenceSchedule"), "Scale": _scale(block)}
        total = assembly.node(block.label, hydro_unit, data, block)
    names = enumerate(reservoir_names(block))
    reservoirs = [_add_reservoir(block, connector, n, name, n in valued) for n, name in names]
    for arc, (wanted, pieces) in enumerate(zip(arc_names(block), arc_pieces(block), strict=True)):
        equations, data = _arc(block, connector, arc, pieces)
        data |= {"downstream": bool(ends[arc] < len(reservoirs)), "totalled": total is not None}
        name = connector.add(wanted, equations, data, block, inputs=_ARC_INPUTS)
        assembly.join(End(name, "upstream"), End(reservoirs[starts[arc]], "water"))
        if data["downstream"]:
            assembly.join(End(name, "downstream"), End(reservoirs[ends[arc]], "water"))
        if total is not None and equations is not spillway:
            assembly.join(End(name, "unit"), End(total, "arcs"))
    return reservoirs


def add_hydro_system(block: Block, connector: Connector) -> None:
    members = list(units(block))
    require(block, bool(members), "NumberHydroUnits must be at least 1", "add a unit")
    for unit in members:
        if unit.kind != "HydroUnitBlock":
            raise unit.fault(f"a hydro system holds HydroUnitBlocks, not '{unit.kind}'")
        check_fields(unit)
        if unit.number("Scale") != 1 or OUTPUTS in unit.group.dimensions:
            message = "its Scale and OutputEfficiency are taken to multiply those of its system"
            unit.warn(codes.INTERPRETED, message)
    count = sum(unit.size(RESERVOIRS) for unit in members)
    cuts = _cuts(block.optional("PolyhedralFunctionBlock"), count)
    continued = block.group in connector.setup.continued
    reservoirs: list[str] = []
    for unit in members:
        own = range(unit.size(RESERVOIRS))
        valued = {n for n in own if continued or f"PolyFunction_A_{len(reservoirs) + n}" in cuts}
        reservoirs += add_hydro(unit, connector, valued)
    if continued:
        connector.assembly.open_ports["end", block.group] = [
            End(name, "end") for name in reservoirs
        ]
    elif cuts:
        node = connector.assembly.node(
            block.label, future_cost, cuts | {"Scale": _scale(block)}, block
        )
        for n, name in enumerate(reservoirs):
            if f"PolyFunction_A_{n}" in cuts:
                connector.assembly.join(End(name, "end"), End(node, f"reservoir_{n}"))


def _cuts(function: Block | None, reservoirs: int) -> dict[str, Any]:
    if function is None:
        return {}
    check_fields(function)
    convex = function.group.dimensions.get("PolyFunction_sign", 1) > 0
    message = "PolyFunction_sign is 0, and a future cost must be convex"
    require(function, convex, message, "negate the rows, and remove the dimension")
    data: dict[str, Any] = {}
    if (floor := function.number("PolyFunction_lb")) > -np.inf:
        data["PolyFunction_lb"] = floor
    if rows := function.size("PolyFunction_NumRow"):
        if (columns := function.size("PolyFunction_NumVar")) != reservoirs:
            message = f"PolyFunction_NumVar is {columns}, and there are {reservoirs} reservoirs"
            raise function.fault(message, codes.BAD_SIZE)
        function.need("PolyFunction_A", "PolyFunction_b")
        slopes = enumerate(function.stored("PolyFunction_A").T)
        data |= {f"PolyFunction_A_{n}": column for n, column in slopes if column.any()}
        data |= {"PolyFunction_NumRow": rows, "PolyFunction_b": function.stored("PolyFunction_b")}
    return data


def _add_reservoir(block: Block, connector: Connector, n: int, wanted: str, valued: bool) -> str:
    initial = block.stored("InitialVolumetric")[n]
    data = {
        "MinVolumetric": block.stored("MinVolumetric")[n],
        "MaxVolumetric": block.stored("MaxVolumetric")[n],
        "Inflows": block.table("Inflows")[n],
        "InitialVolumetric": initial,
        "cyclic": bool(initial < 0),
        "Scale": _scale(block),
        "fed": n in connector.setup.fed.get(block.group, ()),
        "valued": valued,
        "number": n,
    }
    name = connector.add(
        wanted, reservoir, data, block, generator=False, storage=True, inputs=["InitialVolumetric"]
    )
    if data["fed"]:
        connector.assembly.open_ports["start", block.group, n].append(End(name, "start"))
    return name


def _arc(
    block: Block, connector: Connector, arc: int, pieces: range
) -> tuple[Equations, dict[str, Any]]:
    data: dict[str, Any] = {
        name: block.stored(name)[:, arc] for name in ("MinFlow", "MaxFlow", "MinPower", "MaxPower")
    }
    data["InitialFlowRate"] = block.stored("InitialFlowRate")[arc]
    data["InertiaPower"] = connector.if_required(
        "Inertia", unless(block.stored("InertiaPower")[arc], 0)
    )
    data["ActivePowerCost"] = (
        block.stored("ActivePowerCost")[arc] if "ActivePowerCost" in block else None
    )
    data["UphillFlow"], data["DownhillFlow"] = (each[arc] or None for each in arc_delays(block))
    data["Scale"], data["number"] = _scale(block), arc
    for name in ("DeltaRampUp", "DeltaRampDown"):
        data[name] = unless(block.stored(name)[:, arc], np.inf)
    slopes, constants = block.stored("LinearTerm")[pieces], block.stored("ConstantTerm")[pieces]
    data |= {f"LinearTerm_{k}": slope for k, slope in enumerate(slopes)}
    if (data["MinFlow"] < 0).any():
        if "LinearTerm" not in block:
            data["LinearTerm_0"] = 1.0
        return pump, data
    powered = data["MinPower"].any() or data["MaxPower"].any()
    if not powered and (slopes >= 0).all() and (constants >= 0).all():
        return spillway, data
    if "ConstantTerm" in block:
        data |= {f"ConstantTerm_{k}": constant for k, constant in enumerate(constants)}
    for service in RESERVES:
        share = block.stored(f"{service}Rho")[:, arc]
        data[f"{service}Rho"] = connector.if_required(service, unless(share, 0))
    # Without flow, the pieces alone hold the power at 0 if the curve starts there.
    data["pauses"] = bool(constants.min() != 0 or (data["MinPower"] < 0).any())
    return turbine, data


def _check(block: Block) -> None:
    for quantity in ("Flow", "Power", "Volumetric"):
        require_order(block, f"Min{quantity}", f"Max{quantity}")
    require_not_negative(block, "DeltaRampUp DeltaRampDown PrimaryRho SecondaryRho")
    pieces, (starts, ends) = block.table("NumberPieces"), arc_ends(block)
    if not pieces.all():
        raise block.fault("NumberPieces is 0 for an arc", hint="give each arc at least 1 piece")
    message = "StartArc and EndArc of an arc are the same reservoir"
    remedy = f"an EndArc of {block.size(RESERVOIRS)} leaves the system"
    require(block, (starts != ends)[:, None], message, remedy, "StartArc EndArc")
    pumps = (block.table("MinFlow") < 0).any(axis=0)
    message = "MinFlow and MaxFlow of an arc are of both signs"
    remedy = "split it into a pump and a turbine"
    require(block, ~pumps | (block.table("MaxFlow") <= 0), message, remedy, "MinFlow MaxFlow")
    message = "NumberPieces of an arc, a pump, must be 1"
    require(block, ~pumps | (pieces == 1), message, "make an arc of each piece", "NumberPieces")

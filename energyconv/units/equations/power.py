"""Buses, and the continuous units and lines on them."""

from __future__ import annotations

from math import inf

import numpy as np

from energyconv.ir import Edge
from energyconv.ir.builder import Term, t, total
from energyconv.units.equations.builder import UnitBuilder
from energyconv.units.plant import Bus, EmissionCap, Line, Load, Market, Source, Store


def bus(builder: UnitBuilder, unit: Bus) -> None:
    builder.constrain("balance", builder.incoming("grid", "power") == 0)
    if unit.name in builder.plant.synchronous:
        builder.port("phase", "angle", angle=builder.variable("angle"))


def load(builder: UnitBuilder, unit: Load) -> None:
    builder.inject(unit.bus, -builder.series("power", unit.power))


def source(builder: UnitBuilder, unit: Source) -> None:
    size = builder.size("size", unit.investment)
    power = builder.limited("power", unit.min_power, unit.max_power, size)
    builder.between("energy", total(builder.hours * power), unit.min_energy, unit.max_energy)
    builder.ramp(power, unit.ramps)
    builder.pay("operation", builder.hours * builder.series("cost", unit.cost) * power)
    builder.inject(unit.bus, power)
    builder.emit(power)


def store(builder: UnitBuilder, unit: Store) -> None:
    size = builder.size("size", unit.investment)
    level = builder.limited("level", unit.min_level, unit.max_level, size)
    charge = builder.limited("charge", 0.0, unit.max_charge, size)
    discharge = builder.limited("discharge", 0.0, unit.max_discharge, size)
    converter = builder.size("converter", unit.converter)
    builder.at_most("max_throughput", charge + discharge, unit.max_throughput, converter)
    gain = (
        builder.series("charge_efficiency", unit.charge_efficiency) * charge
        - discharge / builder.series("discharge_efficiency", unit.discharge_efficiency)
        + builder.series("inflow", unit.inflow)
    )
    builder.constrain("dynamics", level == _retained(builder, unit, level) + builder.hours * gain)
    builder.ramp(discharge - charge, unit.ramps)
    for name, flow, cost in (
        ("charge", charge, unit.charge_cost),
        ("discharge", discharge, unit.discharge_cost),
    ):
        builder.pay(f"{name}_wear", builder.hours * builder.series(f"{name}_cost", cost) * flow)
    builder.inject(unit.bus, discharge - charge)


def line(builder: UnitBuilder, unit: Line) -> None:
    flow = builder.limited(
        "flow", unit.min_flow, unit.max_flow, builder.size("size", unit.investment)
    )
    builder.inject(unit.start, -flow, "start")
    for k, (end, efficiency) in enumerate(((unit.end, unit.efficiency), *unit.branches)):
        builder.inject(end, builder.series(f"efficiency_{k}", efficiency) * flow, f"end_{k}")
    if unit.susceptance:
        builder.join("start_phase", unit.start, "phase")
        builder.join("end_phase", unit.end, "phase")
        drop = builder.incoming("start_phase", "angle") - builder.incoming("end_phase", "angle")
        builder.constrain(
            "kirchhoff", flow == builder.number("susceptance", unit.susceptance) * drop
        )
    builder.pay("toll", builder.hours * builder.series("cost", unit.cost) * flow)
    table = builder.plant.table
    kink = (table(unit.cost) + table(unit.backward_cost)) * (table(unit.min_flow) < 0)
    if np.any(kink):
        backward = builder.limited("backward", 0.0, inf)
        builder.constrain("reversal", backward >= -flow)
        builder.pay("backward_toll", builder.hours * builder.series("kink", kink) * backward)


def market(builder: UnitBuilder, unit: Market) -> None:
    buy = builder.limited("buy", 0.0, unit.max_buy)
    sale = builder.limited("sale", 0.0, unit.max_sale)
    paid = builder.series("buy_price", unit.buy_price) * buy
    builder.pay(
        "trade", builder.hours * (paid - builder.series("sale_price", unit.sale_price) * sale)
    )
    builder.inject(unit.bus, buy - sale)


def emission_cap(builder: UnitBuilder, unit: EmissionCap) -> None:
    builder.between(
        "emission", total(builder.incoming("air", "emission")), unit.minimum, unit.maximum
    )


def _retained(builder: UnitBuilder, unit: Store, level: Term) -> Term:
    retention = builder.series("retention", unit.retention)
    if unit.initial is None:
        return retention * level[t - 1]
    return retention * level[t - 1, Edge.ZERO] + (t == 0) * builder.number("initial", unit.initial)

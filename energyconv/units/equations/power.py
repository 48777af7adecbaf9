"""Buses, and the continuous units and lines on them."""

from __future__ import annotations

from math import inf

import numpy as np

from energyconv.ir import Domain, Edge, Shape
from energyconv.ir.builder import Term, t, total
from energyconv.units.equations.builder import UnitBuilder
from energyconv.units.equations.flows import flow_of
from energyconv.units.plant import Bus, Line, Load, Market, Size, Source, Store


def bus(builder: UnitBuilder, unit: Bus) -> None:
    builder.constrain("balance", builder.incoming("grid", "power") == 0)
    if unit.name in builder.plant.synchronous:
        builder.port("phase", "angle", angle=builder.variable("angle"))


def size(builder: UnitBuilder, unit: Size) -> None:
    builder.quantities["value"] = value = builder.variable(
        "size",
        Shape.SCALAR,
        lower=builder.number("minimum", unit.minimum),
        upper=builder.number("maximum", unit.maximum),
        domain=Domain.INTEGER if unit.integer else Domain.CONTINUOUS,
        by_scenario=False,
    )
    builder.pay("outlay", builder.number("cost", unit.cost) * value)


def load(builder: UnitBuilder, unit: Load) -> None:
    builder.inject(unit.bus, -builder.series("power", unit.power))


def source(builder: UnitBuilder, unit: Source) -> None:
    power = flow_of(builder, unit, "power", unit.min_power, unit.max_power)
    builder.between("energy", total(builder.hours * power), unit.min_energy, unit.max_energy)
    builder.charge("quadratic_cost", unit.quadratic_cost, builder.hours * power * power)
    builder.pay("operation", builder.hours * builder.series("cost", unit.cost) * power)
    builder.inject(unit.bus, power)


def store(builder: UnitBuilder, unit: Store) -> None:
    level = builder.limited("level", unit.min_level, unit.max_level, builder.sized(unit.size))
    charge = builder.limited("charge", 0.0, unit.max_charge, builder.sized(unit.charge_size))
    discharge = builder.limited(
        "discharge", 0.0, unit.max_discharge, builder.sized(unit.discharge_size)
    )
    builder.quantities |= {"level": level, "charge": charge, "discharge": discharge}
    converter = builder.sized(unit.throughput_size)
    builder.at_most("max_throughput", charge + discharge, unit.max_throughput, converter)
    gain = (
        builder.series("charge_efficiency", unit.charge_efficiency) * charge
        - discharge / builder.series("discharge_efficiency", unit.discharge_efficiency)
        + builder.series("inflow", unit.inflow)
    )
    builder.constrain("dynamics", level == _retained(builder, unit, level) + builder.hours * gain)
    builder.ramp(discharge - charge, unit.ramps)
    builder.charge("charge_cost", unit.charge_cost, builder.hours * charge)
    builder.charge("discharge_cost", unit.discharge_cost, builder.hours * discharge)
    builder.charge("level_cost", unit.level_cost, level)
    builder.inject(unit.bus, discharge - charge)


def line(builder: UnitBuilder, unit: Line) -> None:
    flow = flow_of(builder, unit, "flow", unit.min_flow, unit.max_flow)
    builder.inject(unit.start, -flow, "start")
    for k, (end, efficiency, delay) in enumerate(unit.ends):
        sent = flow[t - builder.number(f"delay_{k}", delay)] if delay else flow
        builder.inject(end, builder.series(f"efficiency_{k}", efficiency) * sent, f"end_{k}")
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
    builder.quantities |= {"buy": buy, "sale": sale}
    paid = builder.series("buy_price", unit.buy_price) * buy
    builder.pay(
        "trade", builder.hours * (paid - builder.series("sale_price", unit.sale_price) * sale)
    )
    builder.inject(unit.bus, buy - sale)


def _retained(builder: UnitBuilder, unit: Store, level: Term) -> Term:
    retention = builder.series("retention", unit.retention)
    if unit.initial is None:
        return retention * level[t - 1]
    return retention * level[t - 1, Edge.ZERO] + (t == 0) * builder.number("initial", unit.initial)

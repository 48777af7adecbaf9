"""Buses, and the continuous units and lines on them."""

from __future__ import annotations

from math import inf

import numpy as np

from energyconv.ir import Edge
from energyconv.ir.builder import Term, t, total
from energyconv.units.equations.draft import Draft
from energyconv.units.plant import Bus, EmissionCap, Line, Load, Market, Source, Store


def bus(draft: Draft, unit: Bus) -> None:
    draft.constrain("balance", draft.incoming("grid", "power") == 0)
    if unit.name in draft.plant.synchronous:
        draft.port("phase", "angle", angle=draft.variable("angle"))


def load(draft: Draft, unit: Load) -> None:
    draft.inject(unit.bus, -draft.series("power", unit.power))


def source(draft: Draft, unit: Source) -> None:
    size = draft.size("size", unit.investment)
    power = draft.limited("power", unit.min_power, unit.max_power, size)
    draft.between("energy", total(draft.hours * power), unit.min_energy, unit.max_energy)
    draft.ramp(power, unit.ramps)
    draft.pay("operation", draft.hours * draft.series("cost", unit.cost) * power)
    draft.inject(unit.bus, power)
    draft.emit(power)


def store(draft: Draft, unit: Store) -> None:
    size = draft.size("size", unit.investment)
    level = draft.limited("level", unit.min_level, unit.max_level, size)
    charge = draft.limited("charge", 0.0, unit.max_charge, size)
    discharge = draft.limited("discharge", 0.0, unit.max_discharge, size)
    converter = draft.size("converter", unit.converter)
    draft.at_most("max_throughput", charge + discharge, unit.max_throughput, converter)
    gain = (
        draft.series("charge_efficiency", unit.charge_efficiency) * charge
        - discharge / draft.series("discharge_efficiency", unit.discharge_efficiency)
        + draft.series("inflow", unit.inflow)
    )
    draft.constrain("dynamics", level == _kept(draft, unit, level) + draft.hours * gain)
    draft.ramp(discharge - charge, unit.ramps)
    for name, flow, cost in (
        ("charge", charge, unit.charge_cost),
        ("discharge", discharge, unit.discharge_cost),
    ):
        draft.pay(f"{name}_wear", draft.hours * draft.series(f"{name}_cost", cost) * flow)
    draft.inject(unit.bus, discharge - charge)


def line(draft: Draft, unit: Line) -> None:
    flow = draft.limited("flow", unit.min_flow, unit.max_flow, draft.size("size", unit.investment))
    draft.inject(unit.start, -flow, "start")
    for k, (end, efficiency) in enumerate(((unit.end, unit.efficiency), *unit.branches)):
        draft.inject(end, draft.series(f"efficiency_{k}", efficiency) * flow, f"end_{k}")
    if unit.susceptance:
        draft.join("start_phase", unit.start, "phase")
        draft.join("end_phase", unit.end, "phase")
        drop = draft.incoming("start_phase", "angle") - draft.incoming("end_phase", "angle")
        draft.constrain("kirchhoff", flow == draft.number("susceptance", unit.susceptance) * drop)
    draft.pay("toll", draft.hours * draft.series("cost", unit.cost) * flow)
    table = draft.plant.table
    kink = (table(unit.cost) + table(unit.backward_cost)) * (table(unit.min_flow) < 0)
    if np.any(kink):
        backward = draft.limited("backward", 0.0, inf)
        draft.constrain("reversal", backward >= -flow)
        draft.pay("backward_toll", draft.hours * draft.series("kink", kink) * backward)


def market(draft: Draft, unit: Market) -> None:
    buy, sale = draft.limited("buy", 0.0, unit.max_buy), draft.limited("sale", 0.0, unit.max_sale)
    paid = draft.series("buy_price", unit.buy_price) * buy
    draft.pay("trade", draft.hours * (paid - draft.series("sale_price", unit.sale_price) * sale))
    draft.inject(unit.bus, buy - sale)


def emission_cap(draft: Draft, unit: EmissionCap) -> None:
    draft.between("emission", total(draft.incoming("air", "emission")), unit.minimum, unit.maximum)


def _kept(draft: Draft, unit: Store, level: Term) -> Term:
    retention = draft.series("retention", unit.retention)
    if unit.initial is None:
        return retention * level[t - 1]
    return retention * level[t - 1, Edge.ZERO] + (t == 0) * draft.number("initial", unit.initial)

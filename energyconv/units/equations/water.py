"""Reservoirs, what joins them, and the value of the water that is left."""

from __future__ import annotations

from collections.abc import Sequence
from math import inf

from energyconv.ir import Edge, Shape
from energyconv.ir.builder import T, Term, sum_of, t
from energyconv.units.equations.builder import UnitBuilder
from energyconv.units.equations.flows import flow_of
from energyconv.units.plant import (
    VOLUME_PER_FLOW_HOUR,
    Cuts,
    Junction,
    Piece,
    Pump,
    Reservoir,
    Segment,
    Turbine,
    Waterway,
)


def reservoir(builder: UnitBuilder, unit: Reservoir) -> None:
    volume = builder.limited("volume", unit.min_volume, unit.max_volume)
    builder.quantities["level"] = volume
    before = builder.before("volume", volume, unit.initial, cyclic=unit.initial is None)
    gain = _gain(builder, unit)
    if unit.penalty < inf:
        deficit, excess = (builder.variable(name, lower=0) for name in ("deficit", "excess"))
        builder.charge("penalty", unit.penalty, deficit + excess)
        gain += deficit - excess
    builder.constrain("balance", volume == before + gain)
    builder.charge("level_cost", unit.level_cost, volume)
    builder.port("end", "stock", stock=volume[T - 1])
    if unit.end_value:
        stock, value = _layers(builder, unit.end_value)
        builder.constrain("stock", volume[T - 1] == stock)
        builder.pay("end_value", -value)


def junction(builder: UnitBuilder, unit: Junction) -> None:
    builder.constrain("balance", _gain(builder, unit) == 0)


def spillway(builder: UnitBuilder, unit: Waterway) -> None:
    _flow(builder, unit)


def turbine(builder: UnitBuilder, unit: Turbine) -> None:
    power = builder.limited("power", unit.min_power, unit.max_power)
    builder.quantities["power"] = power
    flow = _flow(builder, unit)
    on = builder.quantities.get("on")
    used, made = _curve(builder, unit.segments, on)
    if unit.commitment is not None:
        used += builder.series("base_flow", unit.commitment.least) * builder.quantities["on"]
        made += builder.series("base_power", unit.base_power) * builder.quantities["on"]
    builder.constrain("intake", flow == used)
    builder.constrain("conversion", power <= made if unit.wasteful else power == made)
    builder.pay("operation", builder.hours * builder.series("cost", unit.cost) * power)
    builder.inject(unit.bus, power)


def pump(builder: UnitBuilder, unit: Pump) -> None:
    power = builder.series("consumption", unit.consumption) * _flow(builder, unit)
    builder.quantities["power"] = power
    builder.pay("operation", builder.hours * builder.series("cost", unit.cost) * power)
    builder.inject(unit.bus, -power)


def cuts(builder: UnitBuilder, unit: Cuts) -> None:
    value = builder.variable("value", Shape.SCALAR)
    stocks = []
    for k, name in enumerate(unit.reservoirs):
        stocks.append(builder.incoming(f"reservoir_{k}", "stock"))
        builder.join(f"reservoir_{k}", name, "end")
    for j, (constant, slopes) in enumerate(zip(unit.constants, unit.slopes, strict=True)):
        terms = (builder.number(f"slope_{j}_{k}", slopes[k]) * x for k, x in enumerate(stocks))
        builder.constrain(
            f"cut_{j}", value <= builder.number(f"level_{j}", constant) + sum_of(terms)
        )
    builder.pay("end_value", -value)


def _gain(builder: UnitBuilder, unit: Reservoir | Junction) -> Term:
    natural = VOLUME_PER_FLOW_HOUR * builder.hours * builder.series("inflow", unit.inflow)
    return natural + builder.incoming("shore", "water")


def _flow(builder: UnitBuilder, unit: Waterway) -> Term:
    """Return the flow of a waterway, which leaves one reservoir and reaches the other."""
    flow = flow_of(builder, unit, "flow", unit.min_flow, unit.max_flow)
    volume = VOLUME_PER_FLOW_HOUR * builder.hours * flow
    delay = builder.number("delay", unit.delay)
    if unit.origin is not None:
        builder.port("inlet", "water", water=-volume)
        builder.join("inlet", unit.origin, "shore")
    if unit.destination is not None:
        builder.port(
            "outlet", "water", water=volume[t - delay, Edge.ZERO] if unit.delay else volume
        )
        builder.join("outlet", unit.destination, "shore")
    builder.pay("passage", builder.series("flow_cost", unit.flow_cost) * volume)
    if unit.delay and unit.transit_value:
        value = builder.number("transit_value", unit.transit_value) * volume
        builder.pay("in_transit", -value, where=t + delay >= T)
    return flow


def _curve(builder: UnitBuilder, pieces: Sequence[Piece], on: Term | None) -> tuple[Term, Term]:
    """Return the flow and the power of a variable for each piece."""
    flows = [builder.limited(f"segment_{j}", 0.0, x.width, on) for j, x in enumerate(pieces)]
    powers = (builder.series(f"slope_{j}", x.slope) * flows[j] for j, x in enumerate(pieces))
    return sum_of(flows), sum_of(powers)


def _layers(builder: UnitBuilder, segments: Sequence[Segment]) -> tuple[Term, Term]:
    """Return the volume and the value of a variable for each segment. The last has no end."""
    widths = (*(each.width for each in segments[:-1]), inf)
    parts = [
        builder.variable(f"layer_{j}", Shape.SCALAR, lower=0, upper=builder.number(f"width_{j}", x))
        for j, x in enumerate(widths)
    ]
    gains = (builder.number(f"slope_{j}", segments[j].slope) * part for j, part in enumerate(parts))
    return sum_of(parts), sum_of(gains)

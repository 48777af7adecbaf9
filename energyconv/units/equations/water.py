"""Reservoirs, what joins them, and the value of the water that is left."""

from __future__ import annotations

from collections.abc import Sequence
from math import inf

from energyconv.ir import Edge, Shape
from energyconv.ir.builder import T, Term, sum_of, t
from energyconv.units.equations.builder import UnitBuilder
from energyconv.units.plant import (
    VOLUME_PER_FLOW_HOUR,
    Cuts,
    Pump,
    Reservoir,
    Segment,
    Turbine,
    Waterway,
)


def reservoir(builder: UnitBuilder, unit: Reservoir) -> None:
    volume = builder.limited("volume", unit.min_volume, unit.max_volume)
    before = builder.before("volume", volume, unit.initial, cyclic=unit.initial is None)
    natural = VOLUME_PER_FLOW_HOUR * builder.hours * builder.series("inflow", unit.inflow)
    builder.constrain("balance", volume == before + natural + builder.incoming("shore", "water"))
    builder.port("end", "stock", stock=volume[T - 1])
    if unit.end_value:
        segments = (*unit.end_value[:-1], Segment(inf, unit.end_value[-1].slope))
        stock, value = _curve(builder, segments, Shape.SCALAR)
        builder.constrain("stock", volume[T - 1] == stock)
        builder.pay("end_value", -value)


def spillway(builder: UnitBuilder, unit: Waterway) -> None:
    _flow(builder, unit)


def turbine(builder: UnitBuilder, unit: Turbine) -> None:
    power = builder.limited("power", unit.min_power, unit.max_power)
    used, made = _curve(builder, unit.segments, Shape.STEP)
    builder.constrain("intake", _flow(builder, unit) == used)
    builder.constrain("conversion", power <= made if unit.wasteful else power == made)
    builder.pay("operation", builder.hours * builder.series("cost", unit.cost) * power)
    builder.inject(unit.bus, power)


def pump(builder: UnitBuilder, unit: Pump) -> None:
    power = builder.number("consumption", unit.consumption) * _flow(builder, unit)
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


def _flow(builder: UnitBuilder, unit: Waterway) -> Term:
    """Return the flow of a waterway, which leaves one reservoir and reaches the other."""
    flow = builder.limited("flow", unit.min_flow, unit.max_flow)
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
    builder.ramp(flow, unit.ramps)
    builder.pay("passage", builder.series("flow_cost", unit.flow_cost) * volume)
    if unit.delay and unit.transit_value:
        value = builder.number("transit_value", unit.transit_value) * volume
        builder.pay("in_transit", -value, where=t + delay >= T)
    return flow


def _curve(builder: UnitBuilder, segments: Sequence[Segment], shape: Shape) -> tuple[Term, Term]:
    """Return the two coordinates of a point that has a variable for each segment."""
    parts = [
        builder.variable(f"segment_{j}", shape, lower=0, upper=builder.number(f"width_{j}", width))
        for j, (width, _) in enumerate(segments)
    ]
    gains = (builder.number(f"slope_{j}", segments[j].slope) * part for j, part in enumerate(parts))
    return sum_of(parts), sum_of(gains)

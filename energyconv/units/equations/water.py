"""Reservoirs, what joins them, and the value of the water that is left."""

from __future__ import annotations

from collections.abc import Sequence
from math import inf

from energyconv.ir import Edge, Shape
from energyconv.ir.builder import T, Term, sum_of, t
from energyconv.units.equations.draft import Draft
from energyconv.units.plant import (
    VOLUME_PER_FLOW_HOUR,
    Cuts,
    Pump,
    Reservoir,
    Segment,
    Turbine,
    Waterway,
)


def reservoir(draft: Draft, unit: Reservoir) -> None:
    volume = draft.limited("volume", unit.min_volume, unit.max_volume)
    before = draft.before("volume", volume, unit.initial, cyclic=unit.initial is None)
    natural = VOLUME_PER_FLOW_HOUR * draft.hours * draft.series("inflow", unit.inflow)
    draft.constrain("balance", volume == before + natural + draft.incoming("shore", "water"))
    draft.port("end", "stock", stock=volume[T - 1])
    if unit.end_value:
        segments = (*unit.end_value[:-1], Segment(inf, unit.end_value[-1].slope))
        stock, value = _curve(draft, segments, Shape.SCALAR)
        draft.constrain("stock", volume[T - 1] == stock)
        draft.pay("end_value", -value)


def spillway(draft: Draft, unit: Waterway) -> None:
    _flow(draft, unit)


def turbine(draft: Draft, unit: Turbine) -> None:
    power = draft.limited("power", unit.min_power, unit.max_power)
    used, made = _curve(draft, unit.segments, Shape.STEP)
    draft.constrain("intake", _flow(draft, unit) == used)
    draft.constrain("conversion", power <= made if unit.wasteful else power == made)
    draft.pay("operation", draft.hours * draft.series("cost", unit.cost) * power)
    draft.inject(unit.bus, power)


def pump(draft: Draft, unit: Pump) -> None:
    power = draft.number("consumption", unit.consumption) * _flow(draft, unit)
    draft.pay("operation", draft.hours * draft.series("cost", unit.cost) * power)
    draft.inject(unit.bus, -power)


def cuts(draft: Draft, unit: Cuts) -> None:
    value = draft.variable("value", Shape.SCALAR)
    stocks = []
    for k, name in enumerate(unit.reservoirs):
        stocks.append(draft.incoming(f"reservoir_{k}", "stock"))
        draft.join(f"reservoir_{k}", name, "end")
    for j, (constant, slopes) in enumerate(zip(unit.constants, unit.slopes, strict=True)):
        terms = (draft.number(f"slope_{j}_{k}", slopes[k]) * x for k, x in enumerate(stocks))
        draft.constrain(f"cut_{j}", value <= draft.number(f"level_{j}", constant) + sum_of(terms))
    draft.pay("end_value", -value)


def _flow(draft: Draft, unit: Waterway) -> Term:
    """Return the flow of a waterway, which leaves one reservoir and reaches the other."""
    flow = draft.limited("flow", unit.min_flow, unit.max_flow)
    volume = VOLUME_PER_FLOW_HOUR * draft.hours * flow
    delay = draft.number("delay", unit.delay)
    if unit.origin is not None:
        draft.port("inlet", "water", water=-volume)
        draft.join("inlet", unit.origin, "shore")
    if unit.destination is not None:
        draft.port("outlet", "water", water=volume[t - delay, Edge.ZERO] if unit.delay else volume)
        draft.join("outlet", unit.destination, "shore")
    draft.ramp(flow, unit.ramps)
    draft.pay("passage", draft.series("flow_cost", unit.flow_cost) * volume)
    if unit.delay and unit.transit_value:
        value = draft.number("transit_value", unit.transit_value) * volume
        draft.pay("in_transit", -value, where=t + delay >= T)
    return flow


def _curve(draft: Draft, segments: Sequence[Segment], shape: Shape) -> tuple[Term, Term]:
    """Return the two coordinates of a point that has a variable for each segment."""
    parts = [
        draft.variable(f"segment_{j}", shape, lower=0, upper=draft.number(f"width_{j}", width))
        for j, (width, _) in enumerate(segments)
    ]
    gains = (draft.number(f"slope_{j}", segments[j].slope) * part for j, part in enumerate(parts))
    return sum_of(parts), sum_of(gains)

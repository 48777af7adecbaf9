"""The flows of a watercourse: spillways, turbines and pumps."""

from __future__ import annotations

from collections.abc import Container
from typing import Any, NamedTuple

import numpy as np

from energyconv.ir.flat import Floats
from energyconv.units.plant import VOLUME_PER_FLOW_HOUR, Piece, Pump, Spillway, Turbine, Waterway
from energyconv.units.recogniser import kinds
from energyconv.units.recogniser.builder import PlantBuilder
from energyconv.units.recogniser.clusters import limits_by_state, take_state
from energyconv.units.recogniser.flows import take_traits
from energyconv.units.recogniser.network import End
from energyconv.units.recogniser.problem import Row, Term, Var
from energyconv.units.recogniser.sizes import limits_of
from energyconv.units.recogniser.soft_limits import take_soft_limits
from energyconv.units.recogniser.tables import Interval, close, later, series
from energyconv.units.recogniser.turbines import Curve, find_curve

_WHOLE = 1e-9
"""Shares of a release that add up to within this of 1 are all of it. Files round them."""


class Route(NamedTuple):
    """Each unit of a flow is `rate` m3/s. `strays` are the ends that no waterway has."""

    var: Var
    rate: Floats
    origin: End | None
    destination: End | None
    bus: End | None
    strays: list[End]

    @property
    def reversible(self) -> bool:
        return bool((self.var.reach().times(self.rate).lower < 0).any())


def route_of(builder: PlantBuilder, water: Container[Row], var: Var) -> Route | None:
    """Return the way of a flow, if at some end it is the same water at every step."""
    sign = -1.0 if (var.bounds.lower < 0).any() and (var.bounds.upper <= 0).all() else 1.0
    ends = builder.network.ends(var)
    wet = [end for end in ends if end.row in water]
    origin = next((x for x in wet if not x.lag and (sign * x.factor < 0).all()), None)
    anchor = origin or next((x for x in wet if not x.lag and (sign * x.factor > 0).all()), None)
    if anchor is None or var.scalar or var.integer:
        return None
    volume = -anchor.factor if origin else anchor.factor
    arrivals = (x for x in wet if close(x.factor, _arrival(volume, x.lag, builder.hours)).all())
    route = Route(var, volume / VOLUME_PER_FLOW_HOUR, origin, next(arrivals, None), None, [])
    dry = (x for x in ends if x.row not in water and not x.lag and not route.reversible)
    bus = next((x for x in dry if (x.factor > 0).all() or (x.factor < 0).all()), None)
    used = (origin, route.destination, bus)
    return route._replace(bus=bus, strays=[x for x in ends if not any(x is y for y in used)])


def _arrival(volume: Floats, lag: int, hours: Floats) -> Floats:
    """Return the factor of an end that gets all that left `lag` steps before, from step 0 on."""
    factor = later(volume * hours, lag) / hours
    factor[:lag] = 0.0
    return factor


def fan_out_delays(builder: PlantBuilder, water: dict[Row, None], var: Var) -> None:
    """Send a flow that arrives over several steps through a junction, with a way for each delay.

    A row holds each way but the slowest to its share of the flow.
    """
    route = route_of(builder, water, var)
    ends = [end for end in route.strays if end.row in water] if route else []
    if not route or not route.origin or route.destination or len({end.row for end in ends}) != 1:
        return
    volume, hours, problem = -route.origin.factor, builder.hours, builder.problem
    shares = [later(end.factor * hours, -end.lag) / (volume * hours) for end in ends]
    rest, seen = 1 - sum(shares, np.zeros(problem.shape)), problem.steps - ends[-1].lag
    if (abs(rest[:seen]) > _WHOLE).any() or (rest < -_WHOLE).any() or route.reversible:
        return
    if any(end.factor[: end.lag].any() or (end.factor < 0).any() for end in ends):
        return
    zero = Interval(*np.zeros((2, *problem.shape)))
    junction = Row(var.node, "delay", var.place, {Term(var): volume}, zero)
    problem.add(junction)
    water[junction] = builder.network.balances[junction] = None
    for end, share in zip(ends, shares, strict=True):
        bounds = Interval(zero.lower, zero.upper + np.inf)
        way = problem.add_var(Var(var.node, f"after_{end.lag}", var.place, bounds, zero.lower))
        problem.set_term(end.row, Term(var, end.lag), None)
        problem.set_term(end.row, Term(way, end.lag), _arrival(volume, end.lag, hours))
        problem.set_term(junction, Term(way), -volume)
        if end is not ends[-1]:
            terms = {Term(way): np.ones(problem.shape), Term(var): -share}
            problem.add(Row(var.node, f"share_after_{end.lag}", var.place, terms, zero))


def take_waterway(builder: PlantBuilder, water: Container[Row], var: Var) -> None:
    """Take a flow of water. Each end that does not fit is left to a flow of its own."""
    route = route_of(builder, water, var)
    for end in route.strays if route else builder.network.ends(var):
        builder.network.detach(var, end)
    if route is None:
        return
    limits, rate = limits_of(var).times(route.rate), route.rate
    origin, destination = (
        x and builder.named[x.row].name for x in (route.origin, route.destination)
    )
    fields: dict[str, Any] = {
        "name": var.name,
        "place": var.place,
        "origin": origin,
        "destination": destination,
        "delay": route.destination.lag if route.destination else 0,
        "min_flow": series(limits.lower),
        "max_flow": series(limits.upper),
        "flow_cost": builder.cost(var, rate * VOLUME_PER_FLOW_HOUR),
    }
    curve = None if route.bus or route.reversible else find_curve(builder, var, rate)
    unit = curve and _machine(builder, route, curve, fields)
    builder.add(var.node, unit or _plain_waterway(builder, route, fields))


def _plain_waterway(builder: PlantBuilder, route: Route, fields: dict[str, Any]) -> Waterway:
    if route.bus is None:
        return Spillway(**fields, **take_traits(builder, route.var, route.rate))
    slope, width = route.bus.factor / route.rate, route.var.reach().times(route.rate).upper.max()
    fields |= {"bus": builder.bus(route.bus.row), "station": route.var.station}
    if (slope < 0).all():
        return Pump(
            **fields, **take_traits(builder, route.var, route.rate), consumption=series(-slope)
        )
    fields |= take_traits(builder, route.var, route.rate)
    if (commitment := fields["commitment"]) is None:
        return Turbine(**fields, segments=(Piece(float(width), series(slope)),))
    least, most = (builder.blank.table(x) for x in (commitment.least, commitment.most))
    piece = Piece(series(most - least), series(slope))
    return Turbine(**fields, segments=(piece,), base_power=series(least * slope))


def _machine(
    builder: PlantBuilder, route: Route, curve: Curve, fields: dict[str, Any]
) -> Waterway | None:
    """Take a flow with its curve: as a pump if that falls in a straight line, or as a turbine."""
    flow, power, factor = route.var, curve.power, curve.end.factor
    consumption = curve.consumption()
    if builder.problem.kinds[flow.node] in kinds.PUMPS and curve.is_empty:
        consumption = np.ones((1, 1))
    if consumption is None and not curve.is_concave():
        return None
    if consumption is not None and flow.size is not None:
        return None
    _use_up(builder, curve)
    fields |= take_traits(builder, flow, route.rate, commit=False)
    if curve.on is not None:
        limits, rows = limits_by_state(flow, curve.on)
        if limits.times(route.rate).contains(Interval(curve.base[0], curve.width)).all():
            for row in rows:
                builder.problem.remove(row)
        fields["commitment"] = take_state(builder, curve.on, curve.base[0], curve.width)
    factor = factor if consumption is None else -factor
    fields["soft_limits"] += tuple(take_soft_limits(builder, power, "power", factor))
    fields |= {"bus": builder.bus(curve.end.row), "station": flow.station}
    fields["cost"] = builder.cost(power, factor)
    builder.take(power, "power", factor)
    limits = power.bounds.times(factor)
    if consumption is not None:
        flows = flow.bounds.times(route.rate) & limits.over(consumption)
        most = flows.upper if curve.on else np.minimum(flows.upper, curve.width)
        fields |= {"min_flow": series(flows.lower), "max_flow": series(most)}
        return Pump(**fields, consumption=series(consumption))
    return Turbine(
        **fields,
        segments=tuple(Piece(series(w), series(s)) for w, s in curve.pieces if w.any()),
        base_power=series(curve.base[1]),
        wasteful=curve.wasteful,
        min_power=series(limits.lower),
        max_power=series(limits.upper),
    )


def _use_up(builder: PlantBuilder, curve: Curve) -> None:
    """Remove what a curve stands for, and leave its power with the one end."""
    for row in curve.rows:
        builder.problem.remove(row)
    for var in curve.parts:
        builder.use_up(var)
    for end in builder.network.ends(curve.power):
        if (end.row, end.lag) != (curve.end.row, 0):
            builder.network.detach(curve.power, end)

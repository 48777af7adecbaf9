"""Watercourses: linked levels without losses, and the flows between them.

A level counts as a reservoir only if it has something that a store lacks: a neighbour, a value at
the end, or a spill as well as an inflow. Its own unit is taken for Mm3.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

from energyconv.ir.flat import Floats
from energyconv.ir.graphs import connected_sets
from energyconv.units.plant import (
    VOLUME_PER_FLOW_HOUR,
    Pump,
    Reservoir,
    Segment,
    Spillway,
    Turbine,
    Waterway,
)
from energyconv.units.recogniser.builder import PlantBuilder
from energyconv.units.recogniser.curves import power_curve, take_end_value
from energyconv.units.recogniser.levels import dynamics_of
from energyconv.units.recogniser.network import End
from energyconv.units.recogniser.problem import Row, Var
from energyconv.units.recogniser.ramps import take_ramps
from energyconv.units.recogniser.tables import close, constant, later, series


class _Route(NamedTuple):
    """Each unit of a flow is `rate` m3/s, and each m3/s injects `slope` into `bus`."""

    var: Var
    rate: Floats
    origin: Row | None
    destination: Row | None
    delay: int
    bus: Row | None
    slope: float


def watercourses(builder: PlantBuilder) -> Iterator[list[Row]]:
    """Yield the sets of balances with levels that flows link."""
    levels = dict(builder.network.levels)

    def linked(row: Row) -> Iterator[Row]:
        return (each for var in row.vars for each in var.rows if each in levels)

    return connected_sets(levels, linked)


def take_watercourse(builder: PlantBuilder, rows: list[Row]) -> bool:
    """Take balances as reservoirs, and their flows as waterways, if they are that."""
    levels = [builder.network.levels[row] for row in rows]
    if not _looks_like_water(rows, levels) or not all(_holds_water(builder, x) for x in rows):
        return False
    pairs = list(zip(rows, levels, strict=True))
    flows = dict.fromkeys(var for row, level in pairs for var in row.vars if var is not level)
    routes = [route for var in flows if (route := _route(builder, var))]
    if len(routes) < len(flows):
        return False
    for row, level in pairs:
        _take_reservoir(builder, row, level)
    for route in routes:
        _take_waterway(builder, route)
    for row in rows:
        builder.problem.remove(row)
    return True


def _looks_like_water(rows: list[Row], levels: list[Var]) -> bool:
    if len(rows) > 1 or levels[0].cost.any() or len(levels[0].rows) > 1:
        return True
    flows = [var for var in rows[0].vars if var is not levels[0]]
    curved = any(not row.equality and row.reads_one_step for var in flows for row in var.rows)
    spills = any(len(var.rows) == 1 for var in flows)
    return bool(rows[0].sides.lower[1:].any()) and (spills or (curved and len(flows) == 1))


def _holds_water(builder: PlantBuilder, row: Row) -> bool:
    level = builder.network.levels[row]
    if level.size is not None or level.cost[:-1].any() or (level.bounds.lower < 0).any():
        return False
    return bool(close(dynamics_of(builder, row, level).retention, 1.0).all())


def _route(builder: PlantBuilder, var: Var) -> _Route | None:
    if var.scalar or var.integer or var.size is not None:
        return None
    sign = -1.0 if (var.bounds.lower < 0).any() else 1.0
    ends = [end._replace(factor=sign * end.factor) for end in builder.network.ends(var)]
    at_levels = [end for end in ends if end.row in builder.network.levels]
    at_buses = [end for end in ends if end.row not in builder.network.levels]
    origin = next((end for end in at_levels if (end.factor < 0).all() and not end.lag), None)
    arrivals = [end for end in at_levels if end is not origin]
    if len(arrivals) > 1 or len(at_buses) > 1 or (var.bounds.times(sign).lower < 0).any():
        return None
    volume = -origin.factor if origin else arrivals[0].factor
    if not (volume > 0).all() or not all(_arrives(x, volume, builder.hours) for x in arrivals):
        return None
    rate = volume / VOLUME_PER_FLOW_HOUR
    slope = constant(at_buses[0].factor / rate) if at_buses else 0.0
    if slope is None or any(end.lag for end in at_buses) or var in builder.susceptances:
        return None
    destination, delay = (arrivals[0].row, arrivals[0].lag) if arrivals else (None, 0)
    bus = at_buses[0].row if at_buses else None
    return _Route(var, sign * rate, origin and origin.row, destination, delay, bus, slope)


def _arrives(end: End, volume: Floats, hours: Floats) -> bool:
    """Say whether an end gets all that left `lag` steps before, and nothing before that."""
    expected = later(volume * hours, end.lag) / hours
    expected[: end.lag] = 0.0
    return bool(close(end.factor, expected).all())


def _take_reservoir(builder: PlantBuilder, row: Row, level: Var) -> None:
    dynamics = dynamics_of(builder, row, level)
    end_value = take_end_value(builder, level)
    reservoir = Reservoir(
        name=builder.namer.claim(row.node),
        place=level.place,
        min_volume=series(level.bounds.lower),
        max_volume=series(level.bounds.upper),
        inflow=series(dynamics.inflow / VOLUME_PER_FLOW_HOUR),
        initial=dynamics.initial,
        end_value=end_value,
    )
    builder.reservoirs[level] = reservoir
    del builder.problem.vars[level]


def _take_waterway(builder: PlantBuilder, route: _Route) -> None:
    var, rate = route.var, route.rate
    limits = var.bounds.times(rate)
    origin, destination = (
        row and builder.reservoirs[builder.network.levels[row]].name
        for row in (route.origin, route.destination)
    )
    common: dict[str, Any] = {
        "name": var.name,
        "place": var.place,
        "origin": origin,
        "destination": destination,
        "delay": route.delay,
        "min_flow": series(limits.lower),
        "max_flow": series(limits.upper),
        "flow_cost": builder.cost(var, rate * VOLUME_PER_FLOW_HOUR),
        "ramps": take_ramps(builder, {var: rate}),
    }
    unit: Waterway
    if route.bus is None:
        curve = power_curve(builder, var, rate)
        unit = Spillway(**common) if curve is None else Turbine(**common, **curve, wasteful=True)
    elif route.slope > 0:
        segment = Segment(float(limits.upper.max()), route.slope)
        unit = Turbine(**common, bus=builder.bus(route.bus), segments=(segment,))
    else:
        unit = Pump(**common, bus=builder.bus(route.bus), consumption=-route.slope)
    builder.add(var.node, unit, var)

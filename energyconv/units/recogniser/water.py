"""Watercourses: linked levels without losses, and the flows between them.

A level counts as a reservoir only if it has something that a store lacks: a neighbour, a value at
the end, or a spill as well as an inflow. Its own unit is taken for Mm3.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

from energyconv.ir.flat import Floats
from energyconv.units.plant import (
    VOLUME_PER_FLOW_HOUR,
    Pump,
    Reservoir,
    Segment,
    Spillway,
    Turbine,
    Waterway,
)
from energyconv.units.recogniser.assembly import Assembly
from energyconv.units.recogniser.curves import power_curve, take_end_value
from energyconv.units.recogniser.history import history_of
from energyconv.units.recogniser.network import End
from energyconv.units.recogniser.ramps import take_ramps
from energyconv.units.recogniser.sheet import Row, Var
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


def watercourses(assembly: Assembly) -> Iterator[list[Row]]:
    """Yield the sets of balances with levels that flows link."""
    unseen = dict(assembly.network.levels)
    while unseen:
        rows = [next(iter(unseen))]
        del unseen[rows[0]]
        for row in rows:
            linked = [each for var in row.vars for each in var.rows]
            rows += [each for each in linked if unseen.pop(each, None)]
        yield rows


def take_watercourse(assembly: Assembly, rows: list[Row]) -> bool:
    """Take balances as reservoirs, and their flows as waterways, if they are that."""
    levels = [assembly.network.levels[row] for row in rows]
    if not _looks_like_water(rows, levels) or not all(_holds_water(assembly, x) for x in rows):
        return False
    flows = dict.fromkeys(var for row in rows for var in row.vars if var not in levels)
    routes = [route for var in flows if (route := _route(assembly, var))]
    if len(routes) < len(flows):
        return False
    for row, level in zip(rows, levels, strict=True):
        _take_reservoir(assembly, row, level)
    for route in routes:
        _take_waterway(assembly, route)
    for row in rows:
        assembly.sheet.remove(row)
    return True


def _looks_like_water(rows: list[Row], levels: list[Var]) -> bool:
    if len(rows) > 1 or levels[0].cost.any() or len(levels[0].rows) > 1:
        return True
    flows = [var for var in rows[0].vars if var is not levels[0]]
    curved = any(not row.equality and row.simultaneous for var in flows for row in var.rows)
    spills = any(len(var.rows) == 1 for var in flows)
    return bool(rows[0].sides.lower[1:].any()) and (spills or (curved and len(flows) == 1))


def _holds_water(assembly: Assembly, row: Row) -> bool:
    level = assembly.network.levels[row]
    if level.size is not None or level.cost[:-1].any() or (level.bounds.lower < 0).any():
        return False
    return bool(close(history_of(assembly, row, level).retention, 1.0).all())


def _route(assembly: Assembly, var: Var) -> _Route | None:
    if var.scalar or var.integer or var.size is not None:
        return None
    sign = -1.0 if (var.bounds.lower < 0).any() else 1.0
    ends = [end._replace(factor=sign * end.factor) for end in assembly.network.ends(var)]
    wet = [end for end in ends if end.row in assembly.network.levels]
    dry = [end for end in ends if end.row not in assembly.network.levels]
    origin = next((end for end in wet if (end.factor < 0).all() and not end.lag), None)
    arrivals = [end for end in wet if end is not origin]
    if len(arrivals) > 1 or len(dry) > 1 or (var.bounds.times(sign).lower < 0).any():
        return None
    volume = -origin.factor if origin else arrivals[0].factor
    if not (volume > 0).all() or not all(_arrives(x, volume, assembly.hours) for x in arrivals):
        return None
    rate = volume / VOLUME_PER_FLOW_HOUR
    slope = constant(dry[0].factor / rate) if dry else 0.0
    if slope is None or any(end.lag for end in dry) or var in assembly.susceptances:
        return None
    destination, delay = (arrivals[0].row, arrivals[0].lag) if arrivals else (None, 0)
    bus = dry[0].row if dry else None
    return _Route(var, sign * rate, origin and origin.row, destination, delay, bus, slope)


def _arrives(end: End, volume: Floats, hours: Floats) -> bool:
    """Say whether an end gets all that left `lag` steps before, and nothing before that."""
    expected = later(volume * hours, end.lag) / hours
    expected[: end.lag] = 0.0
    return bool(close(end.factor, expected).all())


def _take_reservoir(assembly: Assembly, row: Row, level: Var) -> None:
    history = history_of(assembly, row, level)
    end_value = take_end_value(assembly, level)
    reservoir = Reservoir(
        name=assembly.namer.claim(row.node),
        place=level.place,
        min_volume=series(level.bounds.lower),
        max_volume=series(level.bounds.upper),
        inflow=series(history.inflow / VOLUME_PER_FLOW_HOUR),
        initial=history.initial,
        end_value=end_value,
    )
    assembly.reservoirs[level] = reservoir
    del assembly.sheet.vars[level]


def _take_waterway(assembly: Assembly, route: _Route) -> None:
    var, rate = route.var, route.rate
    limits = var.bounds.times(rate)
    origin, destination = (
        row and assembly.reservoirs[assembly.network.levels[row]].name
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
        "flow_cost": assembly.cost(var, rate * VOLUME_PER_FLOW_HOUR),
        "ramps": take_ramps(assembly, {var: rate}),
    }
    unit: Waterway
    if route.bus is None:
        curve = power_curve(assembly, var, rate)
        unit = Spillway(**common) if curve is None else Turbine(**common, **curve, wasteful=True)
    elif route.slope > 0:
        segment = Segment(float(limits.upper.max()), route.slope)
        unit = Turbine(**common, bus=assembly.bus(route.bus), segments=(segment,))
    else:
        unit = Pump(**common, bus=assembly.bus(route.bus), consumption=-route.slope)
    assembly.add(var.node, unit, var)

"""Watercourses: reservoirs and junctions. `waterways` has the flows between them.

A component that says it is a reservoir holds water, and so does each balance that its water
reaches. Any other level counts as a reservoir only if it has no losses, only waterways touch it,
and it has something that a store lacks: a neighbour, a value at the end, or a spill as well as an
inflow. A level's own unit is taken for Mm3.
"""

from __future__ import annotations

from collections.abc import Iterator
from math import inf

import numpy as np

from energyconv.ir.graphs import connected_sets
from energyconv.units.plant import VOLUME_PER_FLOW_HOUR, Junction, Reservoir
from energyconv.units.recogniser import kinds
from energyconv.units.recogniser.builder import PlantBuilder
from energyconv.units.recogniser.curves import take_end_value
from energyconv.units.recogniser.levels import dynamics_of
from energyconv.units.recogniser.problem import Row, Term, Var
from energyconv.units.recogniser.soft_limits import is_slack, take_soft_limits
from energyconv.units.recogniser.tables import close, constant, series
from energyconv.units.recogniser.waterways import fan_out_delays, route_of, take_waterway


def take_water(builder: PlantBuilder) -> None:
    levels, kind = builder.network.levels, builder.problem.kinds
    stated = [row for row in levels if kind.get(levels[row].node) in kinds.RESERVOIRS]
    water = _with_junctions(builder, [row for row in stated if _holds_water(builder, row)])
    for rows in _linked_levels({row: levels[row] for row in levels if row not in water}):
        if _is_watercourse(builder, rows):
            water |= dict.fromkeys(rows)
    for var in _flows(builder, water):
        fan_out_delays(builder, water, var)
    for row in water:
        if row in levels:
            _take_reservoir(builder, row, levels[row])
        else:
            _take_junction(builder, row)
    while flows := _flows(builder, water):
        for var in flows:
            take_waterway(builder, water, var)
    for row in water:
        builder.problem.remove(row)


def _flows(builder: PlantBuilder, water: dict[Row, None]) -> list[Var]:
    found = (x for row in water for x in row.vars if x is not builder.network.levels.get(row))
    return [var for var in dict.fromkeys(found) if not builder.is_taken(var)]


def _with_junctions(builder: PlantBuilder, rows: list[Row]) -> dict[Row, None]:
    """Add the balances that the water reaches, each scaled to Mm3 per hour."""
    network, water = builder.network, dict.fromkeys(rows)
    for row in rows:
        for var, other in ((x, y) for x in row.vars for y in x.rows if y in network.balances):
            is_bus = builder.problem.kinds.get(other.node) in kinds.BUSES
            if other in water or other in network.levels or is_bus:
                continue
            if (here := _last_factor(row, var)) and (there := _last_factor(other, var)):
                other.scale(-here / there)
                water[other] = None
                rows.append(other)
    return water


def _last_factor(row: Row, var: Var) -> float | None:
    """Return what a steady flow adds to a balance at the last step."""
    return constant(np.sum([row.terms[Term(var, lag)][-1] for lag in row.lags(var)], axis=0))


def _linked_levels(levels: dict[Row, Var]) -> Iterator[list[Row]]:
    def linked(row: Row) -> Iterator[Row]:
        return (each for var in row.vars for each in var.rows if each in levels)

    return connected_sets(levels, linked)


def _is_watercourse(builder: PlantBuilder, rows: list[Row]) -> bool:
    levels, water = [builder.network.levels[row] for row in rows], dict.fromkeys(rows)
    if not _looks_like_water(rows, levels):
        return False
    routes = (route_of(builder, water, var) for var in _flows(builder, water))
    plain = all(x and not x.strays and not x.var.size and not x.reversible for x in routes)
    return plain and all(_holds_water(builder, row) for row in rows)


def _looks_like_water(rows: list[Row], levels: list[Var]) -> bool:
    valued = any(row.total and any(var.scalar for var in row.vars) for row in levels[0].rows)
    if len(rows) > 1 or (levels[0].cost[-1].any() and not levels[0].cost[:-1].any()) or valued:
        return True
    flows = [var for var in rows[0].vars if var is not levels[0]]
    curved = any(not row.equality and row.reads_one_step for var in flows for row in var.rows)
    spills = any(len(var.rows) == 1 for var in flows)
    return bool(rows[0].sides.lower[1:].any()) and (spills or (curved and len(flows) == 1))


def _holds_water(builder: PlantBuilder, row: Row) -> bool:
    level = builder.network.levels[row]
    if level.size is not None or (level.bounds.lower < 0).any():
        return False
    return bool(close(dynamics_of(builder, row, level).retention, 1.0).all())


def _take_reservoir(builder: PlantBuilder, row: Row, level: Var) -> None:
    dynamics = dynamics_of(builder, row, level)
    end_value, level_cost = take_end_value(builder, level)
    reservoir = Reservoir(
        name=level.name,
        min_volume=series(level.bounds.lower),
        max_volume=series(level.bounds.upper),
        inflow=series(dynamics.inflow / VOLUME_PER_FLOW_HOUR),
        initial=dynamics.initial,
        end_value=end_value,
        level_cost=series(level_cost),
        penalty=_take_penalty(builder, row),
        soft_limits=tuple(take_soft_limits(builder, level, "level")),
    )
    builder.reservoirs[level] = builder.name(row, reservoir, plain=True)
    builder.take(level, "level", unit=builder.reservoirs[level])


def _take_penalty(builder: PlantBuilder, row: Row) -> float:
    """Take a reservoir's own two flows that add and remove water at one price."""
    prices: dict[float, Var] = {}
    for var, lag in row.terms:
        if not lag and var.node == row.node and is_slack(var):
            price = constant(builder.price(var, row.terms[Term(var)])) or 0.0
            if -price in prices and np.isfinite(price) and price:
                for each in (var, prices[-price]):
                    del builder.problem.vars[each]
                return abs(price)
            prices[price] = var
    return inf


def _take_junction(builder: PlantBuilder, row: Row) -> None:
    """A component with one flow, such as a river, leaves its name to that."""
    junction = Junction(name=row.name, inflow=series(-row.sides.lower / VOLUME_PER_FLOW_HOUR))
    own = sum(var.node == row.node for var in row.vars)
    builder.name(row, junction, plain=own != 1 and (row.joins or bool(row.sides.lower.any())))

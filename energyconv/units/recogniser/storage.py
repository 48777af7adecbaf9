"""Stores: a balance with a level, which one flow fills and another empties."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from energyconv.ir.flat import Floats
from energyconv.units.plant import Store
from energyconv.units.recogniser.assembly import Assembly
from energyconv.units.recogniser.history import History, history_of
from energyconv.units.recogniser.ramps import take_ramps
from energyconv.units.recogniser.sheet import Row, Term, Var, unmatched
from energyconv.units.recogniser.sizes import limits_of
from energyconv.units.recogniser.tables import Interval, close, series


class _Way(NamedTuple):
    """A flow between a bus and a store. It injects `factor` and drains `drain` for each MW."""

    var: Var
    bus: Row
    factor: Floats
    drain: Floats
    power: Interval


def take_store(assembly: Assembly, row: Row, level: Var) -> None:
    """Take a level, with its balance and flows if a store can stand for them all.

    Otherwise the balance is a bus, on which the level is a store without losses or power limits.
    """
    if others := [each for each in level.rows if each is not row]:
        raise unmatched(others)
    if level.cost.any():
        raise level.mismatch("is a level with a cost of its own")
    store = _bare_store(assembly, row, level)
    ways = _ways(assembly, row, level)
    store = _with_history(store, history_of(assembly, row, level, inflows=ways is not None))
    if ways is None:
        assembly.add(level.node, replace(store, bus=assembly.bus(row)), level)
    else:
        used = dict.fromkeys((level, ways[0].var, ways[1].var))
        assembly.add(level.node, _with_flows(assembly, store, *ways), *used)
        assembly.sheet.remove(row)


def _bare_store(assembly: Assembly, row: Row, level: Var) -> Store:
    if (row.terms[Term(level, 1)] < 0).any():
        raise row.mismatch(f"changes the sign of '{level.name}' from step to step")
    limits = limits_of(level)
    return Store(
        name=level.name,
        place=level.place,
        bus="",
        min_level=series(limits.lower),
        max_level=series(limits.upper),
        investment=assembly.investment(level.size and level.size.var, level),
    )


def _ways(assembly: Assembly, row: Row, level: Var) -> tuple[_Way, _Way] | None:
    """Return the charge and the discharge, which may be one flow, if a store has nothing else."""
    ways = [_way(assembly, row, var, level) for var in row.vars if var is not level]
    found = [way for way in ways if way is not None]
    if not 1 <= len(found) == len(ways) <= 2 or found[0].bus is not found[-1].bus:
        return None
    if len(found) == 1:
        lower, upper = found[0].power
        return (found[0], found[0]) if (lower <= 0).all() and (upper >= 0).all() else None
    for charge, discharge in (found, found[::-1]):
        if not charge.power.upper.any() and not discharge.power.lower.any():
            return charge, discharge
    return None


def _way(assembly: Assembly, row: Row, var: Var, level: Var) -> _Way | None:
    ends = sorted(assembly.network.ends(var), key=lambda end: end.row is row)
    if var.scalar or var.integer or len(ends) != 2 or any(end.lag for end in ends):
        return None
    if var in assembly.susceptances:
        return None
    outer, inner = ends
    drain, power = -inner.factor / outer.factor, limits_of(var).times(outer.factor)
    if not outer.factor.all() or (drain < 0).any() or outer.row in assembly.network.levels:
        return None
    if var.size is None and level.size is not None:
        fits = all((np.isinf(side) | (side == 0)).all() for side in power)
    else:
        fits = (var.size and var.size.var) is (level.size and level.size.var)
    return _Way(var, outer.row, outer.factor, drain, power) if fits else None


def _with_flows(assembly: Assembly, store: Store, charge: _Way, discharge: _Way) -> Store:
    store = replace(
        store,
        bus=assembly.bus(charge.bus),
        max_charge=series(-charge.power.lower),
        max_discharge=series(discharge.power.upper),
        charge_efficiency=series(charge.drain),
        discharge_efficiency=series(1 / (discharge.drain + 0.0)),
        charge_cost=assembly.cost(charge.var, -charge.factor),
        discharge_cost=assembly.cost(discharge.var, discharge.factor),
        ramps=take_ramps(assembly, {way.var: way.factor for way in (charge, discharge)}),
    )
    for row in list(charge.var.rows):
        if limited := _with_converter(assembly, store, row, charge, discharge):
            assembly.sheet.remove(row)
            return limited
    return store


def _with_converter(
    assembly: Assembly, store: Store, row: Row, charge: _Way, discharge: _Way
) -> Store | None:
    """Return the store with the limit on charge plus discharge, if that is what a row says."""
    sizes = [var for var in row.vars if var.scalar]
    if charge is discharge or not row.simultaneous or row.equality:
        return None
    if {*row.vars} != {charge.var, discharge.var, *sizes[:1]}:
        return None
    scale = row.terms[Term(discharge.var)] / discharge.factor
    if not scale.all() or not close(scale, -row.terms[Term(charge.var)] / charge.factor).all():
        return None
    lower, upper = row.sides.over(scale)
    if np.isfinite(lower).any():
        return None
    if not sizes:
        return replace(store, max_throughput=series(upper))
    if upper.any() or not sizes[0].shared or (sizes[0].bounds.lower < 0).any():
        return None
    limit = series(-row.terms[Term(sizes[0])] / scale)
    return replace(store, max_throughput=limit, converter=assembly.investment(sizes[0], charge.var))


def _with_history(store: Store, history: History) -> Store:
    retention, inflow = series(history.retention), series(history.inflow)
    return replace(store, retention=retention, inflow=inflow, initial=history.initial)

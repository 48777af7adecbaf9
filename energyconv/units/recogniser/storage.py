"""Stores: a balance with a level, which one flow fills and another empties."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from energyconv.ir.flat import Floats
from energyconv.units.plant import Store
from energyconv.units.recogniser.builder import PlantBuilder
from energyconv.units.recogniser.levels import Dynamics, dynamics_of
from energyconv.units.recogniser.problem import Row, Term, Var, unmatched
from energyconv.units.recogniser.ramps import take_ramps
from energyconv.units.recogniser.sizes import limits_of
from energyconv.units.recogniser.tables import Interval, close, series


class _Exchange(NamedTuple):
    """A flow between a bus and a store. It injects `factor` times `var`.

    The level falls by `drain` for each MWh injected. `power` limits the injection.
    """

    var: Var
    bus: Row
    factor: Floats
    drain: Floats
    power: Interval


def take_store(builder: PlantBuilder, row: Row, level: Var) -> None:
    """Take a level, with its balance and flows if a store can stand for them all.

    Otherwise the balance is a bus, on which the level is a store without losses or power limits.
    """
    if others := [each for each in level.rows if each is not row]:
        raise unmatched(others)
    if level.cost.any():
        raise level.mismatch("is a level with a cost of its own")
    store = _bare_store(builder, row, level)
    flows = _charge_and_discharge(builder, row, level)
    store = _with_dynamics(store, dynamics_of(builder, row, level, inflows=flows is not None))
    if flows is None:
        builder.add(level.node, replace(store, bus=builder.bus(row)), level)
    else:
        used = dict.fromkeys((level, *(flow.var for flow in flows)))
        builder.add(level.node, _with_flows(builder, store, *flows), *used)
        builder.problem.remove(row)


def _bare_store(builder: PlantBuilder, row: Row, level: Var) -> Store:
    if (row.terms[Term(level, 1)] < 0).any():
        raise row.mismatch(f"changes the sign of '{level.name}' from step to step")
    limits = limits_of(level)
    return Store(
        name=level.name,
        place=level.place,
        bus="",
        min_level=series(limits.lower),
        max_level=series(limits.upper),
        investment=builder.investment(level.size and level.size.var, level),
    )


def _charge_and_discharge(
    builder: PlantBuilder, row: Row, level: Var
) -> tuple[_Exchange, _Exchange] | None:
    """Return the charge and the discharge, which may be one flow, if a store has nothing else."""
    flows = [_exchange(builder, row, var, level) for var in row.vars if var is not level]
    found = [flow for flow in flows if flow is not None]
    if not 1 <= len(found) == len(flows) <= 2 or found[0].bus is not found[-1].bus:
        return None
    if len(found) == 1:
        lower, upper = found[0].power
        return (found[0], found[0]) if (lower <= 0).all() and (upper >= 0).all() else None
    for charge, discharge in (found, found[::-1]):
        if not charge.power.upper.any() and not discharge.power.lower.any():
            return charge, discharge
    return None


def _exchange(builder: PlantBuilder, row: Row, var: Var, level: Var) -> _Exchange | None:
    ends = sorted(builder.network.ends(var), key=lambda end: end.row is row)
    if var.scalar or var.integer or len(ends) != 2 or any(end.lag for end in ends):
        return None
    if var in builder.susceptances:
        return None
    outer, inner = ends
    drain, power = -inner.factor / outer.factor, limits_of(var).times(outer.factor)
    if not outer.factor.all() or (drain < 0).any() or outer.row in builder.network.levels:
        return None
    if var.size is None and level.size is not None:
        fits = all((np.isinf(side) | (side == 0)).all() for side in power)
    else:
        fits = (var.size and var.size.var) is (level.size and level.size.var)
    return _Exchange(var, outer.row, outer.factor, drain, power) if fits else None


def _with_flows(
    builder: PlantBuilder, store: Store, charge: _Exchange, discharge: _Exchange
) -> Store:
    store = replace(
        store,
        bus=builder.bus(charge.bus),
        max_charge=series(-charge.power.lower),
        max_discharge=series(discharge.power.upper),
        charge_efficiency=series(charge.drain),
        discharge_efficiency=series(1 / (discharge.drain + 0.0)),
        charge_cost=builder.cost(charge.var, -charge.factor),
        discharge_cost=builder.cost(discharge.var, discharge.factor),
        ramps=take_ramps(builder, {flow.var: flow.factor for flow in (charge, discharge)}),
    )
    for row in list(charge.var.rows):
        if limited := _with_converter(builder, store, row, charge, discharge):
            builder.problem.remove(row)
            return limited
    return store


def _with_converter(
    builder: PlantBuilder, store: Store, row: Row, charge: _Exchange, discharge: _Exchange
) -> Store | None:
    """Return the store with the limit on charge plus discharge, if that is what a row says."""
    sizes = [var for var in row.vars if var.scalar]
    if charge is discharge or not row.reads_one_step or row.equality:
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
    return replace(store, max_throughput=limit, converter=builder.investment(sizes[0], charge.var))


def _with_dynamics(store: Store, dynamics: Dynamics) -> Store:
    retention, inflow = series(dynamics.retention), series(dynamics.inflow)
    return replace(store, retention=retention, inflow=inflow, initial=dynamics.initial)

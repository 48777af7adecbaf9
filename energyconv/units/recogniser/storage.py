"""Stores: a balance with a level, which one flow fills and another empties."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from energyconv.ir.flat import Floats
from energyconv.units.plant import Store
from energyconv.units.recogniser.builder import PlantBuilder
from energyconv.units.recogniser.levels import dynamics_of
from energyconv.units.recogniser.problem import Row, Term, Var
from energyconv.units.recogniser.ramps import take_ramps
from energyconv.units.recogniser.sizes import limits_of
from energyconv.units.recogniser.soft_limits import take_soft_limits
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
    flows, limits = _charge_and_discharge(builder, row, level), limits_of(level)
    dynamics = dynamics_of(builder, row, level, inflows=flows is not None)
    store = Store(
        name=level.name,
        place=level.place,
        bus=builder.bus(row if flows is None else flows[0].bus),
        min_level=series(limits.lower),
        max_level=series(limits.upper),
        size=builder.size_of(level),
        retention=series(dynamics.retention),
        inflow=series(dynamics.inflow),
        initial=dynamics.initial,
        level_cost=series(builder.price(level, hourly=False)),
        soft_limits=tuple(take_soft_limits(builder, level, "level")),
    )
    builder.take(level, "level")
    if flows is not None:
        builder.problem.remove(row)
        store = _with_flows(builder, store, *flows)
    builder.add(level.node, store)


def _charge_and_discharge(
    builder: PlantBuilder, row: Row, level: Var
) -> tuple[_Exchange, _Exchange] | None:
    """Return the charge and the discharge, which may be one flow, if a store has nothing else."""
    flows = [_exchange(builder, row, var) for var in row.vars if var is not level]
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


def _exchange(builder: PlantBuilder, row: Row, var: Var) -> _Exchange | None:
    ends = sorted(builder.network.ends(var), key=lambda end: end.row is row)
    if var.scalar or var.integer or len(ends) != 2 or any(end.lag for end in ends):
        return None
    if var in builder.susceptances or builder.is_taken(var):
        return None
    outer, inner = ends
    drain, power = -inner.factor / outer.factor, limits_of(var).times(outer.factor)
    if not outer.factor.all() or (drain < 0).any() or outer.row in builder.network.levels:
        return None
    return _Exchange(var, outer.row, outer.factor, drain, power)


def _with_flows(
    builder: PlantBuilder, store: Store, charge: _Exchange, discharge: _Exchange
) -> Store:
    builder.take(charge.var, "charge", -charge.factor)
    builder.take(discharge.var, "discharge", discharge.factor)
    store = replace(
        store,
        charge_size=builder.size_of(charge.var),
        discharge_size=builder.size_of(discharge.var),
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
    return replace(store, max_throughput=limit, throughput_size=builder.size(sizes[0]))

"""Stores as *batteries*, and levels that rows read.

A battery loses energy and never gains any, has no inflow, and pays one price for its net power.
One size may multiply its level and power, and another its throughput.
"""

from __future__ import annotations

from collections.abc import Set
from dataclasses import replace
from math import inf
from typing import Any

import numpy as np

from energyconv.ir.flat import Floats
from energyconv.units.bridges.bench import Bench, size_term, times
from energyconv.units.bridges.limits import limits_of, ramps_to_rows
from energyconv.units.bridges.tables import ROUNDING, one_number, same, table, uncertain
from energyconv.units.plant import Bus, Line, Load, Reservoir, Source, Store, Term, Waterway

_LEAST_LOSS = 1e-6
"""A net cost divides by the loss of a round trip, so that loss must not be all but 0."""


def rates(store: Store) -> tuple[Floats, Floats]:
    """Return the energy that a unit of power stores in an hour, and that one extracts."""
    return table(store.charge_efficiency), 1 / table(store.discharge_efficiency)


def is_battery(bench: Bench, store: Store) -> bool:
    """Is the store a battery, if its sizes are its own?"""
    (storing, extracting), inflow = rates(store), table(store.inflow)
    if bench.readers(store, "charge", "discharge") or bench.is_read_by_step(store, "level"):
        return False
    sized = store.size or store.charge_size or store.discharge_size or store.throughput_size
    gain = bench.hours * inflow + bench.at_first((store.initial or 0.0) if sized else 0.0)
    data = (storing, extracting, inflow, store.charge_cost, store.max_throughput)
    if uncertain(*data) or (gain > 0).any() or not same(store.charge_cost, -store.discharge_cost):
        return False
    losing = (storing >= 0) & (storing <= extracting * (1 + ROUNDING))
    return bool(losing.all() and _has_one_size(store) and _decays(store))


def _decays(store: Store) -> bool:
    retention = table(store.retention)
    return bool(not uncertain(retention) and ((retention >= 0) & (retention <= 1)).all())


def _has_one_size(store: Store) -> bool:
    """Does the size of the level, if any, multiply every limit but those that are 0?"""
    for limit in limits_of(store).values():
        lower, upper = limit.of(store)
        finite = np.isfinite(lower + upper).all()
        if (lower.any() or upper.any()) and (limit.size_of(store) != store.size):
            return False
        if store.size and not finite:
            return False
    return True


def is_designed_battery(bench: Bench, store: Store, uses: Set[str]) -> bool:
    """Can a size that has only these uses, all in one store, be a design of its battery?"""
    if uses == {"level"} and not bench.is_read_by_step(store, "level"):
        return bool(np.isfinite(table(store.min_level) + table(store.max_level)).all())
    if "ramps" in uses or ("throughput" in uses and len(uses) > 1):
        return False
    return is_battery(bench, store) and ("level" in uses or "throughput" in uses)


def net_cost(bench: Bench, store: Store) -> None:
    """Two costs of a store with sized power become one on net power, if it is cyclic and lossy.

    Over a cycle, all that is stored or flows in is extracted. Adding a multiple of that equation
    to the costs can make the cost of charging the opposite of that of discharging.
    """
    values = [one_number(x) for x in (store.charge_cost, store.discharge_cost, *rates(store))]
    charging, discharging, storing, extracting = (np.nan if x is None else x for x in values)
    sized = store.charge_size or store.discharge_size or store.throughput_size
    if not sized or store.initial is not None or not same(store.retention, 1.0):
        return
    if 0 < storing < extracting * (1 - _LEAST_LOSS) < inf and abs(charging + discharging) > 0:
        multiple = (charging + discharging) / (extracting - storing)
        bench.constant += multiple * bench.expected(bench.hours * table(store.inflow))
        net = charging + multiple * storing
        bench.change(store, charge_cost=net, discharge_cost=-net)


def limit_power(bench: Bench, store: Store) -> None:
    """A size multiplies finite limits, so a sized store without losses gets idle power limits."""
    unlimited = all(np.isinf(x).all() for x in (store.max_charge, store.max_discharge))
    lossless = all(same(each, 1.0) for each in rates(store))
    plain = not (store.initial or np.any(store.inflow) or np.any(store.charge_cost))
    if store.size and unlimited and lossless and plain and not np.any(store.discharge_cost):
        free = np.isinf(store.max_throughput).all() and store.ramps is None
        if free and is_battery(bench, replace(store, **_enough_power(bench, store))):
            bench.change(store, **_enough_power(bench, store))


def throughput_to_row(bench: Bench, store: Store) -> None:
    """`c + d <= max_throughput x` becomes a row."""
    terms = [Term(store.name, "charge"), Term(store.name, "discharge")]
    limits = -inf, store.max_throughput
    bench.between(store, "throughput", terms, limits, size_term(store.throughput_size))
    bench.change(store, max_throughput=inf, throughput_size=None)


def level_cost_to_row(bench: Bench, unit: Store | Reservoir) -> None:
    """One column pays the whole cost of a level: `paid = sum over the steps of level_cost e`."""
    if np.any(unit.level_cost):
        paid = bench.column(unit, "level_cost", lower=-inf, cost=1.0, single=True)
        terms = [Term(unit.name, "level", unit.level_cost), *times([paid], -1.0)]
        bench.row(unit, "level_cost_toll", terms, single=True)
        bench.change(unit, level_cost=0.0)


def gauge_levels(bench: Bench) -> None:
    """A level that rows read at each step is read from a column that follows the same balance.

    A cyclic balance does not fix the column, so one more row ties it to the level at step 0.
    """
    gains: dict[str | None, list[Term]] = {}
    for way in bench.of(Waterway):
        volume = Term(way.name, "flow", np.roll(bench.volume_per_flow, way.delay, axis=0))
        gains.setdefault(way.origin, []).append(Term(way.name, "flow", -bench.volume_per_flow))
        arrival = bench.before(volume, cyclic=False, lag=way.delay)
        gains.setdefault(way.destination, []).append(arrival)
    holders: list[Store | Reservoir] = [*bench.of(Store), *bench.of(Reservoir)]
    for unit in holders:
        if bench.is_read_by_step(unit, "level"):
            lower = limits_of(unit)["level"].of(unit)[0]
            gauge = bench.column(unit, "gauge", lower=0.0 if lower.min() >= 0 else -inf)
            _balance(bench, unit, gauge, gains.get(unit.name, []))
            bench.redirect(unit, "level", gauge)
            first = [Term(unit.name, "level"), *times([gauge], -1.0)]
            if unit.initial is None:
                bench.row(unit, "gauge_start", times(first, bench.at_first(1.0)), single=True)


def _balance(bench: Bench, unit: Store | Reservoir, level: Term, gains: list[Term]) -> None:
    hours, retention = bench.volume_per_flow, table(1.0)
    if isinstance(unit, Store):
        hours, retention, (storing, extracting) = bench.hours, table(unit.retention), rates(unit)
        flows = [Term(unit.name, "charge", storing), Term(unit.name, "discharge", -extracting)]
        gains = times(flows, hours)
    kept = times([bench.before(level, cyclic=unit.initial is None)], retention)
    given = hours * table(unit.inflow) + bench.at_first(unit.initial or 0.0)
    bench.row(unit, "balance", [level, *times([*kept, *gains], -1.0)], given, given)


def odd_store_to_rows(bench: Bench, store: Store) -> None:
    """A store whose level does not simply decay becomes a sink, a source, a column and a row."""
    if _decays(store):
        return
    ramps_to_rows(bench, store)
    throughput_to_row(bench, store)
    level = bench.column(store, "level", lower=0.0 if np.min(store.min_level) >= 0 else -inf)
    limits = store.min_level, store.max_level
    bench.between(store, "level", [level], limits, size_term(store.size))
    _balance(bench, store, level, [])
    data = {"bus": store.bus, "max_power": 0.0, "min_power": -table(store.max_charge)}
    data |= {"cost": -table(store.charge_cost), "size": store.charge_size}
    sink = bench.add(Source, store, "charge", "the charge of {}", **data)
    data = {"bus": store.bus, "max_power": store.max_discharge, "cost": store.discharge_cost}
    bench.recast(store, Source, size=store.discharge_size, **data)
    bench.redirect(store, "level", level)
    bench.redirect(store, "charge", Term(sink.name, "flow", -1.0))
    bench.redirect(store, "discharge", Term(store.name, "flow"))


def odd_store_behind_lines(bench: Bench, store: Store) -> None:
    """A store that is no battery goes behind lines."""
    if not is_battery(bench, store):
        store_behind_lines(bench, store)


def store_behind_lines(bench: Bench, store: Store) -> None:
    """A line each way takes the power limits, losses and costs of a store, which keeps its level.

    The inflow, and a first level that a size rules out, become a negative load between the lines.
    """
    ramps_to_rows(bench, store)
    throughput_to_row(bench, store)
    bus = bench.add(Bus, store, "inside", "joins {} to the lines that charge and discharge it").name
    storing, extracting = rates(store)
    data = {"max_flow": store.max_charge, "efficiency": storing, "cost": store.charge_cost}
    ends = {"start": store.bus, "end": bus}
    charge = bench.add(Line, store, "charge", "charges {}", size=store.charge_size, **ends, **data)
    bench.redirect(store, "charge", Term(charge.name, "flow"))
    _add_discharge(bench, store, bus, extracting)
    moved = store.initial if store.size and store.initial else 0.0
    if (arrivals := table(store.inflow) + bench.at_first(moved) / bench.hours).any():
        bench.add(Load, store, "inflow", "what flows into {}", bus=bus, power=-arrivals)
    kept = {name: getattr(store, name) for name in ("min_level", "max_level", "retention", "size")}
    kept |= {"level_cost": store.level_cost, "soft_limits": store.soft_limits}
    initial = None if store.initial is None else store.initial - moved
    bench.recast(store, Store, bus=bus, initial=initial, **kept, **_enough_power(bench, store))


def _add_discharge(bench: Bench, store: Store, bus: str, extracting: Floats) -> None:
    """Where discharging takes nothing from the level, the line must point into the store."""
    most, cost = table(store.max_discharge), table(store.discharge_cost)
    if (extracting > 0).all():
        factor, data = 1 / extracting, {"max_flow": most * extracting, "cost": cost / extracting}
        data |= {"efficiency": factor}
        ends = {"start": bus, "end": store.bus}
    else:
        factor, data = table(-1.0), {"min_flow": -most, "max_flow": table(0.0)}
        data |= {"efficiency": extracting, "backward_cost": cost}
        ends = {"start": store.bus, "end": bus}
    size = store.discharge_size
    line = bench.add(Line, store, "discharge", "discharges {}", size=size, **ends, **data)
    bench.redirect(store, "discharge", Term(line.name, "flow", factor))


def _enough_power(bench: Bench, store: Store) -> dict[str, Any]:
    """A lossless store with a size moves no more in a step than twice its largest level."""
    if store.size is None:
        return {}
    most = 2 * max(np.abs(store.min_level).max(), np.abs(store.max_level).max()) / bench.hours.min()
    sizes = dict.fromkeys(("charge_size", "discharge_size"), store.size)
    return {"max_charge": most, "max_discharge": most, **sizes}

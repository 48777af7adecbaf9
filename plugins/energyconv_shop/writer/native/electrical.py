"""Buses, sources, thermal units, stores and markets as SHOP objects."""

from __future__ import annotations

import math

import numpy as np

from energyconv.units.plant import Bus, Load, Market, Source, Store, Thermal
from energyconv_shop.writer.native.builder import CaseBuilder

_SEGMENTS = 20.0
"""Into how many pieces SHOP is to cut a quadratic cost."""


def add_busbars(builder: CaseBuilder) -> None:
    """A busbar has one load, so the loads of a bus are added up."""
    plant = builder.plant
    loads = {bus.name: plant.table(0.0) for bus in plant.of(Bus)}
    for load in plant.of(Load):
        loads[load.bus] = loads[load.bus] + plant.table(load.power)
        builder.context.report.renamed[load.name] = f"{load.bus}.load"
    for name, power in loads.items():
        builder.add("busbar", name, load=builder.series(power))


def add_source(builder: CaseBuilder, source: Source) -> None:
    """Choose the plainest object that has the source's limits and cost."""
    plant, series = builder.plant, builder.series
    least, most, cost = map(plant.table, (source.min_power, source.max_power, source.cost))
    produces = not least.any() and (most >= 0).all()
    builder.drop_ramps(source, source.ramps)
    hours = plant.hours[:, None]
    if (source.min_energy > (hours * least).sum(axis=0)).any():
        builder.drop(source, "minimum of energy over the horizon")
    if (source.max_energy < (hours * most).sum(axis=0)).any():
        if produces and most.min() == most.max() and source.max_energy >= 0:
            _add_limited_source(builder, source, float(most.max()))
            return
        builder.drop(source, "maximum of energy over the horizon")
    if not (produces and np.isfinite(most).all()):
        # What must flow is the market's load, which is priced as the rest is.
        forced = np.minimum(np.maximum(least, 0), most)
        trade = Market(
            name=source.name,
            bus=source.bus,
            buy_price=cost,
            max_buy=most - forced,
            sale_price=cost,
            max_sale=forced - least,
        )
        add_market(builder, trade)
        if forced.any():
            builder.add("market", source.name, load=series(-forced), load_price=series(cost))
    elif cost.any() or most.min() == most.max():
        key = builder.add(
            "thermal",
            source.name,
            fuel_cost=series(cost),
            n_segments=1.0,
            min_prod=series(0.0),
            max_prod=series(most),
        )
        builder.connect_to_bus(key, source.bus)
    else:
        # The two types have the same equations, so the name only picks the label.
        is_solar = any(word in source.name.lower() for word in ("solar", "pv", "sun"))
        key = builder.add("solar" if is_solar else "wind", source.name, power_forecast=series(most))
        builder.connect_to_bus(key, source.bus)


def add_market(builder: CaseBuilder, market: Market) -> None:
    """A side without a price is closed."""
    key = builder.add("market", market.name, market_type="ENERGY")
    sides = {
        "buy": (market.buy_price, market.max_buy),
        "sale": (market.sale_price, market.max_sale),
    }
    for side, (price, most) in sides.items():
        given = {f"{side}_price": builder.series(price), f"max_{side}": builder.series(most)}
        builder.add(*key, **given)
    builder.connect_to_bus(key, market.bus)


def add_thermal(builder: CaseBuilder, unit: Thermal) -> None:
    series, table = builder.series, builder.plant.table
    start, stop = table(unit.start_cost), table(unit.stop_cost)
    if (start < 0).any() or (stop < 0).any():
        builder.refuse(unit, "a negative start or stop cost")
    _drop_dynamics(builder, unit)
    least, most = table(unit.min_power), table(unit.max_power)
    cost, running = table(unit.cost), table(unit.running_cost)
    if running.any():
        # At full load the two costs are the same, so this is exact for a unit with one output.
        cost = cost + running / np.where(most > 0, most, math.inf)
        if ((least != most) | (most <= 0))[running != 0].any():
            builder.drop(unit, "no-load cost", "it is spread over the output at full load")
    if is_curved := bool(np.any(unit.quadratic_cost)):
        _report_chords(builder, unit)
    key = builder.add(
        "thermal",
        unit.name,
        fuel_cost=series(cost),
        quadratic_fuel_cost=series(unit.quadratic_cost, unless=0),
        n_segments=_SEGMENTS if is_curved else 1.0,
        min_prod=series(least),
        max_prod=series(most),
        startcost=series(start, unless=0),
        stopcost=series(stop, unless=0),
    )
    builder.connect_to_bus(key, unit.bus)


def add_store(builder: CaseBuilder, store: Store) -> None:
    """A battery has no inflow and no negative level, so its energy is counted from a moving zero.

    Its efficiencies are at most 1, so that energy may be in another scale than the source's.
    """
    plant = builder.plant
    gain = builder.largest(store, store.charge_efficiency, "charge efficiency")
    loss = builder.largest(store, store.discharge_efficiency, "discharge efficiency")
    most_in = builder.largest(store, store.max_charge, "charge limit")
    most_out = builder.largest(store, store.max_discharge, "discharge limit")
    if (plant.table(store.retention) != 1).any():
        builder.drop(store, "standing loss")
    if (plant.table(store.max_throughput) < most_in + most_out).any():
        builder.drop(store, "shared limit on charge and discharge")
    builder.drop_ramps(store, store.ramps)
    start, low, high = builder.initial_level(
        store, store.initial, plant.table(store.min_level), plant.table(store.max_level)
    )
    inflow = np.cumsum(plant.hours[:, None] * plant.table(store.inflow), axis=0)
    elapsed = np.cumsum(plant.hours)[:, None]
    with np.errstate(invalid="ignore"):
        low = np.where(np.isinf(low), start - elapsed * most_out / (loss or 1), low - inflow)
        high = np.where(np.isinf(high), start + elapsed * most_in * gain, high - inflow)
    if not (gain > 0 and 0 < gain * loss <= 1 and np.isfinite([low, high]).all()):
        builder.refuse(store, "no limit on its level, or a round trip that is not from 0 to 100%")
        return
    zero, scale = min(0.0, start, float(low.min())), max(loss, min(1.0, 1 / gain))
    low, high = (low - zero) * scale, (high - zero) * scale
    if zero or inflow.any() or scale != 1:
        message = (
            f"the energy of battery '{store.name}' has another zero or scale than in the source"
        )
        builder.context.lose("storage levels", [store.name], message)
    key = builder.add(
        "battery",
        store.name,
        max_energy=float(high.max()),
        initial_energy=(start - zero) * scale,
        max_charge_power=most_in if most_in < math.inf else None,
        max_discharge_power=most_out if most_out < math.inf else None,
        charge_efficiency=min(gain * scale, 1.0),
        discharge_efficiency=loss / scale,
        min_energy_constraint=builder.series(low, unless=0),
        max_energy_constraint=builder.series(high, unless=high.max()),
        charge_cost=builder.series(store.charge_cost, unless=0),
        discharge_cost=builder.series(store.discharge_cost, unless=0),
    )
    builder.connect_to_bus(key, store.bus)


def _add_limited_source(builder: CaseBuilder, source: Source, power: float) -> None:
    """A source with a limited amount of energy is a full battery that cannot charge."""
    stock = Store(
        name=source.name,
        bus=source.bus,
        max_level=source.max_energy,
        initial=source.max_energy,
        max_charge=0.0,
        max_discharge=power,
        discharge_cost=source.cost,
    )
    add_store(builder, stock)


def _report_chords(builder: CaseBuilder, unit: Thermal) -> None:
    """Over a piece of width w, the chord of `q * p^2` lies at most `q * w^2 / 4` above it."""
    plant = builder.plant
    factor = plant.table(unit.quadratic_cost)
    width = (plant.table(unit.max_power) - plant.table(unit.min_power)) / _SEGMENTS
    if (factor < 0).any() or not np.isfinite(width).all():
        builder.refuse(unit, "a quadratic cost that is concave, or has no limit on its output")
        return
    bound = float(plant.hours @ (factor * width**2 / 4) @ plant.scenarios.weights)
    instead = f"it is cut into {_SEGMENTS:.0f} straight pieces"
    builder.drop(unit, "exact quadratic cost", instead, bound)


def _drop_dynamics(builder: CaseBuilder, unit: Thermal) -> None:
    """Report each limit across steps that could bind."""
    table, initial = builder.plant.table, unit.initial
    top = max(float(table(unit.max_power).max()), initial.power if initial else 0.0)
    floor = min(
        float(table(unit.min_power).min()), initial.power if initial and initial.on else top
    )
    if min(table(unit.ramp_up).min(), table(unit.ramp_down).min()) < top - floor:
        builder.drop(unit, "ramp limit")
    if min(table(unit.start_limit).min(), table(unit.stop_limit).min()) < top:
        builder.drop(unit, "limit on the output at a start or a stop")
    if unit.min_up > 1:
        builder.drop(unit, "minimum up time")
    if unit.min_down > 1:
        builder.drop(unit, "minimum down time")
    start, stop = table(unit.start_cost), table(unit.stop_cost)
    if unit.cyclic and (start[0] + stop[0]).any():
        builder.drop(unit, "cyclic commitment", "the first step is free of start and stop costs")
    if initial and (stop if initial.on else start)[0].any():
        builder.drop(unit, "initial state", "the first step is free of start and stop costs")

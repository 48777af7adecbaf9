"""Buses, stores and markets as SHOP objects."""

from __future__ import annotations

import math
from collections import Counter

import numpy as np

from energyconv.units.plant import Bus, Load, Market, Source, Store
from energyconv_shop.writer.native.builder import CaseBuilder


def add_buses(builder: CaseBuilder) -> None:
    """A busbar has one load. Where there are more, or there is no busbar, markets have them."""
    plant = builder.plant
    for bus in plant.of(Bus) if builder.has_busbars else ():
        builder.add("busbar", bus.name)
    counts = Counter(load.bus for load in plant.of(Load))
    for load in plant.of(Load):
        power = builder.series(load.power)
        if builder.has_busbars and counts[load.bus] == 1:
            key = builder.add("busbar", load.bus, load=power)
        else:
            add_market(builder, Market(name=load.name, bus=load.bus))
            key = builder.add("market", load.name, load=power, load_price=builder.series(0.0))
        if key.name != load.name:
            builder.context.report.renamed[load.name] = f"{key.name}.load"


def load_penalties(builder: CaseBuilder) -> set[Source]:
    """Return the sources that are SHOP's load penalty, if every bus has them at one price."""
    plant, found = builder.plant, dict[tuple[str, float], Source]()
    owners = {bus.name: bus.component or bus.name for bus in plant.of(Bus)}
    for source in plant.of(Source):
        low, high, cost = map(np.unique, (source.min_power, source.max_power, source.cost))
        is_plain = not (source.ramps or source.commitment or source.soft_limits or source.size)
        if (
            is_plain
            and source.component == owners[source.bus]
            and len(low) == len(high) == len(cost) == 1
        ):
            sign = {(0, math.inf): 1.0, (-math.inf, 0): -1.0}.get((low[0], high[0]), 0.0)
            if (
                sign
                and np.isinf([source.min_energy, source.max_energy]).all()
                and not np.any(source.quadratic_cost)
            ):
                found[source.bus, sign] = source
    prices = {sign * float(np.max(source.cost)) for (_, sign), source in found.items()}
    if len(found) < 2 * len(owners) or len(prices) != 1 or min(prices) < 0:
        return set()
    builder.settle_penalty("load", prices.pop())
    return set(found.values())


def add_market(builder: CaseBuilder, market: Market) -> None:
    key = builder.add("market", market.name, market_type="ENERGY")
    sides = {
        "buy": (market.buy_price, market.max_buy),
        "sale": (market.sale_price, market.max_sale),
    }
    for side, (price, most) in sides.items():
        given = {f"{side}_price": builder.series(price), f"max_{side}": builder.series(most)}
        builder.add(*key, **given)
    builder.connect_to_bus(key, market.bus)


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
    lacking = {
        "ramp limit": store.ramps,
        "soft limit": store.soft_limits,
        "level cost": np.any(store.level_cost),
    }
    for what in filter(lacking.get, lacking):
        builder.drop(store, what)
    start, low, high = builder.initial_level(
        store, store.initial, plant.table(store.min_level), plant.table(store.max_level)
    )
    inflow = np.cumsum(plant.hours[:, None] * plant.table(store.inflow), axis=0)
    elapsed = np.cumsum(plant.hours)[:, None]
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

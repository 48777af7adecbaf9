"""Loads, sources, sinks, markets and emission caps."""

from __future__ import annotations

from dataclasses import replace
from math import inf

import numpy as np

from energyconv.ir.flat import Floats
from energyconv.units.plant import EmissionCap, Load, Market, Source
from energyconv_smspp.writer.native.draft import Draft, NoForm, nonzero
from energyconv_smspp.writer.native.sizes import design_data, require_finite, settled_size, sized
from energyconv_smspp.writer.native.thermal import add_ramped_source


def add_load(draft: Draft, load: Load) -> None:
    draft.consume(load.bus, load.power)
    draft.renamed[load.name] = load.bus


def add_source(draft: Draft, source: Source) -> None:
    least, most = draft.table(source.min_power), draft.table(source.max_power)
    if (size := settled_size(draft, source.investment, [least], [most])) is None:
        require_finite(least, most)
    else:
        least, most = sized(least, size), sized(most, size)
        source = replace(source, min_power=least, max_power=most, investment=None)
    design = design_data(source.investment)
    energy = {"MinGeneration": source.min_energy, "MaxGeneration": source.max_energy}
    limited = {name: value for name, value in energy.items() if np.isfinite(value)}
    if source.ramps is not None and design:
        raise NoForm("has ramps and an investment, and no SMS++ unit has both")
    if source.ramps is not None:
        add_ramped_source(draft, source)
    else:
        if least.shape[1] > 1 and not (design or limited or source.name in draft.plant.caps_on):
            source = _above_its_minimum(draft, source)
        totals = {name: value / draft.hours[0, 0] for name, value in limited.items()}
        data = {
            "MinPower": nonzero(source.min_power),
            "MaxPower": source.max_power,
            "ActivePowerCost": draft.hours * draft.table(source.cost),
        }
        if len(draft.hours) == 1:
            data, limited = data | totals, {}
        number = draft.add_unit("IntermittentUnitBlock", source.name, source.bus, data | design)
        draft.first_stage += [(number, "x_intermittent")] * bool(design)
    if limited:
        # A budget weighs each step, as MaxGeneration cannot.
        rates = {draft.generator_of[source.name]: draft.hours[:, 0]}
        draft.emissions.append((rates, source.min_energy, source.max_energy))


def _above_its_minimum(draft: Draft, source: Source) -> Source:
    """No mapping sets `MinPower`, so the minimum becomes negative demand and the unit the rest."""
    least = draft.table(source.min_power)
    if np.isinf(least).any():
        return source
    draft.consume(source.bus, -least)
    draft.constant += draft.expected(draft.hours * draft.table(source.cost) * least)
    return replace(source, min_power=0.0, max_power=draft.table(source.max_power) - least)


def sides_of(market: Market) -> tuple[Source, Source]:
    """Return what is bought and what is sold, as a source and a sink with the market's name."""
    name, bus = market.name, market.bus
    return (
        Source(name=name, bus=bus, max_power=market.max_buy, cost=market.buy_price),
        Source(
            name=name, bus=bus, min_power=-market.max_sale, max_power=0.0, cost=market.sale_price
        ),
    )


def add_market(draft: Draft, market: Market) -> None:
    buying, selling = sides_of(market)
    if np.any(market.max_buy) and np.any(market.max_sale):
        selling = replace(selling, name=draft.names.claim(f"{market.name}_sale"))
    if np.any(market.max_buy) or not np.any(market.max_sale):
        add_source(draft, buying)
    if np.any(market.max_sale):
        add_source(draft, selling)


def add_cap(draft: Draft, cap: EmissionCap) -> None:
    rates = {
        draft.generator_of[name]: draft.certain(draft.hours * draft.table(rate), "an emission rate")
        for name, rate in cap.rates.items()
        if name in draft.generator_of
    }
    draft.renamed[cap.name] = f"pollutant_{len(draft.emissions)}_zone_0"
    draft.emissions.append((rates, cap.minimum, cap.maximum))


def add_toll(draft: Draft, name: str, price: Floats) -> str:
    """Add a bus at which each unit of power that is drawn costs `price`, and return it."""
    bus = draft.new_bus(f"{name}_toll")
    data = {"MinPower": -inf, "MaxPower": inf, "ActivePowerCost": price}
    draft.add_unit("IntermittentUnitBlock", draft.names.claim(f"{name}_cost"), bus, data)
    return bus

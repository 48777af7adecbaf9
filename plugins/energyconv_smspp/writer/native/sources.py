"""Loads, sources, sinks, markets and emission caps."""

from __future__ import annotations

from dataclasses import replace
from math import inf

import numpy as np

from energyconv.ir.flat import Floats
from energyconv.units.plant import EmissionCap, Load, Market, Source
from energyconv_smspp.writer.native.draft import Draft, Pollutant, nonzero
from energyconv_smspp.writer.native.sizes import design_data, require_finite, settled_size, sized
from energyconv_smspp.writer.native.thermal import add_ramped_source


def add_load(draft: Draft, load: Load) -> None:
    draft.consume(load.bus, load.power)
    draft.renamed[load.name] = load.bus


def add_source(draft: Draft, source: Source) -> None:
    least, most = draft.table(source.min_power), draft.table(source.max_power)
    if (size := settled_size(draft, source.investment, [least], [most])) is not None:
        least, most = sized(least, size), sized(most, size)
        source = replace(source, min_power=least, max_power=most, investment=None)
    limited = np.isfinite([source.min_energy, source.max_energy]).any()
    if source.ramps is not None:
        add_ramped_source(draft, source)
    elif limited or source.name in draft.plant.caps_on:
        _add_intermittent(draft, source)
    elif source.investment is not None:
        for each in _without_infinite_sizes(draft, source):
            _add_intermittent(draft, each)
    else:
        _add_intermittent(draft, _above_its_minimum(draft, source))
    if limited and (source.ramps is not None or len(draft.hours) > 1):
        # A budget weighs each step, as MaxGeneration cannot.
        rates = {draft.generator_of[source.name]: draft.hours[:, 0]}
        draft.pollutants.append(Pollutant(rates, source.min_energy, source.max_energy))


def _add_intermittent(draft: Draft, source: Source) -> None:
    data = {
        "MinPower": nonzero(source.min_power),
        "MaxPower": source.max_power,
        "ActivePowerCost": draft.hours * draft.table(source.cost),
        **design_data(source.investment),
    }
    for name, energy in (
        ("MinGeneration", source.min_energy),
        ("MaxGeneration", source.max_energy),
    ):
        if np.isfinite(energy) and len(draft.hours) == 1:
            data[name] = energy / draft.hours.item()
    number = draft.add_unit("IntermittentUnitBlock", source.name, source.bus, data)
    if source.investment is not None:
        require_finite(source.min_power, source.max_power)
        draft.first_stage.append((number, "x_intermittent"))


def _without_infinite_sizes(draft: Draft, source: Source) -> list[Source]:
    """A size cannot multiply an infinite limit, so a second unit takes the unlimited direction."""
    least, most = draft.table(source.min_power), draft.table(source.max_power)
    below, above = np.isinf(least), np.isinf(most)
    if source.investment is None or source.investment.minimum < 0 or not (below | above).any():
        return [source]
    invested = replace(
        source,
        min_power=np.where(below, np.minimum(most, 0), least),
        max_power=np.where(above, np.maximum(least, 0), most),
    )
    unlimited = replace(
        source,
        name=draft.names.claim(f"{source.name}_unlimited"),
        min_power=np.where(below, -inf, 0),
        max_power=np.where(above, inf, 0),
        investment=None,
    )
    return [invested, unlimited]


def _above_its_minimum(draft: Draft, source: Source) -> Source:
    """No mapping sets `MinPower`, so the minimum becomes negative demand and the unit the rest."""
    least = draft.table(source.min_power)
    if least.shape[1] == 1 or np.isinf(least).any():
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
    draft.renamed[cap.name] = f"pollutant_{len(draft.pollutants)}_zone_0"
    draft.pollutants.append(Pollutant(rates, cap.minimum, cap.maximum))


def add_toll(draft: Draft, name: str, price: Floats) -> str:
    """Add a bus at which each unit of power that is drawn costs `price`, and return it."""
    bus = draft.new_bus(f"{name}_toll")
    data = {"MinPower": -inf, "MaxPower": inf, "ActivePowerCost": price}
    draft.add_unit("IntermittentUnitBlock", draft.names.claim(f"{name}_cost"), bus, data)
    return bus

"""Sources as the plainest SHOP objects that have their limits and costs."""

from __future__ import annotations

import math
import re
from typing import Any

import numpy as np

from energyconv.ir.flat import Floats
from energyconv.units.plant import Commitment, Market, Source
from energyconv_shop.document.case import Curve, TimedCurves
from energyconv_shop.writer.native.builder import CaseBuilder
from energyconv_shop.writer.native.commitment import drop_dynamics, switching_costs
from energyconv_shop.writer.native.electrical import add_market

_SEGMENTS = 20.0
"""Into how many pieces SHOP is to cut a quadratic cost."""
_WEATHER = {
    "solar": re.compile(r"solar|photovolt|(?<![a-z])(pv|sun)(?![a-z])"),
    "wind": re.compile(r"wind(?!ow)|renewable|intermittent"),
}


def add_source(builder: CaseBuilder, source: Source) -> None:
    plant = builder.plant
    least, most = builder.flow_limits(source, source.min_power, source.max_power)
    cost, hours = plant.table(source.cost), plant.hours[:, None]
    _drop_totals(builder, source, (hours * least).sum(axis=0), (hours * most).sum(axis=0))
    is_bounded = bool(np.isfinite([least, most]).all())
    produces = is_bounded and not least.any() and (most >= 0).all()
    is_thermal = source.commitment or (
        is_bounded and least.min() >= 0 and np.any(source.quadratic_cost)
    )
    is_traded = (source.ramps or source.kind == "contract") and not is_thermal
    if not is_thermal and np.any(source.quadratic_cost):
        builder.refuse(source, "a quadratic cost on power that is unlimited, or negative")
    elif is_traded and is_bounded and (cost == cost[:, :1]).all():
        _add_contract(builder, source, least, most)
        return
    if source.ramps:
        builder.drop(source, "ramp limit")
    if is_thermal:
        _add_thermal(builder, source, least, most)
    elif not produces or source.kind == "market":
        _add_trade(builder, source, least, most)
    elif kind := _weather(source, is_free=not cost.any() and most.min() < most.max()):
        # What is delivered is the forecast less what is curtailed.
        builder.constant += builder.over_horizon(cost * most)
        data = {"power_forecast": builder.series(most), "curtailment_cost": builder.series(-cost)}
        builder.connect_to_bus(builder.add(kind, source.name, **data), source.bus)
    else:
        _add_thermal(builder, source, least, most)


def _drop_totals(builder: CaseBuilder, source: Source, least: Floats, most: Floats) -> None:
    if (source.min_energy > least).any():
        builder.drop(source, "minimum of energy over the horizon")
    if (source.max_energy < most).any():
        builder.drop(source, "maximum of energy over the horizon")
    if source.soft_limits:
        builder.drop(source, "soft limit")


def _weather(source: Source, is_free: bool) -> str | None:
    """The types have the same equations, so the source's words only pick the label."""
    words = f"{source.kind} {source.component} {source.name}".lower()
    named = next((kind for kind, pattern in _WEATHER.items() if pattern.search(words)), None)
    return None if source.kind == "thermal" else named or ("wind" if is_free else None)


def _add_trade(builder: CaseBuilder, source: Source, least: Floats, most: Floats) -> None:
    """What must flow is the market's load, which is priced as the rest is."""
    forced, cost = np.minimum(np.maximum(least, 0), most), source.cost
    limits: dict[str, Any] = {"max_buy": most - forced, "max_sale": forced - least}
    add_market(
        builder, Market(name=source.name, bus=source.bus, buy_price=cost, sale_price=cost, **limits)
    )
    if forced.any():
        builder.add(
            "market", source.name, load=builder.series(-forced), load_price=builder.series(cost)
        )


def _add_contract(builder: CaseBuilder, source: Source, least: Floats, most: Floats) -> None:
    """A contract is the one object on a busbar that has ramps."""
    prices = builder.plant.table(source.cost)[:, 0]
    changes = np.flatnonzero(np.diff(prices, prepend=np.nan) != 0)
    reach = np.array([min(least.min(), 0.0), max(most.max(), 0.0)])
    curves = tuple(Curve(reach, np.full(2, price)) for price in prices[changes])
    up, down = builder.hourly_ramps(source)
    key = builder.add(
        "contract",
        source.name,
        trade_curve=TimedCurves(builder.grid.edges[changes], curves),
        min_trade=builder.series(least),
        max_trade=builder.series(most),
        ramping_up=up,
        ramping_down=down,
    )
    builder.connect_to_bus(key, source.bus)


def _add_thermal(builder: CaseBuilder, source: Source, least: Floats, most: Floats) -> None:
    series, table = builder.series, builder.plant.table
    cost, floor, switching = table(source.cost), least, {}
    if (least > 0).any() or (source.commitment and np.any(source.commitment.min_on)):
        builder.drop(source, "duty to run")
    if trait := source.commitment:
        floor, most = table(trait.least), np.minimum(most, trait.count * table(trait.most))
        cost = cost + _running_cost(builder, source, trait, floor, most)
        _drop_commitment(builder, source, trait, float(most.max()))
        switching = switching_costs(builder, source, trait)
        # A unit is held off by a minimum above its maximum.
        off = table(trait.max_on) < 1
        floor, most = np.where(off, np.maximum(floor, 1.0), floor), np.where(off, 0.0, most)
    if is_curved := bool(np.any(source.quadratic_cost)):
        _report_chords(builder, source, (most - floor).clip(0))
    key = builder.add(
        "thermal",
        source.name,
        fuel_cost=series(cost),
        quadratic_fuel_cost=series(source.quadratic_cost, unless=0),
        n_segments=_SEGMENTS if is_curved else 1.0,
        min_prod=series(floor),
        max_prod=series(most),
        **switching,
    )
    builder.connect_to_bus(key, source.bus)


def _running_cost(
    builder: CaseBuilder, unit: Source, trait: Commitment, least: Floats, most: Floats
) -> Floats:
    """At full load the two costs are the same, so this is exact for a unit with one output."""
    running = builder.plant.table(trait.running_cost)
    if ((least != most) | (most <= 0))[running != 0].any():
        builder.drop(unit, "no-load cost", "it is spread over the output at full load")
    return running / np.where(most > 0, most, math.inf)


def _drop_commitment(builder: CaseBuilder, unit: Source, trait: Commitment, top: float) -> None:
    table, initial = builder.plant.table, trait.initial
    drop_dynamics(builder, unit, trait, top)
    if not trait.integer:
        builder.drop(unit, "share of a thermal unit", "the unit is on or off")
    if (
        initial
        and not trait.cyclic
        and table(trait.stop_cost if initial.on else trait.start_cost)[0].any()
    ):
        builder.drop(unit, "initial state", "the first step is free of start and stop costs")


def _report_chords(builder: CaseBuilder, unit: Source, span: Floats) -> None:
    """Over a piece of width w, the chord of `q * p^2` lies at most `q * w^2 / 4` above it."""
    factor = builder.plant.table(unit.quadratic_cost)
    if (factor < 0).any():
        builder.refuse(unit, "a quadratic cost that is concave")
        return
    bound = builder.over_horizon(factor * (span / _SEGMENTS) ** 2 / 4)
    instead = f"it is cut into {_SEGMENTS:.0f} straight pieces"
    builder.drop(unit, "exact quadratic cost", instead, bound)

"""Thermal units, wind and solar, and batteries."""

from __future__ import annotations

import numpy as np

from energyconv.ir.builder import Term, function, sum_of
from energyconv_shop.equations.balances import Balances
from energyconv_shop.equations.builders import SIDES, GraphBuilder, NodeBuilder
from energyconv_shop.equations.commitment import charge_switching
from energyconv_shop.equations.study import Item

_MOST_SEGMENTS = 1000


def add_thermal(graph: GraphBuilder, unit: Item, balances: Balances) -> None:
    """A unit without a minimum may stay on for nothing, and so needs no commitment."""
    node = graph[unit]
    least, most = unit.series("min_prod", 0.0).clip(0), unit.series("max_prod")
    switching = {name: unit.series(name, 0.0) for name in ("startcost", "stopcost")}
    quadratic = unit.series("quadratic_fuel_cost", 0.0)
    if (least.any() or quadratic.any()) and np.isnan(most).any():
        unit.lacks("'max_prod' at every step")
        most = np.nan_to_num(most)
    floor = None
    if least.any():
        production = node.variable("production")
        committed = node.switch("committed")
        floor = node.series("min_prod", least) * committed
        node.model.constrain("minimum", production >= floor)
        node.model.constrain("maximum", production <= node.series("max_prod", most) * committed)
        charge_switching(node, committed, switching)
    else:
        production = node.capped("production", "max_prod", most)
    node.charge("thermal_cost", "fuel_cost", unit.series("fuel_cost", 0.0), production)
    if quadratic.any():
        low = 0.0 if floor is None else node.series("min_prod", least)
        high = node.series("max_prod", most)
        span = (low, function("max", low, high) if (least > most).any() else high)
        pieces = chords(node, unit, "n_segments", "quadratic_fuel_cost", "", *span)
        at_floor = [] if floor is None else [(floor, low)]
        square = sum_of(slope * piece for piece, slope in (*pieces, *at_floor))
        node.charge("thermal_cost", "quadratic_fuel_cost", quadratic, square)
        parts = [piece for piece, _ in (*pieces, *at_floor)]
        node.model.constrain("segments", production == sum_of(parts))
    balances.inject(unit, production)


def chords(
    node: NodeBuilder,
    item: Item,
    counted_by: str,
    factor: str,
    tag: str,
    low: Term | float,
    high: Term,
) -> list[tuple[Term, Term]]:
    """Cut a range into equal pieces. Return their variables, and the square's slope over each."""
    count = int(max(item.number(counted_by, 1), 1))
    if count > _MOST_SEGMENTS:
        raise item.error(counted_by, f"is above {_MOST_SEGMENTS}")
    if (item.series(factor, item.number(factor, 0.0)) < 0).any():
        raise item.error(factor, "is negative, so its square is not convex")
    width = (high - low) / count
    return [
        (node.variable(f"{tag}segment_{k + 1}", upper=width), 2 * low + (2 * k + 1) * width)
        for k in range(count)
    ]


def add_renewable(graph: GraphBuilder, unit: Item, balances: Balances) -> None:
    node = graph[unit]
    forecast = unit.series("power_forecast", 0.0)
    if (forecast < 0).any():
        raise unit.error("power_forecast", "is negative")
    delivered, curtailed = node.variable("power_delivered"), node.variable("power_curtailed")
    node.model.constrain(
        "forecast", delivered + curtailed == node.series("power_forecast", forecast)
    )
    node.charge("curtailment", "curtailment_cost", unit.series("curtailment_cost", 0.0), curtailed)
    balances.inject(unit, delivered)


def add_battery(graph: GraphBuilder, battery: Item, balances: Balances) -> None:
    node = graph[battery]
    energy = node.capped("energy", "max_energy", battery.required("max_energy"))
    flows, efficiencies = [], []
    for way in ("charge", "discharge"):
        flows.append(node.capped(way, f"max_{way}_power", battery.number(f"max_{way}_power")))
        node.charge("battery_use", f"{way}_cost", battery.series(f"{way}_cost", 0.0), flows[-1])
        name = f"{way}_efficiency"
        if not 0 < (efficiency := battery.number(name, 1.0)) <= 1:
            raise battery.error(name, "must be a fraction above 0 and at most 1, not a percentage")
        efficiencies.append(node.number(name, efficiency))
    (charge, discharge), (gain, loss) = flows, efficiencies
    before = energy.previous(node.number("initial_energy", battery.number("initial_energy", 0.0)))
    change = node.hours * (gain * charge - discharge / loss)
    node.model.constrain("energy_balance", energy == before + change)
    for side, relation in SIDES.items():
        name = f"{side}_energy_constraint"
        node.limit(name, energy, relation, battery.series(name))
    balances.inject(battery, discharge - charge)

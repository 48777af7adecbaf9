"""Power balances: one for each busbar, and one for each price area."""

from __future__ import annotations

import math

import numpy as np

from energyconv.ir.builder import Term
from energyconv.ir.flat import Bools, Floats
from energyconv_shop.equations.builders import GraphBuilder, NodeBuilder
from energyconv_shop.equations.study import Item


class Balances:
    """`members` has, for each object that was connected, its balances and when it is in each."""

    def __init__(self, graph: GraphBuilder) -> None:
        self._graph = graph
        self._areas: dict[float, NodeBuilder] = {}
        self.members: dict[Item, dict[str, Bools]] = {}

    def inject(self, item: Item, power: Term, plant: Item | None = None) -> None:
        """Connect to the object's own busbar or area, or else to those of its plant."""
        node = self._graph[item]
        shares = self._shares(item, plant)
        self.members[item] = {balance.name: share for balance, share in shares.items()}
        for number, (balance, share) in enumerate(shares.items(), start=1):
            port, amount = "power", power
            if len(shares) > 1:
                port, amount = f"power_{number}", node.series(f"in_area_{number}", share) * power
            node.offer(port, "power", amount)
            self._graph.join(node, port, balance, "injections")

    def _shares(self, item: Item, plant: Item | None) -> dict[NodeBuilder, Bools]:
        busbar = item.one_linked("busbar") or (plant and plant.one_linked("busbar"))
        areas = _areas(item, _areas(plant, 1.0) if plant else 1.0)
        if busbar:
            return {self._graph[busbar]: np.ones((1, 1), dtype=bool)}
        return {
            self._area(number): areas == number for number in sorted(set(areas.ravel().tolist()))
        }

    def _area(self, number: float) -> NodeBuilder:
        if number not in self._areas:
            self._areas[number] = self._graph.implicit("area", f"area_{number:.0f}")
            add_balance(self._areas[number], 0.0)
        return self._areas[number]


def add_balance(node: NodeBuilder, demand: Term | float) -> None:
    supply = node.receive("injections", "power")
    penalty = node.study.penalty("load_penalty_flag", "load_penalty_cost", 5000.0)
    if not math.isnan(penalty):
        supply += node.slack("power_deficit", penalty, "hour", "load_penalty")
        supply -= node.slack("power_excess", penalty, "hour", "load_penalty")
    node.model.constrain("power_balance", supply == demand)


def market_type(market: Item) -> str:
    return (market.get("market_type", str) or "").strip().lower() or "energy"


def is_energy_market(market: Item) -> bool:
    return market_type(market) == "energy"


def _areas(item: Item, default: Floats | float) -> Floats:
    """A market has one number; a plant or a generator has a series."""
    number = item.number("prod_area")
    return item.series("prod_area", default if math.isnan(number) else number)

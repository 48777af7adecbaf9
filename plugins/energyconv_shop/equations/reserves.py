"""Reserve groups, and the capacity that their units set aside."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from energyconv.ir.builder import Term, sum_of
from energyconv_shop.equations.balances import market_type
from energyconv_shop.equations.builders import GraphBuilder
from energyconv_shop.equations.study import Item

PRODUCTS = tuple(
    f"{kind}_{way}" for kind in ("fcr_n", "fcr_d", "frr", "rr") for way in ("up", "down")
)
_BANDS = {"fcr_n": 0.1, "fcr_d": 0.4}


class Headroom(NamedTuple):
    """A unit's power, its range while it runs, and the most it could have once started."""

    power: Term
    committed: Term
    least: Term
    most: Term
    capacity: Term


class Reserves:
    """Only a product with an obligation or a market gets variables."""

    def __init__(self, graph: GraphBuilder) -> None:
        self._graph = graph
        self._products = {group: _wanted(group) for group in graph.study.of_kind("reserve_group")}

    def asked_of(self, unit: Item) -> dict[str, list[Item]]:
        """Return the products that a unit may deliver, each with the groups that take it."""
        asked: dict[str, list[Item]] = {}
        for group in unit.linked("reserve_group"):
            for product in self._products[group]:
                asked.setdefault(product, []).append(group)
        return asked

    def add_group(self, group: Item) -> None:
        study = self._graph.study
        surplus = study.price("reserve_group_slack_cost", 1e-6)
        default = study.price("reserve_group_penalty_cost", 10000.0)
        for product in self._products[group]:
            node = self._graph[group]
            penalty = group.series(f"{product.rpartition('_')[0]}_penalty_cost", default)
            supply = node.receive(product, "reserve")
            supply += node.slack(
                f"{product}_violation", penalty, "hour", "reserve_violation_penalty"
            )
            supply -= node.slack(f"{product}_slack", surplus, "hour", "reserve_slack_cost")
            name = f"{product}_obligation"
            obligation = node.series(name, group.series(name, 0.0))
            node.model.constrain(f"{product}_balance", supply == obligation)

    def add_deliveries(self, unit: Item, room: Headroom) -> None:
        """A pump mirrors a generator: it helps the grid upwards by consuming less."""
        model = self._graph[unit].model
        held = {p: self._delivery(unit, p, groups) for p, groups in self.asked_of(unit).items()}
        way = "down" if unit.kind == "pump" else "up"
        more = {product: amount for product, amount in held.items() if product.endswith(way)}
        if less := [amount for product, amount in held.items() if product not in more]:
            model.constrain("room_below", room.power - sum_of(less) >= room.least)
        if spinning := [amount for product, amount in more.items() if product != f"rr_{way}"]:
            model.constrain("room_above", room.power + sum_of(spinning) <= room.most)
        if f"rr_{way}" in more:
            model.constrain("room_to_start", room.power + sum_of(more.values()) <= room.capacity)
        for product, amount in held.items():
            if (kind := product.rpartition("_")[0]) in _BANDS:
                band = unit.study.settings.number(f"{kind}_band", _BANDS[kind])
                droop = unit.series("droop_min", 1.0)
                if (droop <= 0).any():
                    raise unit.error("droop_min", "must be above 0")
                most = self._graph[unit].series(
                    f"{product}_limit", 2 * band * unit.required("p_nom") / droop
                )
                model.constrain(f"{product}_droop", amount <= most * room.committed)

    def _delivery(self, unit: Item, product: str, groups: list[Item]) -> Term:
        node, parts = self._graph[unit], []
        for number, group in enumerate(groups, start=1):
            tag = f"_{number}" if number > 1 else ""
            parts.append(node.variable(f"{product}_delivery{tag}"))
            node.offer(product + tag, "reserve", parts[-1])
            self._graph.join(node, product + tag, self._graph[group], product)
        return sum_of(parts)


def _wanted(group: Item) -> list[str]:
    traded = set(map(market_type, group.linked("market")))
    owed = {each for each in PRODUCTS if np.any(group.series(f"{each}_obligation", 0.0))}
    return [product for product in PRODUCTS if product in traded | owed]

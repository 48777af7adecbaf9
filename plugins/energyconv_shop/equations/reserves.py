"""Reserve groups, and the capacity that their units set aside."""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from energyconv.ir.builder import Term, sum_of
from energyconv.ir.flat import Floats
from energyconv_shop.equations.balances import market_type
from energyconv_shop.equations.builders import SIDES, GraphBuilder, NodeBuilder
from energyconv_shop.equations.droop import limit_by_droop
from energyconv_shop.equations.stations import Station
from energyconv_shop.equations.study import Item

_WAYS = ("up", "down")
PRODUCTS = tuple(f"{kind}_{way}" for kind in ("fcr_n", "fcr_d", "frr", "rr") for way in _WAYS)
_NOTICEABLE = 1e-6
"""MW."""


class Headroom(NamedTuple):
    """A unit's power, its range while it runs, and the most it could have once started.

    `top` has the numbers behind `most`.
    """

    power: Term
    committed: Term
    least: Term
    most: Term
    capacity: Term
    top: Floats


class Reserves:
    """Only a product with an obligation, a market or a schedule gets variables.

    `deliveries` names them by unit and product: one for each group that takes the product.
    """

    def __init__(self, graph: GraphBuilder) -> None:
        self._graph = graph
        self.deliveries: dict[Item, dict[str, list[str]]] = {}
        self._products = {group: _wanted(group) for group in graph.study.of_kind("reserve_group")}

    def asked_of(self, unit: Item) -> dict[str, list[Item]]:
        """Return the products that a unit may deliver, each with the groups that take it."""
        planned = (each for each in PRODUCTS if np.any(unit.series(f"{each}_schedule", 0.0)))
        asked: dict[str, list[Item]] = {product: [] for product in planned}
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
        node = self._graph[unit]
        held = {p: self._delivery(unit, p, groups) for p, groups in self.asked_of(unit).items()}
        _leave_room(node, unit, held, room)
        if fcr := {product: amount for product, amount in held.items() if "fcr" in product}:
            limit_by_droop(node, unit, fcr, room.committed)
        for product, amount in held.items():
            _limit_delivery(node, unit, product, amount, room.top)
            _charge_delivery(node, unit, product, amount)
        for way, amount in _spinning(held).items():
            name = f"spinning_reserve_{way}_max"
            node.limit(name, amount, "<=", unit.series(name))
        if unit.study.settings.number("fcr_n_equality_flag", 0) > 0 and any(
            "fcr_n" in p for p in held
        ):
            up, down = (sum_of([held.get(f"fcr_n_{way}", 0)]) for way in _WAYS)
            node.model.constrain("fcr_n_equality", up == down)

    def add_plant_limits(self, station: Station) -> None:
        """Limit what the units of a plant deliver together."""
        graph, plant = self._graph, station.item
        node, units = graph[plant], [unit for unit in station.units if unit in self.deliveries]

        def total(name: str, products: Collection[str]) -> Term:
            if name in node.ports:
                return node.receive(name, name)
            own = {u: [n for p in products for n in self.deliveries[u].get(p, ())] for u in units}
            parts = {u: sum_of(graph[u].variables[n] for n in own[u]) for u in units if own[u]}
            return graph.total(plant, name, name, parts)

        top = np.array([[sum(np.max(graph[unit].data["capacity"]) for unit in units)]])
        for product in ("frr_up", "frr_down", "rr_up") if units else ():
            if any(not np.isnan(plant.series(f"{product}_{side}")).all() for side in SIDES):
                _limit_delivery(node, plant, product, total(f"all_{product}", [product]), top)
        for way in _WAYS if units else ():
            name, products = f"spinning_reserve_{way}_max", [p for p in PRODUCTS if _spins(p, way)]
            if not np.isnan(most := plant.series(name)).all():
                node.limit(name, total(f"spinning_{way}", products), "<=", most)
        if units and (symmetric := plant.flag("frr_symmetric_flag")).any():
            up, down = (total(f"all_frr_{way}", [f"frr_{way}"]) for way in _WAYS)
            node.constrain("frr_symmetry", up == down, symmetric, "frr_symmetric_flag")

    def _delivery(self, unit: Item, product: str, groups: list[Item]) -> Term:
        node = self._graph[unit]
        tags = ["", *(f"_{number}" for number in range(2, len(groups) + 1))]
        names = self.deliveries.setdefault(unit, {})[product] = [
            f"{product}_delivery{tag}" for tag in tags
        ]
        parts = [node.variable(name) for name in names]
        for tag, part, group in zip(tags, parts, groups, strict=False):
            node.offer(product + tag, "reserve", part)
            self._graph.join(node, product + tag, self._graph[group], product)
        return sum_of(parts)


def _leave_room(node: NodeBuilder, unit: Item, held: dict[str, Term], room: Headroom) -> None:
    """A pump mirrors a generator: it helps the grid upwards by consuming less."""
    way = "down" if unit.kind == "pump" else "up"
    more = {product: amount for product, amount in held.items() if product.endswith(way)}
    less = {product: amount for product, amount in held.items() if product not in more}
    standing = more.pop(f"rr_{way}", None)
    if standing is not None:
        needed = room.power + standing + sum_of(more.values())
        node.model.constrain("room_to_start", needed <= room.capacity)
    _within_range(node, unit, "max", more, room)
    _within_range(node, unit, "min", less, room)


def _within_range(
    node: NodeBuilder, unit: Item, side: str, held: dict[str, Term], room: Headroom
) -> None:
    """FCR and RR may reach beyond the unit's range, as far as limits of their own."""
    sign, bound = (1, room.most) if side == "max" else (-1, room.least)
    name, own = "room_above" if side == "max" else "room_below", {}
    for kind in ("fcr", "rr"):
        limit = unit.series(f"p_{kind}_{side}")
        # Cases write 0 for a maximum that they do not set.
        limit = np.where(limit > 0, limit, np.nan) if side == "max" else limit
        if any(product.startswith(kind) for product in held) and not np.isnan(limit).all():
            own[kind] = limit
    amounts = [amount for product, amount in held.items() if product.partition("_")[0] not in own]
    if amounts:
        node.model.constrain(name, sign * room.power + sum_of(amounts) <= sign * bound)
    for kind, limit in own.items():
        mine = sum_of(amount for product, amount in held.items() if product.startswith(kind))
        amounts.append(mine)
        reach = node.series(f"p_{kind}_{side}", np.nan_to_num(limit)) * room.committed
        if np.isnan(limit).any():
            reach += node.series(f"p_{kind}_{side}_unset", np.isnan(limit)) * bound
        usual = room.top if side == "max" else np.min(node.data.get("min_power", 0.0))
        if (sign * (usual - limit) > _NOTICEABLE).any():
            # A stricter limit holds only while the unit delivers.
            size = node.series("most_power", np.fmax(room.top, np.nanmax(limit)))
            delivers = node.switch(f"delivers_{kind}_{side}")
            node.model.constrain(f"{kind}_{side}_delivered", mine <= size * delivers)
            reach += sign * size * (1 - delivers)
        node.model.constrain(f"{name}_{kind}", sign * room.power + sum_of(amounts) <= sign * reach)


def _limit_delivery(node: NodeBuilder, item: Item, product: str, amount: Term, top: Floats) -> None:
    """A delivery is 0, or between its minimum and its maximum."""
    least, most = item.series(f"{product}_min", 0.0), item.series(f"{product}_max")
    node.limit(f"{product}_max", amount, "<=", most)
    if (least > 0).any():
        delivers = node.switch(f"delivers_{product}")
        size = node.series(f"{product}_reach", np.fmax(top, item.series("p_fcr_max", 0.0)))
        node.model.constrain(
            f"{product}_least", amount >= node.series(f"{product}_min", least) * delivers
        )
        node.model.constrain(f"{product}_or_none", amount <= size * delivers)


def _charge_delivery(node: NodeBuilder, unit: Item, product: str, amount: Term) -> None:
    study = unit.study
    name, term = f"{product}_schedule", "reserve_schedule_penalty"
    node.limit(name, amount, "==", unit.series(name), study.price(f"{term}_cost", 1e4), term=term)
    name = f"{product}_cost"
    node.charge("reserve_allocation_cost", name, unit.series(name, 0.0), amount)
    usual = study.price(f"{'pump' if unit.kind == 'pump' else 'gen'}_reserve_ramping_cost", 0.0)
    costs = {way: unit.series(f"reserve_ramping_cost_{way}", usual) for way in _WAYS}
    if any(cost.any() for cost in costs.values()):
        changes = {way: node.variable(f"{product}_ramp_{way}") for way in _WAYS}
        node.model.constrain(
            f"{product}_ramp", changes["up"] - changes["down"] == node.rise(amount)
        )
        for way, cost in costs.items():
            node.charge(
                "reserve_ramping_cost", f"reserve_ramping_cost_{way}", cost, changes[way], "step"
            )


def _spinning(held: dict[str, Term]) -> dict[str, Term]:
    parts = {way: [amount for p, amount in held.items() if _spins(p, way)] for way in _WAYS}
    return {way: sum_of(amounts) for way, amounts in parts.items() if amounts}


def _spins(product: str, way: str) -> bool:
    return product.endswith(way) and not product.startswith("rr")


def _wanted(group: Item) -> list[str]:
    traded = set(map(market_type, group.linked("market")))
    owed = {each for each in PRODUCTS if np.any(group.series(f"{each}_obligation", 0.0))}
    return [product for product in PRODUCTS if product in traded | owed]

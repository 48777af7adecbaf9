"""Bid groups: over the scenarios of a step, production must not fall as the price rises."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from energyconv.ir import Shape
from energyconv.ir.builder import expectation
from energyconv.ir.flat import Bools, Floats, Ints
from energyconv_shop.equations.balances import is_energy_market
from energyconv_shop.equations.builders import GraphBuilder
from energyconv_shop.equations.study import Item, Study


class Bidding(NamedTuple):
    """The steps with a bid, and for each step the scenarios that can occur, by rising price."""

    steps: Bools
    order: Ints
    prices: Floats

    @classmethod
    def of(cls, study: Study) -> Bidding | None:
        """Go by the first energy market that has a `bid_flag`."""
        for market in filter(is_energy_market, study.of_kind("market")):
            prices = np.broadcast_to(market.series("sale_price"), study.shape)
            steps = np.asarray((market.flag("bid_flag") & ~np.isnan(prices)).all(axis=1))
            if steps.any():
                likely = np.flatnonzero(study.tree.weights)
                order = likely[np.argsort(prices[:, likely], axis=1, kind="stable")]
                return cls(steps, order, np.take_along_axis(prices, order, axis=1))
        return None

    def curves(self, production: Floats) -> Iterator[tuple[int, Floats, Floats]]:
        """Yield each step with its distinct prices, and the MW that are bid at them."""
        for step in np.flatnonzero(self.steps).tolist():
            is_new = np.append(True, np.diff(self.prices[step]) > 0)
            yield step, self.prices[step][is_new], production[step, self.order[step]][is_new]


def add_bid_group(graph: GraphBuilder, group: Item) -> None:
    """`bid_step_k` weighs the scenarios, so that its expectation is the k-th rise of the bid."""
    node, study, bidding = graph[group], graph.study, Bidding.of(graph.study)
    parts = {plant: graph[plant].variables["production"] for plant in group.linked("plant")}
    bid = node.variable("bid")
    node.model.constrain("bid_sum", bid == graph.total(group, "plants", "bid", parts))
    if bidding is None:
        group.caveat("bid_curves", "stays empty, since no market has a 'bid_flag' and a price")
        return
    scenarios, weights = np.arange(study.shape[1]), np.array(study.tree.weights)
    for k in range(1, bidding.order.shape[1]):
        lower, higher = (bidding.order[:, [rank]] == scenarios for rank in (k - 1, k))
        factors = (1.0 * higher - lower) / np.where(weights > 0, weights, 1)
        rise = expectation(node.series(f"bid_step_{k}", factors) * bid)
        is_tied = bidding.prices[:, k] == bidding.prices[:, k - 1]
        for name, row, steps in (("rises", rise >= 0, ~is_tied), ("stays", rise == 0, is_tied)):
            if (active := steps & bidding.steps).any():
                node.data[f"bid_{name}_{k}_flag"] = 1.0 * active
                flag = node.model.parameter(f"bid_{name}_{k}_flag", Shape.STEP)
                node.model.constrain(f"bid_{name}_{k}", row, where=flag)

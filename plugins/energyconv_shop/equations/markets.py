"""Markets and contracts."""

from __future__ import annotations

import numpy as np

from energyconv import limits
from energyconv.diagnostics import suggest
from energyconv.ir.builder import Term, sum_of
from energyconv.ir.flat import Floats
from energyconv_shop.document.case import Curve, TimedCurves
from energyconv_shop.document.scenarios import leaders_of
from energyconv_shop.equations.balances import Balances, is_energy_market, market_type
from energyconv_shop.equations.builders import GraphBuilder, NodeBuilder
from energyconv_shop.equations.reserves import PRODUCTS
from energyconv_shop.equations.study import Item


def add_market(graph: GraphBuilder, market: Item, balances: Balances) -> None:
    product = market_type(market)
    if is_energy_market(market):
        node = graph[market]
        supply = _trade(node, market, "market_sale_buy")
        if (load := market.series("load", 0.0)).any():
            demand = node.series("load", load)
            price = market.series("load_price", market.series("sale_price", 0.0))
            name = "sale_price" if np.isnan(market.series("load_price")).all() else "load_price"
            node.charge("load_value", name, price, -demand)
            supply -= demand
        balances.inject(market, supply)
    elif product not in PRODUCTS:
        hint = suggest(product, [each.upper() for each in ("energy", *PRODUCTS)]) or ""
        raise market.error("market_type", f"is not ENERGY or a reserve product; {hint}".strip("; "))
    elif group := market.one_linked("reserve_group"):
        graph[market].offer(product, "reserve", _trade(graph[market], market, "reserve_sale_buy"))
        graph.join(graph[market], product, graph[group], product)
    else:
        market.caveat("market_type", "is a reserve product, and no reserve group is connected")


def add_contract(graph: GraphBuilder, contract: Item, balances: Balances) -> None:
    """Each step of the curve is a trade of its own, which is negative on the selling side."""
    node, steps = graph[contract], []
    for number, (low, high, price) in enumerate(_trade_steps(contract), start=1):
        name = f"step_{number}"
        bounds = node.series(f"{name}_min", low), node.series(f"{name}_max", high)
        steps.append(node.variable(name, *bounds))
        node.charge("contract_value", f"{name}_price", price, steps[-1])
    trade = node.variable("trade", lower=None)
    node.model.constrain("trade_steps", trade == sum_of(steps))
    node.limit("min_trade", trade, ">=", contract.series("min_trade"))
    node.limit("max_trade", trade, "<=", contract.series("max_trade"))
    names = ("ramping_up", "ramping_down")
    up, down = (contract.series(f"{name}_penalty_cost") for name in names)
    before = contract.number("initial_trade")
    if any(not np.isnan(contract.series(name)).all() for name in names):
        node.ramp(
            names, node.rise(trade, "initial_trade", before), (up, down), "contract_ramping_penalty"
        )
    balances.inject(contract, trade)


def _trade(node: NodeBuilder, market: Item, term: str) -> Term:
    """Return purchases less sales. A side is closed where it has no price."""
    sides = []
    for side, sign in (("buy", 1), ("sale", -1)):
        price = market.series(f"{side}_price")
        most = np.where(np.isnan(price), 0, market.series(f"max_{side}"))
        amount = node.capped(side, f"max_{side}", most)
        sides.append(amount if sign > 0 else -amount)
        node.cost(term, node.hours * node.series(f"{side}_price", np.nan_to_num(price)) * sides[-1])
    net = sum_of(sides)
    leaders = leaders_of(np.broadcast_to(market.series("common_scenario"), market.study.shape))
    if leaders is not None:
        follows = node.series("common_trade", leaders)
        node.model.constrain("net_trade", node.model.variable("trade", follows=follows) == net)
    return net


def _trade_steps(contract: Item) -> Floats:
    """Return the least and the most volume and the price of each step of the curve in force."""
    timed = contract.get("trade_curve", TimedCurves)
    if timed is None or not timed.curves:
        contract.lacks("'trade_curve'")
        return np.zeros((0, 3, 1, 1))
    count = max(max(len(curve.x) for curve in timed.curves) - 1, 0)
    limits.enforce("problem-size", count * len(contract.study.grid), str(contract.key))
    table = np.zeros((count, 3, len(timed.curves)))
    for k, curve in enumerate(map(Curve.sorted, timed.curves)):
        if len(curve.x) < 2:
            if curve.x.any():
                contract.caveat("trade_curve", "has a curve of one point, which prices no volume")
            continue
        if (np.diff(curve.y[:-1]) < 0).any():
            contract.caveat("trade_curve", "has prices that fall; the best steps are taken first")
        # The step nearest to no trade reaches that far, since a contract is optional.
        x = np.concatenate([curve.x[:1].clip(max=0), curve.x[1:-1], curve.x[-1:].clip(0)])
        steps = [-np.diff(x.clip(max=0)), np.diff(x.clip(0)), curve.y[:-1]]
        table[: len(x) - 1, :, k] = np.column_stack(steps)
    return table[:, :, contract.study.grid.in_force(timed.times), None]

"""Markets and contracts."""

from __future__ import annotations

import numpy as np

from energyconv import limits
from energyconv.diagnostics import suggest
from energyconv.ir.builder import Term, sum_of
from energyconv.ir.flat import Floats
from energyconv_shop.document.case import TimedCurves
from energyconv_shop.document.scenarios import leaders_of
from energyconv_shop.equations.builders import Book, Sheet
from energyconv_shop.equations.power import Balances, is_energy_market, market_type
from energyconv_shop.equations.reserves import PRODUCTS
from energyconv_shop.equations.stations import ordered
from energyconv_shop.equations.study import Item


def add_market(book: Book, market: Item, balances: Balances) -> None:
    product = market_type(market)
    if is_energy_market(market):
        sheet = book[market]
        supply = _trade(sheet, market, "market_sale_buy")
        if (load := market.series("load", 0.0)).any():
            demand = sheet.series("load", load)
            price = market.series("load_price", market.series("sale_price", 0.0))
            sheet.charge("load_value", "load_price", price, -demand)
            supply -= demand
        balances.inject(market, supply)
    elif product not in PRODUCTS:
        hint = suggest(product, [each.upper() for each in ("energy", *PRODUCTS)]) or ""
        raise market.wrong("market_type", f"is not ENERGY or a reserve product; {hint}".strip("; "))
    elif group := market.one_linked("reserve_group"):
        book[market].offer(product, "reserve", _trade(book[market], market, "reserve_sale_buy"))
        book.join(book[market], product, book[group], product)
    else:
        market.caveat("market_type", "is a reserve product, and no reserve group is connected")


def add_contract(book: Book, contract: Item, balances: Balances) -> None:
    """Each step of the curve is a trade of its own, which is negative on the selling side."""
    sheet, steps = book[contract], []
    for number, (low, high, price) in enumerate(_trade_steps(contract), start=1):
        name = f"step_{number}"
        bounds = sheet.series(f"{name}_min", low), sheet.series(f"{name}_max", high)
        steps.append(sheet.variable(name, *bounds))
        sheet.charge("contract_value", f"{name}_price", price, steps[-1])
    trade = sheet.variable("trade", lower=None)
    sheet.model.constrain("trade_steps", trade == sum_of(steps))
    sheet.limit("min_trade", trade, ">=", contract.series("min_trade"))
    sheet.limit("max_trade", trade, "<=", contract.series("max_trade"))
    balances.inject(contract, trade)


def _trade(sheet: Sheet, market: Item, term: str) -> Term:
    """Return purchases less sales. A side is closed where it has no price."""
    sides = []
    for side, sign in (("buy", 1), ("sale", -1)):
        price = market.series(f"{side}_price")
        most = np.where(np.isnan(price), 0, market.series(f"max_{side}"))
        amount = sheet.capped(side, f"max_{side}", most)
        sides.append(amount if sign > 0 else -amount)
        sheet.cost(
            term, sheet.hours * sheet.series(f"{side}_price", np.nan_to_num(price)) * sides[-1]
        )
    net = sum_of(sides)
    leaders = leaders_of(np.broadcast_to(market.series("common_scenario"), market.study.shape))
    if leaders is not None:
        follows = sheet.series("common_trade", leaders)
        sheet.model.constrain("net_trade", sheet.model.variable("trade", follows=follows) == net)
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
    for k, curve in enumerate(map(ordered, timed.curves)):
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

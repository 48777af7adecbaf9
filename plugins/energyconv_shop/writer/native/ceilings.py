"""Give a number to each limit on power that the source leaves open.

SHOP's manual does not say what a missing limit means, and it may well be 0.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from energyconv.diagnostics import Log, listing
from energyconv.ir.flat import Floats
from energyconv_shop import codes
from energyconv_shop.document.attributes import datatype_of
from energyconv_shop.equations.study import Item, Study
from energyconv_shop.writer.native.builder import CaseBuilder

SOLVER_INFINITY = 1e20
"""What CPLEX, Gurobi and HiGHS take for no bound."""
_LIMITS = {
    "market": ("max_buy", "max_sale"),
    "battery": ("max_charge_power", "max_discharge_power"),
    **dict.fromkeys(("dc_line", "ac_line"), ("max_forward_flow", "max_backward_flow")),
}
_AMOUNTS = (
    *("load", "max_prod", "power_forecast", "p_max", "max_trade", "min_trade"),
    *(name for names in _LIMITS.values() for name in names),
)
_MARGIN = 10
"""Leaves room for a person to change the case."""


def close_open_limits(builder: CaseBuilder) -> None:
    study = Study(builder.case, Log())
    gaps = [
        (item, name)
        for item in study.of_kind(*_LIMITS)
        for name in _LIMITS[item.kind]
        if np.isnan(_values(item, name)).any()
    ]
    if not gaps:
        return
    ceiling = _ceiling(study, list(dict.fromkeys(item for item, _ in gaps)))
    for item, name in gaps:
        is_series = datatype_of(item.kind, name) == "txy"
        value = builder.series(item.series(name, ceiling)) if is_series else ceiling
        builder.add(*item.key, **{name: value})
    names = listing(f"{item.key.name}.{name}" for item, name in gaps)
    message = f"SHOP needs a number for {names}, which had no limit, and got {ceiling:g} MW"
    builder.context.log.note(codes.OPEN_LIMIT, message, hint="it does not change the optimum")


def _ceiling(study: Study, unlimited: list[Item]) -> float:
    """Return a power that some optimum stays below.

    Where nothing is earned by moving power between unlimited objects, all of it comes from a
    limited one or goes to one. Each unlimited object with losses may multiply that amount.
    """
    if _may_pay_without_end(study, unlimited):
        return SOLVER_INFINITY
    amounts = (_values(item, name) for item in study.items.values() for name in _AMOUNTS)
    total = sum(float(np.abs(np.nan_to_num(each)).max()) for each in amounts)
    energy = sum(item.number("max_energy") for item in study.of_kind("battery"))
    total += energy / float(study.grid.hours.min())
    total *= math.prod(1 / min(kept, 1 - kept) for kept in _shares_kept(unlimited) if kept < 1)
    return 10.0 ** math.ceil(math.log10(min(_MARGIN * max(total, 1.0), SOLVER_INFINITY)))


def _may_pay_without_end(study: Study, unlimited: list[Item]) -> bool:
    """An AC grid counts too: a small flow there may take large injections to balance."""
    cheapest, dearest = np.full((1, 1), np.inf), np.full((1, 1), -np.inf)
    for item in unlimited:
        if item.kind == "market":
            cheapest = np.fmin(cheapest, _open_price(item, "buy"))
            dearest = np.fmax(dearest, _open_price(item, "sale"))
        elif _gains_by_cycling(item):
            return True
    burns = any(kept < 1 for kept in _shares_kept(unlimited))
    has_grid = any(study.of_kind("ac_line")) and np.isfinite(cheapest).any()
    return bool(has_grid or (cheapest < dearest).any() or (burns and (cheapest < 0).any()))


def _gains_by_cycling(item: Item) -> bool:
    is_open = all(np.isnan(_values(item, name)).any() for name in _LIMITS[item.kind])
    cost = item.series("charge_cost", 0.0) + item.series("discharge_cost", 0.0)
    return is_open and bool((cost < 0).any())


def _open_price(market: Item, side: str) -> Floats:
    return np.where(np.isnan(market.series(f"max_{side}")), market.series(f"{side}_price"), np.nan)


def _shares_kept(items: list[Item]) -> Iterator[float]:
    for item in items:
        trip = item.number("charge_efficiency", 1.0) * item.number("discharge_efficiency", 1.0)
        yield trip * (1 - item.number("loss_factor_linear", 0.0))


def _values(item: Item, name: str) -> Floats:
    return item.series(name, item.number(name))

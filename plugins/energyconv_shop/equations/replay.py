"""Run a schedule's flows through the true, nonlinear power curves."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from energyconv.ir.flat import Floats
from energyconv.solving.solution import Solution
from energyconv_shop.equations.linearisation import Linearisation
from energyconv_shop.equations.plants import POWER_FEES
from energyconv_shop.equations.stations import OperatingPoint, Station
from energyconv_shop.equations.study import Item
from energyconv_shop.equations.turbines import QUANTITIES

_HEAD_STEP = 0.01
"""The change of head, in metres, over which derivatives are taken."""


class Replay:
    """A solution with its true heads and losses. Arrays are by (step, scenario)."""

    def __init__(self, linearisation: Linearisation, solution: Solution) -> None:
        self.linearisation, self._solution = linearisation, solution
        self._study = linearisation.study
        self._units = {u: each for each in linearisation.stations.values() for u in each.units}
        self.point = OperatingPoint(
            {reservoir: self.values(reservoir, "storage") for reservoir in linearisation.lakes},
            {unit: self.values(unit, QUANTITIES[unit.kind].flow) for unit in self._units},
        )

    def values(self, item: Item, variable: str) -> Floats:
        return self._solution.values(self._study.names[item.key], variable)

    def objective(self) -> float:
        """Return the objective with the units' true power, the difference at marginal prices."""
        assert self._solution.objective is not None
        assumed, change = self.linearisation.point, np.zeros(self._study.shape)
        for unit in self._units:
            planned = self.values(unit, QUANTITIES[unit.kind].power)
            change -= self._worth[unit] * (self._power(unit, self.point) - planned)
        # The first-order terms only steered the schedule, and are no money.
        solved = {**self.point.volumes, **self.point.flows}
        reference = {**assumed.volumes, **assumed.flows}
        for item, margin in assumed.margins.items():
            change += margin * (solved[item] - reference[item])
        return self._solution.objective + self._study.expected_sum(change)

    def market_income(self) -> float:
        """Return what the schedule plans to earn from energy markets, less what it buys there."""
        income = np.zeros(self._study.shape)
        markets = (item for item in self.linearisation.balances.members if item.kind == "market")
        for market in markets:
            for side, sign in (("sale", 1), ("buy", -1)):
                income += sign * market.series(f"{side}_price", 0.0) * self.values(market, side)
        return self._study.expected_sum(income * self._study.grid.hours)

    def with_margins(self, point: OperatingPoint) -> OperatingPoint:
        """Add what volumes and flows are worth through the heads, at this solution's prices."""
        margins: dict[Item, Floats] = {}

        def add(item: Item, amount: Floats) -> None:
            margins[item] = margins.get(item, 0) + amount

        for unit, station in self._units.items():
            gain = self._power(unit, point, _HEAD_STEP) - self._power(unit, point, -_HEAD_STEP)
            per_metre = self._worth[unit] * gain / (2 * _HEAD_STEP)
            for reservoir, rise in _head_per_volume(station, point):
                # The volume at the end of a step sets the head of the next.
                add(reservoir, rise * np.vstack([per_metre[1:], np.zeros_like(per_metre[:1])]))
            per_loss = per_metre if unit.kind == "pump" else -per_metre
            for factor, others in station.shared_pipes(unit):
                passing = sum((point.flows[other] for other in others), point.flows[unit])
                for other in others:
                    add(other, per_loss * 2 * factor * passing)
        return OperatingPoint(point.volumes, point.flows, margins)

    def _power(self, unit: Item, point: OperatingPoint, rise: float = 0.0) -> Floats:
        station, flow = self._units[unit], point.flows[unit]
        constant, linear, square = station.losses(unit, point)
        head, loss = station.head(point) + rise, constant + (linear + square * flow) * flow
        powers = [machine.power(flow, head, loss) for machine in station.machines[unit].values()]
        if len(powers) == 1:
            return powers[0]
        shares = [self.values(unit, f"needles_{k + 1}_committed") for k in range(len(powers))]
        running = np.argmax(shares, axis=0)[None]
        return np.asarray(np.take_along_axis(np.array(powers), running, axis=0)[0])

    @cached_property
    def _worth(self) -> dict[Item, Floats]:
        """What one more MW of each unit's power earns in a step; negative for a pump."""
        prices, found = self._prices(), {}
        for unit, station in self._units.items():
            shares = self.linearisation.balances.members[unit]
            price = sum(prices.get(name, 0.0) * share for name, share in shares.items())
            fees = sum(station.item.series(name, 0.0) for name in POWER_FEES[unit.kind])
            found[unit] = (
                (-price if unit.kind == "pump" else price) - fees
            ) * self._study.grid.hours
        return found

    def _prices(self) -> dict[str, Floats]:
        """Return each balance's marginal price; without duals, its first market's sale price."""
        if prices := marginal_prices(self._solution):
            return prices
        for item, shares in self.linearisation.balances.members.items():
            if item.kind == "market":
                price = item.series("sale_price", item.series("buy_price", 0.0))
                prices = dict.fromkeys(shares, price) | prices
        return prices


def marginal_prices(solution: Solution) -> dict[str, Floats]:
    """Return the price per MWh at each busbar and area, if the solve gave duals."""
    system, problem, duals = solution.system, solution.problem, solution.duals
    if problem is None or duals is None or system.horizon.hours is None:
        return {}
    scale = np.outer(system.horizon.hours, system.scenarios.weights)
    prices = {}
    for block in problem.rows:
        owners = np.unique(block.node).tolist() if block.name == "power_balance" else []
        if owners and len(block) == len(owners) * scale.size:
            tables = duals[block.span].reshape(-1, *scale.shape)
            for owner, table in zip(owners, tables, strict=True):
                prices[block.nodes[owner]] = table / np.where(scale > 0, scale, np.inf)
    return prices


def _head_per_volume(station: Station, point: OperatingPoint) -> list[tuple[Item, Floats]]:
    """Return the metres of head that one more Mm3 gives, for the lakes above and below."""
    found = []
    for lake, sign in ((station.upper, 1), (station.lower, -1)):
        if lake is not None and lake.curve is not None:
            volume, (first, last) = point.volumes[lake.item], lake.curve.x[[0, -1]]
            reach = (last - first) / 100
            less, more = (volume - reach).clip(first), (volume + reach).clip(max=last)
            slope = (lake.level(more) - lake.level(less)) / np.maximum(more - less, 1e-12)
            counts = sign > 0 or lake.level(volume) > station.outlet
            found.append((lake.item, sign * slope * counts))
    return found

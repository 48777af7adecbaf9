"""Run a schedule's flows through the true, nonlinear power curves."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from energyconv.compile.solved import Solved
from energyconv.ir.flat import Floats
from energyconv.solving.solution import Solution
from energyconv_shop.equations.builders import HEAD_EFFECT
from energyconv_shop.equations.droop import droop_for
from energyconv_shop.equations.hydraulics import Hydraulics
from energyconv_shop.equations.linearisation import Linearisation
from energyconv_shop.equations.plants import POWER_FEES
from energyconv_shop.equations.points import QUANTITIES, OperatingPoint, Slot
from energyconv_shop.equations.stations import Side, Station
from energyconv_shop.equations.study import Item

SETTLED = 0.01
"""The metres within which a head counts as unchanged."""
_STEP = 0.01
"""The change, in metres or m3/s, over which derivatives are taken."""


class Replay:
    """A solution with its true heads and losses. Arrays are by (step, scenario)."""

    def __init__(self, linearisation: Linearisation, solution: Solution) -> None:
        self.linearisation, self.solution = linearisation, solution
        self._study, self._units = linearisation.study, linearisation.course.units
        self.hydraulics = Hydraulics(linearisation.course, self.values, linearisation.point.exact)
        self.point = self.hydraulics.point

    def values(self, item: Item, variable: str) -> Floats:
        """Return a variable's values, or 0 if the object has no such variable."""
        name = self._study.names[item.key]
        node = self.solution.system.elements.get(name)
        if node is None or variable not in node.model.variable:
            return np.zeros(self._study.shape)
        return self.solution.values(name, variable)

    @cached_property
    def terms(self) -> dict[str, float]:
        """The objective by SHOP's terms."""
        problem, primal, terms = self.solution.problem, self.solution.primal, dict[str, float]()
        assert problem is not None and primal is not None
        for _, name, amount in Solved(self.solution.system, problem, primal).costs():
            terms[name] = terms.get(name, 0.0) + amount
        return terms

    @cached_property
    def objective(self) -> float:
        """The objective with the units' true power, the difference at marginal prices."""
        assert self.solution.objective is not None
        change = np.zeros(self._study.shape)
        for unit in self._units:
            planned = self.values(unit, QUANTITIES[unit.kind].power)
            change -= self._worth[unit] * (self._power(unit, self.point) - planned)
        steering = self.terms.get(HEAD_EFFECT, 0.0) if self.linearisation.point.values else 0.0
        return self.solution.objective - steering + self._study.expected_sum(change)

    @cached_property
    def moved(self) -> float:
        """The most metres by which a head, a loss or a ramped level is not the one assumed."""
        points, gaps = (self.linearisation.point, self.point), [0.0]
        for unit, station in self._units.items():
            flow = self.point.flow(unit)
            gaps.append(np.abs(np.subtract(*map(station.head, points))).max())
            losses = (station.loss(unit, point, flow) for point in points)
            gaps.append(np.abs(np.subtract(*losses) * (flow > _STEP)).max())
        for item, lake in self.linearisation.lakes.items():
            if (
                "level_per_volume"
                in self.solution.system.elements[self._study.names[item.key]].data
            ):
                gaps.append(np.abs(np.subtract(*map(lake.levels, points))).max())
        return float(max(gaps))

    def droops(self) -> dict[Item, Floats]:
        """Return the highest droop that gives each unit's FCR."""
        found = {}
        for unit, products in self.linearisation.reserves.deliveries.items():
            fcr = {
                product: sum((self.values(unit, name) for name in names), np.zeros((1, 1)))
                for product, names in products.items()
                if product.startswith("fcr")
            }
            if fcr:
                found[unit] = droop_for(unit, fcr, self.linearisation.point)
        return found

    def market_income(self) -> float:
        """Return what the schedule plans to earn from energy markets, less what it buys there."""
        income = np.zeros(self._study.shape)
        markets = (item for item in self.linearisation.balances.members if item.kind == "market")
        for market in markets:
            for side, sign in (("sale", 1), ("buy", -1)):
                income += sign * market.series(f"{side}_price", 0.0) * self.values(market, side)
        return self._study.expected_sum(income * self._study.grid.hours)

    def margins(self, point: OperatingPoint) -> dict[Slot, Floats]:
        """Return what variables are worth through the heads at a point, at this solve's prices."""
        margins: dict[Slot, Floats] = {}
        for unit, station in self._units.items():
            per_metre = self._per_metre(unit, point)
            parts = (
                *_through_head(station, point, per_metre),
                *_through_losses(station, unit, point, per_metre),
            )
            for slot, amount in parts:
                margins[slot] = margins.get(slot, 0) + amount
        return margins

    def _per_metre(self, unit: Item, point: OperatingPoint) -> Floats:
        """Return what one more metre of head earns in each step."""
        gain = self._power(unit, point, _STEP) - self._power(unit, point, -_STEP)
        return self._worth[unit] * gain / (2 * _STEP)

    def worth_of_flow(self) -> float:
        """Return about the most that one m3/s earns in a unit in an hour."""
        rates = (
            np.abs(self._worth[u] / self._study.grid.hours * s.head(self.point))
            for u, s in self._units.items()
        )
        return max((float(rate.max()) for rate in rates), default=0.0) / 100

    def _power(self, unit: Item, point: OperatingPoint, rise: float = 0.0) -> Floats:
        station, flow = self._units[unit], point.flow(unit)
        head, loss = station.head(point) + rise, station.loss(unit, point, flow)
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
        if prices := marginal_prices(self.solution):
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


def _head_per_volume(station: Station, side: Side, point: OperatingPoint) -> Floats:
    """Return the metres of head that one more Mm3 in a side's lake gives in each step."""
    lake = side.lake
    if lake is None or lake.curve is None or np.ptp(lake.curve.y) < SETTLED:
        return np.zeros((1, 1))
    volume = lake.volumes(point)[:-1]
    counts = 1.0 if side is station.upper else -1.0 * (lake.level(volume) > station.outlet)
    return lake.rise(volume, volume) * counts


def _through_head(
    station: Station, point: OperatingPoint, per_metre: Floats
) -> Iterator[tuple[Slot, Floats]]:
    """Yield what the volumes or the pressures above and below a plant are worth."""
    for side, sign in ((station.upper, 1), (station.lower, -1)):
        lake, system = side.lake, side.system
        if system and system.has_pressures:
            pressure = system.ports[side.slot]
            yield pressure, sign * per_metre * (sign > 0 or point.values[pressure] > station.outlet)
            # The pressure falls with the plant's own flow, and the units' curves say so already.
            counted = per_metre * 2 * side.loss_factor * np.abs(station.net_flow(point))
            for unit in station.units:
                yield (
                    (unit, QUANTITIES[unit.kind].flow),
                    counted * (-1 if unit.kind == "pump" else 1),
                )
        elif lake:
            worth = per_metre * _head_per_volume(station, side, point)
            # The volume at the end of a step sets the head of the next.
            yield (lake.item, "storage"), np.vstack([worth[1:], np.zeros_like(worth[:1])])


def _through_losses(
    station: Station, unit: Item, point: OperatingPoint, per_metre: Floats
) -> Iterator[tuple[Slot, Floats]]:
    """Yield what the flow of each other unit costs this one in losses.

    The unit's curve has the others follow it, which is taken back here.
    """
    per_loss = per_metre if unit.kind == "pump" else -per_metre
    for pipe, (factor, others) in enumerate(station.shared_pipes(unit)):
        passing = sum(map(point.flow, others), point.flow(unit))
        slope = 2 * factor * passing
        if pipe == 0 and unit.kind == "generator":
            more, less = (station.tabulated_loss(passing + way * _STEP, point) for way in (1, -1))
            slope = slope + (more - less) / (2 * _STEP)
        followed = station.passing(unit, others, point)[1] - 1
        yield (unit, QUANTITIES[unit.kind].flow), -per_loss * slope * followed
        for other in others:
            yield (other, QUANTITIES[other.kind].flow), per_loss * slope

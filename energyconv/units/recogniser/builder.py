"""The units found so far, and what the functions that find them share."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from energyconv.ir.flat import Floats
from energyconv.passes.names import Namer
from energyconv.units.plant import (
    Bus,
    Flow,
    Load,
    Plant,
    Quantity,
    Series,
    Size,
    Store,
    Turbine,
    Unit,
    Waterway,
)
from energyconv.units.recogniser.network import Network
from energyconv.units.recogniser.problem import Row, SeriesProblem, Var
from energyconv.units.recogniser.tables import rounded, series

U = TypeVar("U", bound=Unit)


class Share(NamedTuple):
    """A variable is the sum of its shares: `factor` times a quantity of a unit.

    The unit is known by its name, or by its position until it has one.
    """

    unit: int | str
    quantity: Quantity
    factor: Floats


class PlantBuilder:
    """Each `take_` function removes from `problem` exactly what its unit or trait stands for.

    `blank` is the plant without its units. Those that others refer to are `named` at once. Until
    `name_units`, the name of each of the other `units` only tells it from its component's others.
    `lines` finds a line by its component and its ends.
    """

    def __init__(
        self,
        problem: SeriesProblem,
        network: Network,
        blank: Plant,
    ) -> None:
        self.problem, self.network, self.blank = problem, network, blank
        self.hours = blank.hours[:, None]
        self.susceptances: Mapping[Var, float] = {}
        self.lines: dict[tuple[str, str, str], int] = {}
        self.units: list[Unit] = []
        self.named: dict[Row | Var, Unit] = {}
        self.shares: dict[Var, list[Share]] = {}
        self.reservoirs: dict[Var, str] = {}
        self.namer = Namer(str)
        self.sizes = {var.size.var for var in problem.vars if var.size is not None}
        self._balances_of = Counter(row.node for row in network.balances)
        self._vars_of = Counter(var.node for var in problem.vars)

    def labelled(self, unit: U, node: str) -> U:
        return replace(unit, component=node, kind=self.problem.kinds.get(node, ""))

    def name(self, source: Row | Var, unit: Unit, *, plain: bool) -> str:
        """Add a unit that others refer to, under its component's name if `plain`."""
        name = self.namer.claim(source.node if plain else f"{source.node}_{unit.name}")
        self.named[source] = self.labelled(
            replace(unit, name=name, place=source.place), source.node
        )
        return name

    def bus(self, row: Row) -> str:
        if row not in self.named:
            inner = row in self.network.levels and not row.joins
            bus = Bus(name="bus" if inner else row.name, carrier=row.carrier)
            self.name(row, bus, plain=self._balances_of[row.node] == 1 and row.joins)
        return self.named[row].name

    def size(self, var: Var) -> str:
        """Take a scalar as a size, unless it is one already."""
        if var not in self.named:
            numbers = (var.cost.sum(), var.bounds.lower[0, 0], var.bounds.upper[0, 0])
            cost, least, most = map(rounded, numbers)
            size = Size(name=var.name, cost=cost, minimum=least, maximum=most, integer=var.integer)
            self.take(var, "value", unit=self.name(var, size, plain=self._vars_of[var.node] == 1))
        return self.named[var].name

    def size_of(self, flow: Var) -> str | None:
        return None if flow.size is None else self.size(flow.size.var)

    def take(
        self, var: Var, quantity: Quantity, factor: Floats | float = 1.0, unit: str | None = None
    ) -> None:
        """Note that `factor` times a variable is a quantity of a unit: by default, the next."""
        share = Share(
            len(self.units) if unit is None else unit, quantity, 1 / np.atleast_2d(factor)
        )
        self.shares.setdefault(var, []).append(share)
        self.problem.vars.pop(var, None)

    def use_up(self, var: Var) -> None:
        """Remove a variable that a unit has inside it, and all the rows that read it."""
        for row in list(var.rows):
            self.problem.remove(row)
        del self.problem.vars[var]

    def add(self, node: str, unit: Unit) -> None:
        self.units.append(self.labelled(unit, node))

    def is_taken(self, var: Var) -> bool:
        return var not in self.problem.vars

    def is_inner(self, var: Var) -> bool:
        """Say whether a variable is a flow on no balance, which a unit may have inside it."""
        return not (var.scalar or var.size or self.is_taken(var) or self.network.ends(var))

    def price(self, var: Var, factor: Floats | float = 1.0, *, hourly: bool = True) -> Floats:
        """Return the cost, in its own scenario, of one unit of `factor` times a flow."""
        return self.unweighted(var.cost) / (factor * (self.hours if hourly else 1.0))

    def unweighted(self, cost: Floats) -> Floats:
        return cost / np.where(self.problem.weights == 0, 1.0, self.problem.weights)

    def cost(self, var: Var, factor: Floats | float = 1.0) -> Series:
        return series(self.price(var, factor))

    def name_units(self) -> None:
        """Give a component's name to its main unit, and to others that name with their own."""
        of: dict[str, list[Unit]] = {}
        for unit in self.units:
            of.setdefault(unit.component, []).append(unit)
        taken = {each.name for each in self.named.values()}
        main = {_main_unit(units) for node, units in of.items() if node not in taken}
        for k in sorted(range(len(self.units)), key=lambda k: self.units[k] not in main):
            unit = self.units[k]
            name = unit.component if unit in main else f"{unit.component}_{unit.name}"
            self.units[k] = replace(unit, name=self.namer.claim(name))


def _main_unit(units: list[Unit]) -> Unit | None:
    """Return the only unit; or else the only one of the first sort, below, that has just one."""
    sorts = (
        units,
        [each for each in units if not isinstance(each, Load)],
        [each for each in units if isinstance(each, Store | Turbine)],
        [each for each in units if isinstance(each, Waterway)],
        [each for each in units if isinstance(each, Flow) and each.commitment],
    )
    return next((found[0] for found in sorts if len(found) == 1), None)

"""The units found so far, and what the functions that find them share."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from energyconv.ir.flat import Floats
from energyconv.passes.names import Namer
from energyconv.units.plant import Investment, Plant, Reservoir, Series, Unit
from energyconv.units.recogniser.network import Network
from energyconv.units.recogniser.problem import Row, SeriesProblem, Var
from energyconv.units.recogniser.sizes import investment_in
from energyconv.units.recogniser.tables import series


class Power(NamedTuple):
    """The unit at `position` injects `factor` times a flow."""

    position: int
    factor: Floats


class PlantBuilder:
    """Each `take_` function removes from `problem` exactly what its unit stands for, or raises.

    `blank` is the plant without its units. `lines` finds a line by its component and its ends.
    Until `name_units`, a unit's name only tells it from the other units of its component.
    """

    def __init__(
        self,
        problem: SeriesProblem,
        network: Network,
        blank: Plant,
        susceptances: Mapping[Var, float],
    ) -> None:
        self.susceptances = susceptances
        self.problem, self.network, self.blank = problem, network, blank
        self.hours = blank.hours[:, None]
        self.lines: dict[tuple[str, str, str], int] = {}
        self.units: list[Unit] = []
        self.nodes: list[str] = []
        self.powers: dict[Var, Power] = {}
        self.reservoirs: dict[Var, Reservoir] = {}
        self.sizes = {var.size.var for var in problem.vars if var.size is not None}
        self.namer = Namer(str)
        self.buses: dict[Row, str] = {}
        self._buses_of = Counter(row.node for row in network.balances)
        self._sized: dict[Var, str] = {}

    def bus(self, row: Row) -> str:
        if row not in self.buses:
            plain = self._buses_of[row.node] == 1 and (row.joins or row not in self.network.levels)
            self.buses[row] = self.namer.claim(row.node if plain else f"{row.node}_{row.name}")
        return self.buses[row]

    def add(self, node: str, unit: Unit, *used: Var) -> None:
        self.units.append(unit)
        self.nodes.append(node)
        for var in used:
            del self.problem.vars[var]

    def is_taken(self, var: Var) -> bool:
        return var not in self.problem.vars

    def inject(self, var: Var, factor: Floats) -> None:
        """Note that the last unit injects `factor` times a flow, for the caps on it."""
        self.powers[var] = Power(len(self.units) - 1, factor)

    def price(self, var: Var, factor: Floats | float = 1.0, *, hourly: bool = True) -> Floats:
        """Return the cost, in its own scenario, of one unit of `factor` times a flow."""
        weights = self.problem.weights
        if var.cost[:, weights == 0].any():
            raise var.mismatch("has a cost in a scenario that has no weight")
        scale = np.where(weights == 0, 1.0, weights) * factor * (self.hours if hourly else 1.0)
        cost: Floats = var.cost / scale
        return cost

    def cost(self, var: Var, factor: Floats | float = 1.0) -> Series:
        return series(self.price(var, factor))

    def investment(self, size: Var | None, flow: Var) -> Investment | None:
        """Take a size, which can serve one unit only."""
        if size is None:
            return None
        if self.network.ends(size):
            raise size.mismatch("is a size, and also enters a balance")
        if size in self._sized:
            raise size.mismatch(f"sizes both {self._sized[size]} and {_describe(flow, size)}")
        self._sized[size] = _describe(flow, size)
        del self.problem.vars[size]
        return investment_in(size)

    def name_units(self) -> None:
        """Give a component's only unit its name, and others that name with their own."""
        counts = Counter(self.nodes)
        taken = {*self.buses.values(), *(each.name for each in self.reservoirs.values())}
        for k, (node, unit) in enumerate(zip(self.nodes, self.units, strict=True)):
            plain = counts[node] == 1 and node not in taken
            name = self.namer.claim(node if plain else f"{node}_{unit.name}")
            self.units[k] = replace(unit, name=name)


def _describe(flow: Var, size: Var) -> str:
    return f"'{flow.name}'" if flow.node == size.node else f"'{flow.name}' of '{flow.node}'"

"""The data of a SHOP system's nodes, handed out one parameter at a time."""

from __future__ import annotations

import numpy as np

from energyconv.ir import Node, System
from energyconv.ir.flat import Floats
from energyconv.passes.names import Namer
from energyconv.units.plant import Series, compact
from energyconv_shop.equations.linearisation import Assembly
from energyconv_shop.equations.study import Item


class UnfitError(Exception):
    """A node has no exact form as units. The text follows its name."""


class Survey:
    """What all nodes share. `constant` gathers the costs that no decision changes."""

    def __init__(self, system: System, assembly: Assembly) -> None:
        self.system, self.assembly = system, assembly
        self.names = assembly.study.names
        self.items = {self.names[key]: item for key, item in assembly.study.items.items()}
        self.parameters = {node.name: Parameters(self, node) for node in system.nodes}
        self.namer = Namer(str, self.parameters)
        self.constant = 0.0

    def add_constant(self, per_hour: Floats) -> None:
        study = self.assembly.study
        amounts = np.broadcast_to(per_hour * study.grid.hours, study.shape)
        self.constant += float(amounts.sum(axis=0) @ study.tree.weights)


class Parameters:
    """`left` has the parameters that have not been taken."""

    def __init__(self, survey: Survey, node: Node) -> None:
        self.survey, self.node, self.name = survey, node, node.name
        self.kind = node.model.name.rstrip("0123456789").removesuffix("_")
        self.left = {name: None for name in node.data if name != "hours"}

    @property
    def item(self) -> Item:
        return self.survey.items[self.name]

    @property
    def bus(self) -> str:
        return next(iter(self.survey.assembly.balances.members[self.item]))

    def table(self, name: str, default: float = 0.0) -> Floats:
        """Take a parameter by (step, scenario), with `default` where it is absent or off."""
        self.left.pop(name, None)
        values = np.asarray(self.node.data.get(name, default))
        values = values[:, None] if values.ndim == 1 else np.atleast_2d(values)
        if f"{name}_flag" in self.left:
            return np.where(self.table(f"{name}_flag") > 0, values, default)
        return values

    def series(self, name: str, default: float = 0.0) -> Series:
        return self.compact(self.table(name, default))

    def number(self, name: str, default: float = 0.0) -> float:
        value = self.series(name, default)
        if not isinstance(value, float):
            raise UnfitError(f"has a '{name}' that varies")
        return value

    def numbered(self, pattern: str) -> range:
        """Return the numbers from 1 for which the pattern names a parameter."""
        count = 0
        while pattern.format(count + 1) in self.node.data:
            count += 1
        return range(1, count + 1)

    def compact(self, table: Floats) -> Series:
        return compact(np.broadcast_to(table, self.survey.assembly.study.shape))

    def part(self, suffix: str) -> str:
        """Name a further unit that this node gives rise to."""
        return self.survey.namer.claim(f"{self.name}_{suffix}")

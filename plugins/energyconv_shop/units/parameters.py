"""The data of a SHOP system's nodes, handed out one parameter at a time."""

from __future__ import annotations

import numpy as np

from energyconv.ir import Node, System
from energyconv.ir.data import compact
from energyconv.ir.flat import Floats
from energyconv.passes.names import Namer
from energyconv.units.plant import NoUnitError, Series
from energyconv_shop.equations.linearisation import Linearisation
from energyconv_shop.equations.study import Item


class CaseData:
    """What all nodes share. `constant` gathers the costs that no decision changes."""

    def __init__(self, system: System, linearisation: Linearisation) -> None:
        self.linearisation, self.study = linearisation, linearisation.study
        self.names = self.study.names
        self.items = {self.names[key]: item for key, item in self.study.items.items()}
        self.nodes = {node.name: NodeData(self, node) for node in system.nodes}
        self.namer = Namer(str, self.nodes)
        self.constant = 0.0

    def add_constant(self, per_hour: Floats) -> None:
        self.constant += self.study.expected_sum(per_hour * self.study.grid.hours)


class NodeData:
    """One node's parameters. `unused` has those that no unit has taken."""

    def __init__(self, case: CaseData, node: Node) -> None:
        self.case, self.node, self.name = case, node, node.name
        # A model is named after its type, with a number if there are several variants.
        self.kind = node.model.name.rstrip("0123456789").removesuffix("_")
        self.unused = {name: None for name in node.data if name != "hours"}

    @property
    def item(self) -> Item:
        return self.case.items[self.name]

    @property
    def bus(self) -> str:
        return next(iter(self.case.linearisation.balances.members[self.item]))

    def table(self, name: str, default: float = 0.0) -> Floats:
        """Take a parameter by (step, scenario), with `default` where it is absent or off."""
        self.discard(name)
        values = np.asarray(self.node.data.get(name, default))
        values = values[:, None] if values.ndim == 1 else np.atleast_2d(values)
        if f"{name}_flag" in self.unused:
            return np.where(self.table(f"{name}_flag") > 0, values, default)
        return values

    def series(self, name: str, default: float = 0.0) -> Series:
        return self.compact(self.table(name, default))

    def number(self, name: str, default: float = 0.0) -> float:
        value = self.series(name, default)
        if not isinstance(value, float):
            raise NoUnitError(f"has a '{name}' that varies")
        return value

    def discard(self, *names: str) -> None:
        """Mark parameters as taken, without reading them."""
        for name in names:
            self.unused.pop(name, None)

    def numbered(self, pattern: str) -> range:
        """Return the numbers from 1 for which the pattern names a parameter."""
        count = 0
        while pattern.format(count + 1) in self.node.data:
            count += 1
        return range(1, count + 1)

    def compact(self, table: Floats) -> Series:
        return compact(np.broadcast_to(table, self.case.study.shape))

    def derived_name(self, suffix: str) -> str:
        """Name a further unit that this node gives rise to."""
        return self.case.namer.claim(f"{self.name}_{suffix}")

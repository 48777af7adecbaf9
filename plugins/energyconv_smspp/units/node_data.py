"""A node of an SMS++ system, as the source of a unit."""

from __future__ import annotations

from math import inf
from typing import Any

from energyconv.ir import Domain, Node, System
from energyconv.units import plant as kinds
from energyconv.units.plant import NoUnitError
from energyconv_smspp.document.block import Block


class NodeData:
    """A node with the parameters that no field of its unit has taken yet."""

    def __init__(self, node: Node, system: System, block: Block | None) -> None:
        self.node, self.block, self._system = node, block, system
        self.untaken = dict(node.data)
        self.identity: dict[str, Any] = {"name": node.name, "place": node.place}

    def take(self, name: str, default: Any = 0.0) -> Any:
        return self.untaken.pop(name, default)

    def numbered(self, stem: str) -> dict[int, Any]:
        names = [name for name in self.untaken if name.rpartition("_")[0] == stem]
        return {int(name.rpartition("_")[2]): self.take(name) for name in names}

    def partners(self, port: str) -> tuple[tuple[str, str], ...]:
        return self._system.partners.get((self.node.name, port), ())

    def partner(self, port: str) -> str | None:
        return next((name for name, _ in self.partners(port)), None)

    def bus(self, port: str = "grid") -> str:
        if (name := self.partner(port)) is None:
            raise NoUnitError("is on no bus")
        return name

    def investment(self, variable: str = "design", prefix: str = "") -> kinds.Investment | None:
        declared = self.node.model.variable.get(variable)
        if declared is None:
            return None
        if declared.by_scenario and len(self._system.scenarios) > 1:
            raise NoUnitError("has a design that each scenario chooses for itself")
        names = ("InvestmentCost", "MinCapacityDesign", "MaxCapacityDesign")
        cost, least, most = (self.take(prefix + name) for name in names)
        return kinds.Investment(cost, least, most, declared.domain is not Domain.CONTINUOUS)

    def ramps(self, initial: str, sign: int = 1) -> kinds.Ramps | None:
        if initial not in self.untaken:
            return None
        up, down = (self.take(name, inf) for name in ("DeltaRampUp", "DeltaRampDown")[::sign])
        return kinds.Ramps(up=up, down=down, initial=sign * self.take(initial))

    def take_emission_rates(self) -> None:
        """The caps read them from the node itself."""
        self.numbered("PollutantRho")

"""What a solve gives."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal, TypeAlias

import numpy as np

from energyconv.compile import Problem
from energyconv.diagnostics import Diagnostic, suggest
from energyconv.ir import System
from energyconv.ir.flat import Floats

if TYPE_CHECKING:
    import pandas as pd

Status: TypeAlias = Literal[
    "optimal", "infeasible", "unbounded", "time_limit", "error", "feasible", "violated"
]


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """The objective, duals and reduced costs are in the source's own sense.

    A solve in parts has `parts` in place of a problem and values of its own. Another tool's
    solution, which `results` gives, has the status "feasible" or "violated".
    """

    status: Status
    objective: float | None
    system: System
    problem: Problem | None = None
    primal: Floats | None = None
    duals: Floats | None = None
    reduced_costs: Floats | None = None
    parts: tuple[Solution, ...] = ()
    details: Mapping[str, object] = field(default_factory=dict)
    diagnostics: tuple[Diagnostic, ...] = ()

    def __repr__(self) -> str:
        return f"<Solution of '{self.system.name}': {self.status}, objective {self.objective}>"

    def values(self, node: str, variable: str) -> Floats:
        """Return a variable's values by (position, scenario). An axis it lacks has size 1."""
        if self.problem is None or self.primal is None:
            why = "to_frame() has those of its parts" if self.parts else f"status {self.status}"
            raise KeyError(f"the solution has no values ({why})")
        if node not in self.system.elements:
            raise _unknown("the model has no node", node, self.system.elements)
        node, variable = self.system.elements[node].aliases.get(variable, (node, variable))
        for block in self.problem.columns:
            if block.names is not None and node in block.nodes and variable in block.names:
                return np.full((1, 1), self.primal[block.start + block.names.index(variable)])
            if block.name == variable and node in block.nodes:
                number = block.nodes.index(node)
                first, last = np.searchsorted(block.node, [number, number + 1])
                width = 1 if block.scenario is None else len(self.system.scenarios)
                return self.primal[block.span][first:last].reshape(-1, width)
        known = [each.name for each in self.system.elements[node].model.variables]
        raise _unknown(f"'{node}' has no variable", variable, known)

    def to_frame(self) -> pd.DataFrame:
        """Return variables, duals, costs and outputs as one tidy table."""
        from energyconv.solving.table import tidy

        return tidy(self)

    def to_json(self) -> dict[str, object]:
        return {"status": self.status, "objective": self.objective, **self.details}


def _unknown(lack: str, name: str, known: Iterable[str]) -> KeyError:
    hint = suggest(name, known)
    return KeyError(f"{lack} '{name}'" + (f" ({hint})" if hint else ""))


Runner: TypeAlias = Callable[[Sequence[System]], list[Solution]]
"""Solves independent systems, perhaps side by side."""

"""When two optima agree."""

from __future__ import annotations

from typing import NamedTuple

from energyconv.solving.solution import Solution

RELATIVE_ERROR = 1e-6
"""By how much two optima may differ and still agree."""
GAP = RELATIVE_ERROR / 10
"""The gap to which a problem with integers is solved for a comparison."""
PROVEN_STATUSES = ("infeasible", "unbounded")
"""The statuses without an optimum that say something about the problem."""


class Optimum(NamedTuple):
    status: str
    objective: float | None

    def __str__(self) -> str:
        return f"{self.objective:.10g}" if self.status == "optimal" else self.status


def optimum_of(solution: Solution) -> Optimum:
    return Optimum(solution.status, solution.objective if solution.status == "optimal" else None)


def tolerance_for(*objectives: float) -> float:
    return RELATIVE_ERROR * max(1.0, *map(abs, objectives))

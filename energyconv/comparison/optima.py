"""Solve for the sake of a comparison."""

from __future__ import annotations

from typing import NamedTuple

from energyconv.ir import System
from energyconv.pipeline.solving import solve

RELATIVE_ERROR = 1e-6
"""By how much two optima may differ and still agree. Each is solved to a tenth of that."""


class Optimum(NamedTuple):
    status: str
    objective: float | None

    def __str__(self) -> str:
        return f"{self.objective:.10g}" if self.status == "optimal" else self.status


def optimum_of(system: System) -> Optimum:
    solution = solve(system, gap=RELATIVE_ERROR / 10)
    return Optimum(solution.status, solution.objective if solution.status == "optimal" else None)


def slack(*objectives: float) -> float:
    return RELATIVE_ERROR * max(1.0, *map(abs, objectives))

"""System to Solution."""

from __future__ import annotations

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, field

from energyconv.compile import Problem, compile_system
from energyconv.diagnostics import Log
from energyconv.ir import System
from energyconv.solving import codes
from energyconv.solving.engine import Engine, Outcome, Settings
from energyconv.solving.explanations import explain_infeasible, explain_unbounded
from energyconv.solving.optimise import engine_for, optimise
from energyconv.solving.programs import with_whole_numbers
from energyconv.solving.solution import Solution

_SECONDS_TO_EXPLAIN = 10.0


@dataclass(frozen=True)
class Solver:
    """Solves any number of systems with the same choices, here or in another process."""

    name: str
    gap: float
    time_limit: float = math.inf
    options: Mapping[str, object] = field(default_factory=dict)

    def __call__(self, system: System, engine: Engine | None = None) -> Solution:
        problem, log = compile_system(system), Log()
        engine, began = engine or engine_for(self.name), time.monotonic()
        settings = Settings(self.name, self.gap, began + self.time_limit, self.options)
        found = optimise(problem, settings, engine, log)
        assert found.status != "undecided"
        patience = max(_SECONDS_TO_EXPLAIN, time.monotonic() - began)
        details = _details(problem, found, min(patience, settings.seconds_left), log)
        sign, primal = problem.sign, found.primal
        return Solution(
            found.status,
            None if found.objective is None else sign * found.objective + 0.0,
            system,
            problem,
            None if primal is None else with_whole_numbers(problem, primal),
            None if found.duals is None else sign * found.duals + 0.0,
            None if found.reduced_costs is None else sign * found.reduced_costs + 0.0,
            details=details,
            diagnostics=tuple(log),
        )


def _details(problem: Problem, found: Outcome, seconds: float, log: Log) -> dict[str, object]:
    if found.status == "infeasible":
        return explain_infeasible(problem, seconds, log)
    if found.status == "unbounded":
        return explain_unbounded(problem, seconds, log)
    if found.status != "optimal":
        cause = "at the time limit" if found.status == "time_limit" else f"with '{found.reason}'"
        result = "no solution" if found.primal is None else "a solution that may not be the best"
        log.error(codes.NO_OPTIMUM, f"the solver stopped {cause}, and has {result}")
    return {} if found.bound is None else {"bound": problem.sign * found.bound + 0.0}

"""Solve the independent parts of one model side by side."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Sequence

from energyconv.diagnostics import Diagnostic
from energyconv.ir import System
from energyconv.parallel import codes
from energyconv.parallel.engines import run_all
from energyconv.solving.solution import Runner, Solution

_SECONDS_TO_START_WORKERS = 1.0
_SMALL = 2000
"""Nodes times steps."""


def runner(
    solve_one: Callable[[System], Solution],
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Runner:
    """Return a function that solves systems with `solve_one`, which must be picklable."""

    def run(systems: Sequence[System]) -> list[Solution]:
        if scheduler is None and (jobs == 1 or len(systems) == 1):
            return [solve_one(system) for system in systems]
        solved = list(_while_quick(solve_one, systems)) if not (jobs or scheduler) else []
        systems = systems[len(solved) :]
        found = run_all(solve_one, systems, jobs=jobs, scheduler=scheduler) if systems else []
        died = Diagnostic.error(codes.WORKER_DIED, "the process that solved a part was killed")
        return solved + [
            solution or Solution("error", None, system, diagnostics=(died,))
            for solution, system in zip(found, systems, strict=True)
        ]

    return run


def _while_quick(
    solve_one: Callable[[System], Solution], systems: Sequence[System]
) -> Iterator[Solution]:
    """Solve small systems here, for as long as starting other processes would take."""
    patience = time.monotonic() + _SECONDS_TO_START_WORKERS
    for system in systems:
        if len(system.elements) * system.horizon.steps > _SMALL or time.monotonic() > patience:
            return
        yield solve_one(system)

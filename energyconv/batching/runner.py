"""Solve the independent parts of one model side by side."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from energyconv.batching import codes
from energyconv.batching.engines import run_all
from energyconv.diagnostics import Diagnostic
from energyconv.ir import System
from energyconv.solving.solution import Runner, Solution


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
        found = run_all(solve_one, systems, jobs=jobs, scheduler=scheduler)
        died = Diagnostic.error(codes.WORKER_DIED, "the process that solved a part was killed")
        return [
            solution or Solution("error", None, system, diagnostics=(died,))
            for solution, system in zip(found, systems, strict=True)
        ]

    return run

"""Read a model and solve it."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, Literal

from energyconv.compile import compile_system
from energyconv.diagnostics import Log
from energyconv.errors import misuse
from energyconv.ir import System
from energyconv.parallel.engines import check_jobs
from energyconv.parallel.runner import runner
from energyconv.pipeline.loading import keeping, load_system
from energyconv.pipeline.options import PathLike, accepted, pairs, typed
from energyconv.pipeline.reporting import Reporter
from energyconv.plugin import load
from energyconv.registry import registry
from energyconv.solving import highs
from energyconv.solving.optimise import engine_for
from energyconv.solving.programs import with_plain_bounds
from energyconv.solving.scaling import rescaled
from energyconv.solving.solution import Runner, Solution
from energyconv.solving.solver import Solver

DEFAULT_GAP = 1e-6


def solve(
    source: PathLike | System,
    *,
    format: str | None = None,
    solver: str | None = None,
    gap: float | None = None,
    time_limit: float | None = None,
    solver_options: Mapping[str, object] | Sequence[str] | None = None,
    out: PathLike | None = None,
    results_format: str | None = None,
    html: PathLike | None = None,
    split: Literal["scenarios"] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    **options: Any,
) -> Solution:
    """Solve a model, as `energyconv solve` does. The lack of an optimum is a status, not an error.

    The solver is HiGHS and the gap 1e-6 unless they are given.
    """
    gap, time_limit = typed("gap", gap, float), typed("time_limit", time_limit, float)
    jobs = typed("jobs", jobs, int)
    solve_one = solver_of(solver, gap, time_limit, solver_options)
    if split not in (None, "scenarios"):
        raise misuse(f"--split can only be scenarios, not '{split}'")
    check_jobs(jobs)
    reporter, log = Reporter(out, results_format, html), Log()
    with accepted(options, "read") as given, keeping(log):
        system = load_system(source, format, given)
        log.extend((*system.warnings, *system.caveats))
        reporter.check(system)
        run = runner(solve_one, jobs=jobs, scheduler=scheduler)
        return reporter.report(_solve(system, solve_one, run, split, log), log)


def to_linopy(source: PathLike | System, *, format: str | None = None, **options: Any) -> Any:
    """Return a labelled `linopy.Model` that has the source's optimum.

    Where the equations fall short of the source's meaning, a Python warning says so.
    """
    from energyconv.solving.linopy_model import labelled_model

    log = Log()
    with accepted(options, "read") as given:
        system = load_system(source, format, given)
        system.require_problem()
        log.extend(system.caveats)
        problem, _ = rescaled(with_plain_bounds(compile_system(system)), log)
    for each in log:
        warnings.warn(str(each), stacklevel=2)
    return labelled_model(system, problem)


def solver_of(name: str | None, gap: float | None, seconds: float | None, options: Any) -> Solver:
    solver = Solver(
        str(name or "highs").lower(),
        DEFAULT_GAP if gap is None else gap,
        math.inf if seconds is None else seconds,
        pairs(options or (), "option"),
    )
    if not 0 <= solver.gap < math.inf:
        raise misuse(f"--gap is a share from 0 upwards, such as 0.01, not {gap}")
    if not solver.time_limit >= 0:
        raise misuse(f"--time-limit is a number of seconds from 0 upwards, not {seconds}")
    if engine_for(solver.name) is highs.run and solver.options:
        highs.check_options(solver.options)
    return solver


def solve_in_parts(system: System, run: Runner) -> Solution | None:
    """Solve a system whose source asks to be solved in parts. Any other must be one problem."""
    format = registry().formats.get(system.format or "")
    solution: Solution | None = None
    if format and format.block_solver:
        solution = load(format.block_solver)(system, run)
    if solution is None:
        system.require_problem()
    return solution


def _solve(system: System, solve_one: Solver, run: Runner, split: str | None, log: Log) -> Solution:
    if solution := solve_in_parts(system, run):
        return solution
    if split and len(system.scenarios) > 1:
        from energyconv.solving.split import solve_scenarios_apart

        return solve_scenarios_apart(system, run, log)
    return solve_one(system)

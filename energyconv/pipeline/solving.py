"""Read a model and solve it."""

from __future__ import annotations

import math
import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

from energyconv.compile import compile_system
from energyconv.diagnostics import Log
from energyconv.errors import misuse
from energyconv.io.staging import check_writable, staged
from energyconv.ir import System
from energyconv.parallel.engines import check_jobs
from energyconv.parallel.runner import runner
from energyconv.pipeline.loading import keeping, load_system
from energyconv.pipeline.options import PathLike, accepted, pairs, typed
from energyconv.pipeline.targets import check_file_name
from energyconv.plugin import load
from energyconv.registry import registry
from energyconv.solving import highs
from energyconv.solving.codes import NO_RESULTS
from energyconv.solving.optimise import engine_for
from energyconv.solving.programs import with_plain_bounds
from energyconv.solving.results import ResultsWriter, results_writer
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
    jobs, results_format = typed("jobs", jobs, int), typed("results_format", results_format, str)
    solve_one = _solver(solver, gap, time_limit, solver_options)
    _check_choices(out, results_format, html, split, jobs)
    writer = None if out is None else results_writer(Path(out), results_format)
    log = Log()
    with accepted(options, "read") as given, keeping(log):
        system = load_system(source, format, given)
        log.extend((*system.warnings, *system.caveats))
        # A long solve should not be the way to learn that its output has nowhere to go.
        for path in filter(None, (out, html)):
            check_writable(Path(path), system.inputs)
        solution = _solve(
            system, solve_one, runner(solve_one, jobs=jobs, scheduler=scheduler), split, log
        )
        if out is not None and writer is not None:
            _write_results(solution, Path(out), writer, log)
        solution = replace(solution, diagnostics=tuple(log))
        if html is not None:
            from energyconv.page.api import write_page

            write_page(Path(html), system, solution.problem, solution)
    return solution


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


def _solver(name: str | None, gap: float | None, seconds: float | None, options: Any) -> Solver:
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


def _check_choices(
    out: PathLike | None,
    layout: str | None,
    html: PathLike | None,
    split: str | None,
    jobs: int | None,
) -> None:
    for path, what in ((out, "--out"), (html, "--html")):
        if path is not None:
            check_file_name(path, what)
    if layout and out is None:
        raise misuse("--results-format needs --out, to say where the results go")
    if out is not None and html is not None and os.path.realpath(out) == os.path.realpath(html):
        raise misuse("the results and the page have the same name")
    if split not in (None, "scenarios"):
        raise misuse(f"--split can only be scenarios, not '{split}'")
    check_jobs(jobs)


def _solve(system: System, solve_one: Solver, run: Runner, split: str | None, log: Log) -> Solution:
    format = registry().formats.get(system.format or "")
    solution: Solution | None = None
    if format and format.block_solver:
        solution = load(format.block_solver)(system, run)
    if solution is None:
        system.require_problem()
        if split and len(system.scenarios) > 1:
            from energyconv.solving.split import solve_scenarios_apart

            solution = solve_scenarios_apart(system, run, log)
        else:
            solution = solve_one(system)
    for each in (solution, *solution.parts):
        log.extend(each.diagnostics)
    if format and format.after_solve and solution.objective is not None:
        facts = load(format.after_solve)(solution, log)
        solution = replace(solution, details={**solution.details, **facts})
    return solution


def _write_results(solution: Solution, path: Path, writer: ResultsWriter, log: Log) -> None:
    if solution.objective is None:
        log.warn(NO_RESULTS, f"there are no values, so '{path}' was not written")
        return
    with staged(path, inputs=solution.system.inputs) as output:
        writer(solution, output)

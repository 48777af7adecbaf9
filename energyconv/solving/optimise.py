"""Solve a compiled problem, and step round what solvers get wrong."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from energyconv.compile import Problem
from energyconv.diagnostics import Log
from energyconv.errors import CannotHoldError
from energyconv.ir import Program
from energyconv.ir.flat import INFINITE
from energyconv.solving import codes, highs
from energyconv.solving.engine import Engine, Outcome, Settings, allowed_gap
from energyconv.solving.prices import reduced_costs
from energyconv.solving.programs import (
    nearly_whole,
    violation_at,
    with_integers_fixed,
    with_plain_bounds,
    without_objective,
)
from energyconv.solving.scaling import rescaled
from energyconv.solving.wording import describe

FEASIBILITY = 1e-7
"""By how much a row or a bound may be missed, as in HiGHS."""
_HARMLESS_VIOLATION = 1e-9
_DOUBTFUL_GAP = 1e-4
"""By how much fixing the integers may worsen the objective before there is a warning."""


def optimise(problem: Problem, settings: Settings, engine: Engine, log: Log) -> Outcome:
    """Minimise. Unlike an engine's, the objective and the bound include the constant."""
    scaled, factors = rescaled(with_plain_bounds(problem), log)
    if settings.solver == "highs" and scaled.integer.any():
        _refuse_huge_numbers(scaled)
    # A solver would count the cost of a fixed column in its gap, as it would a constant.
    fixed = scaled.lower == scaled.upper
    constant = problem.constant + float(scaled.cost[fixed] @ scaled.lower[fixed])
    core = replace(scaled, cost=np.where(fixed, 0.0, scaled.cost), constant=constant)
    found = _minimise(core, settings, engine)
    if found.status == "undecided":
        found = _infeasible_or_unbounded(core, settings, engine)
    if found.status == "optimal" and core.integer.any() and core.quadratic is None:
        found = _without_violations(core, found, settings, engine, log)
    if found.objective is None or found.primal is None:
        return found
    if found.status == "optimal" and found.duals is None and not core.integer.any():
        message = f"{settings.solver} gave no duals that fit its solution, so there are none"
        log.warn(codes.NO_DUALS, message, hint="the default solver, HiGHS, gives them")
    duals = None if found.duals is None else found.duals * factors
    reduced = found.reduced_costs
    if reduced is not None:
        reduced = reduced + np.where(fixed, problem.cost, 0.0)
    elif duals is not None:
        reduced = reduced_costs(problem, found.primal, duals)
    bound = None if found.bound is None or np.isinf(found.bound) else found.bound + constant
    objective = found.objective + constant
    return replace(found, objective=objective, bound=bound, duals=duals, reduced_costs=reduced)


def _refuse_huge_numbers(problem: Problem) -> None:
    """HiGHS's search for integers can crash on a finite number that it takes for infinite."""
    rows = (problem.row_lower >= INFINITE) | (problem.row_upper <= -INFINITE)
    rows[problem.entry_rows()[np.abs(problem.values) >= INFINITE]] = True
    columns = (problem.lower >= INFINITE) | (problem.upper <= -INFINITE)
    for found, label_of in ((rows, problem.row_label), (columns, problem.column_label)):
        if found.any():
            label = label_of(int(found.argmax()))
            message = (
                f"{describe(label)} needs a number of {INFINITE:g} or more, "
                "which HiGHS cannot solve with integers"
            )
            raise CannotHoldError.of(codes.NUMERICS, message, label.place, "make it smaller")


def is_plainly_infeasible(program: Program) -> bool:
    """Say whether bounds or sides cross, or a row without variables is false."""
    empty = np.diff(program.starts) == 0
    return bool(
        (program.lower > program.upper + FEASIBILITY).any()
        or (program.row_lower > program.row_upper + FEASIBILITY).any()
        or (program.row_lower[empty] > FEASIBILITY).any()
        or (program.row_upper[empty] < -FEASIBILITY).any()
    )


def _minimise(problem: Problem, settings: Settings, engine: Engine) -> Outcome:
    if is_plainly_infeasible(problem):
        return Outcome("infeasible")
    if not problem.column_count:
        return Outcome("optimal", 0.0, None, np.zeros(0), np.zeros(problem.row_count), np.zeros(0))
    if problem.quadratic is not None:
        return _minimise_quadratic(problem, settings, engine)
    found = engine(problem, settings)
    if found.status != "optimal" or found.objective is None or found.bound is None:
        return found
    allowed = allowed_gap(found.objective, problem.constant, settings.gap)
    wide_enough = allowed >= settings.gap * abs(found.objective)
    if wide_enough or found.objective - found.bound <= allowed:
        return found
    # The constant cancels most of the rest, so the gap was measured against too large a number.
    again = engine(problem, replace(settings, gap=allowed / abs(found.objective) / 2))
    return again if again.status == "optimal" else found.cut_short_by(again)


def _minimise_quadratic(problem: Problem, settings: Settings, engine: Engine) -> Outcome:
    from energyconv.compile.squares import NotConvexError, squares_of
    from energyconv.solving.tangents import solve_quadratic

    try:
        squares = squares_of(problem)
    except NotConvexError as error:
        label = problem.column_label(error.column)
        shape = "convex" if problem.sign > 0 else "concave"
        message = f"the objective is not {shape} in {describe(label)}, so no optimum can be proved"
        raise CannotHoldError.of(codes.NOT_CONVEX, message, label.place) from None
    return solve_quadratic(problem, squares, settings, engine)


def _without_violations(
    program: Program, found: Outcome, settings: Settings, engine: Engine, log: Log
) -> Outcome:
    """Solve again with the integers fixed, if the answer leans on the solver's tolerance.

    An integer solution may miss a limit by 1e-6, which a large penalty turns into money.
    """
    assert found.primal is not None and found.objective is not None
    if violation_at(program, found.primal) <= _HARMLESS_VIOLATION:
        return found
    if (program.integer & ~nearly_whole(program, found.primal)).any():
        message = "the solver's options relax the integers, so the objective is only a bound"
        log.warn(codes.RELAXED, message, hint="--relax does so for any solver, and gives duals")
        return replace(found, bound=found.objective)
    exact = engine(with_integers_fixed(program, found.primal), settings)
    doubtful = allowed_gap(found.objective, program.constant, max(settings.gap, _DOUBTFUL_GAP))
    worse = exact.objective is not None and exact.objective - found.objective > doubtful
    if worse or exact.status == "infeasible":
        message = "the solver's optimum rests on values that are only nearly whole or within limits"
        log.warn(codes.NUMERICS, message, hint="make the largest coefficients and costs smaller")
    if exact.status != "optimal":
        return found
    return replace(found, objective=exact.objective, primal=exact.primal)


def _infeasible_or_unbounded(program: Program, settings: Settings, engine: Engine) -> Outcome:
    """Tell them apart: with no objective, a problem cannot be unbounded."""
    found = engine(without_objective(program), settings)
    if found.status == "undecided":
        return Outcome("infeasible")
    return Outcome("unbounded" if found.status == "optimal" else found.status, reason=found.reason)


def engine_for(solver: str) -> Engine:
    if solver == "highs":
        return highs.run
    from energyconv.solving import other_solvers

    other_solvers.require_installed(solver)
    return other_solvers.run
